"""`loadweave generate`: write a fleet drawn from the paper's ranges, or from today's homes."""

import gzip
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import get_args

import orjson

from loadweave.atomic import replace_file
from loadweave.errors import InputError
from loadweave_sim.generate import Json, Mix, Season, generate


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--homes", type=int, default=10, metavar="N", help="by default 10")
    add("--seed", type=int, default=1, metavar="S", help="the same seed gives the same homes; by default 1")
    add("--out", type=Path, metavar="SCENARIO", help=".json, .json.gz or .yaml; by default JSON is printed")
    add(
        "--mix",
        choices=get_args(Mix),
        default="paper",
        help="present-day homes have own tariffs, tanks and heat pumps",
    )
    add("--network", action="store_true", help="put the homes in streets of a made-up AC grid")
    add("--distinct", type=int, metavar="N", help="repeat this many homes, as the paper does with 10")
    add(
        "--season",
        choices=get_args(Season),
        default="summer",
        help="winter has heat pumps and a feeder limit",
    )
    add("--slot-minutes", type=int, default=60, metavar="M", help="by default 60")
    add("--start", metavar="ISO", help="with its UTC offset; the windows suit a start at noon")


def run(args: Namespace) -> int:
    scenario = generate(
        args.homes,
        args.seed,
        distinct=args.distinct,
        season=args.season,
        slot_minutes=args.slot_minutes,
        start=args.start,
        mix=args.mix,
        network=args.network,
    )
    if args.out is None:
        print(orjson.dumps(scenario).decode())
        return 0
    try:
        replace_file(args.out, _encode(scenario, args.out.name.lower()))
    except OSError as error:
        raise InputError(f"--out: cannot write {args.out}: {error.strerror}") from None
    return 0


def _encode(scenario: Json, name: str) -> bytes:
    if name.endswith(".gz"):
        # Without a time stamp, the same seed gives the same bytes.
        return gzip.compress(_encode(scenario, name.removesuffix(".gz")), compresslevel=6, mtime=0)
    if name.endswith((".yaml", ".yml")):
        import yaml

        return yaml.safe_dump(scenario, sort_keys=False, default_flow_style=None, width=110).encode()
    return orjson.dumps(scenario, option=orjson.OPT_APPEND_NEWLINE)
