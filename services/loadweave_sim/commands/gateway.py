"""`loadweave gateway`: the households of a scenario or fleet file, on one connection."""

import argparse
import gc
from pathlib import Path

from loadweave import lifetime, logs
from loadweave_household.agent.settings import GatewaySettings
from loadweave_household.fast.solver import use_threads
from loadweave_sim import hosting
from loadweave_sim.flags import add_setting, shard
from loadweave_sim.hosted_file import load_hosted


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a scenario, or a file with `households` alone")
    add_setting(
        parser,
        "--shard",
        type=shard,
        default="1/1",
        metavar="I/N",
        help="host every Nth household in order of id, starting with the Ith",
    )
    add_setting(
        parser,
        "--base-dir",
        type=Path,
        metavar="DIR",
        help="where the files that it names are; by default beside it",
    )
    add_setting(
        parser, "--threads", type=_threads, metavar="N", help="to solve on; by default one for each core"
    )
    hosting.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    lifetime.follow_parent()
    logs.configure()
    settings = hosting.overridden(GatewaySettings(), args)
    gc.disable()  # Loading makes millions of objects and no garbage. Serving turns collection on again.
    if args.threads:
        use_threads(args.threads)
    households, prepared = load_hosted(args.file, args.base_dir or args.file.parent, *args.shard)
    hosting.serve(households, settings.name or "gateway", settings, prepared)


def _threads(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of threads")
    return int(text)
