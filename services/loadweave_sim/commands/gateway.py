"""`loadweave gateway`: the households of a scenario or fleet file, on one connection."""

import argparse
import gc
import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Literal

from pydantic import Field

from loadweave import lifetime, logs
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.limits import MAX_HOMES
from loadweave.model import Model
from loadweave.validation import validate
from loadweave_household.agent.settings import GatewaySettings
from loadweave_household.household import Household
from loadweave_sim import hosting
from loadweave_sim.flags import add_setting
from loadweave_sim.scenario import Scenario


class FleetFile(Model):
    """Households without a horizon or a market."""

    format: Literal[1] = 1
    households: list[Household] = Field(min_length=1, max_length=MAX_HOMES)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a scenario, or a file with `households` alone")
    add_setting(
        parser,
        "--shard",
        type=_shard,
        default="1/1",
        metavar="I/N",
        help="host every Nth household in order of id, starting with the Ith",
    )
    hosting.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    lifetime.follow_parent()
    logs.configure()
    settings = hosting.overridden(GatewaySettings(), args)
    hosting.serve(_households(args.file, *args.shard), settings.name or "gateway", settings)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/4")
    return int(match[1]), int(match[2])


def _households(path: Path, shard: int, shards: int) -> list[Household]:
    gc.disable()  # Loading makes millions of objects and no garbage. Serving turns collection on again.
    data = read_document(path)
    bare = isinstance(data, dict) and data.keys() <= FleetFile.model_fields.keys()
    check = partial(validate, data=data, base_dir=path.parent)
    households = check(FleetFile).households if bare else check(Scenario).households
    ((name, count),) = Counter(household.id for household in households).most_common(1)
    if count > 1:
        raise InputError(f"households: {count} households have the id {name!r}; give each its own")
    return sorted(households, key=lambda household: household.id)[shard - 1 :: shards]
