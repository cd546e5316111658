"""`loadweave report`: a result as one HTML page, or as CSV."""

import argparse
from pathlib import Path

from loadweave.atomic import replace_file
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.result import Result
from loadweave.schedule_csv import fleet_csv, series_of
from loadweave.validation import validate
from loadweave_sim.flags import add_setting
from loadweave_sim.report import report_html


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="from `loadweave run --out`, or the API")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="CSV if it ends in .csv; by default RESULT as .html"
    )
    add_setting(parser, "--currency", metavar="NAME", help="of the prices, such as EUR, for the labels")


def run(args: argparse.Namespace) -> int:
    result = _read(args.result)
    out = args.out or args.result.with_name(args.result.name.removesuffix(".gz")).with_suffix(".html")
    if out.exists() and out.samefile(args.result):
        raise InputError(f"--out: {out} is the result itself; name another file")
    content = fleet_csv(result) if out.suffix.lower() == ".csv" else report_html(result, args.currency)
    try:
        replace_file(out, content)
    except OSError as error:
        raise InputError(f"--out: cannot write {out}: {error.strerror}") from None
    print(f"Wrote {out}")
    return 0


def _read(path: Path) -> Result:
    data = read_document(path)
    if not isinstance(data, dict) or "objective" not in data:
        raise InputError(f"{path}: is not a result; `loadweave run SCENARIO --out RESULT` writes one")
    result = validate(Result, data)
    for household, device, quantity, values in series_of(result):
        if values is not None and len(values) != result.horizon.slots:
            where = ", ".join(filter(None, (household, device, quantity)))
            raise InputError(f"{path}: {where}: has {len(values)} values for {result.horizon.slots} slots")
    return result
