"""`loadweave series`: a file as a scenario would read it."""

import argparse
import json
from pathlib import Path

from loadweave.decoding import naming, read_bytes
from loadweave.horizon import Horizon
from loadweave.limits import MAX_SERIES_FILE_BYTES
from loadweave.readers import read_series
from loadweave.series import FileOptions
from loadweave.validation import validate


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, TSV, xlsx, JSON, XML or EPW; zipped or not"
    )
    parser.add_argument(
        "--start", required=True, metavar="ISO", help="with a UTC offset, or else on the clock of --timezone"
    )
    parser.add_argument("--slot-minutes", type=int, required=True, metavar="M", help="5 to 60")
    length = parser.add_mutually_exclusive_group(required=True)
    length.add_argument("--slots", type=int, metavar="N", help="how many slots to print")
    length.add_argument("--end", metavar="ISO", help="in place of --slots")
    options = parser.add_argument_group("where the file does not say")
    for name, schema in FileOptions.model_json_schema()["properties"].items():
        choices = schema.get("anyOf", [{}])[0].get("enum")
        options.add_argument(
            f"--{name.replace('_', '-')}",
            type=str.lower if choices else str,
            choices=choices,
            action="append" if name == "column" else "store",
            help=schema["description"],
        )


def run(args: argparse.Namespace) -> int:
    given = {name: value for name, value in vars(args).items() if value is not None}
    horizon = validate(Horizon, {name: given[name] for name in Horizon.model_fields if name in given})
    options = {name: given[name] for name in FileOptions.model_fields if name in given}
    with naming(args.file):
        content = read_bytes(args.file, MAX_SERIES_FILE_BYTES)
    quantity, values = read_series(content, str(args.file), horizon, **options)
    print(json.dumps({"unit": quantity, "values": values.tolist()}))
    return 0
