"""`loadweave gateway`: the households of a scenario or fleet file, on one connection."""

import argparse
import gc
import re
from pathlib import Path

import numpy as np

from loadweave import lifetime, logs
from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.validation import validate
from loadweave_household.agent.settings import GatewaySettings
from loadweave_household.fast.solver import use_threads
from loadweave_household.home import Home, prepare
from loadweave_household.household import Household
from loadweave_household.state import HomeState
from loadweave_sim import hosting
from loadweave_sim.flags import add_setting
from loadweave_sim.scenario import FleetFile, Scenario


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
    fleet = _read(args.file, args.base_dir or args.file.parent, *args.shard)
    households = fleet.households
    with naming(args.file):
        prepared = _Prepared(households, fleet) if isinstance(fleet, Scenario) else prepare
    hosting.serve(households, settings.name or "gateway", settings, prepared)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/4")
    return int(match[1]), int(match[2])


def _threads(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of threads")
    return int(text)


def _read(path: Path, base_dir: Path, shard: int, shards: int) -> FleetFile | Scenario:
    data = read_document(path)
    if isinstance(data, dict):
        data.pop("network", None)  # It is the aggregator's, and homes know nothing of it.
    is_fleet = isinstance(data, dict) and data.keys() <= FleetFile.model_fields.keys()
    with naming(path):
        return validate(
            FleetFile if is_fleet else Scenario, _own_part(data, shard, shards), base_dir=base_dir
        )


def _own_part(data: object, shard: int, shards: int) -> object:
    """Other shards' homes are dropped unchecked, before they can take the memory of checked ones."""
    households = data.get("households") if isinstance(data, dict) else None
    if shards == 1 or not isinstance(households, list):
        return data
    ids = [each.get("id") if isinstance(each, dict) else None for each in households]
    if not all(isinstance(id, str | int | float) for id in ids) or len(set(map(str, ids))) < len(ids):
        return data  # It is refused as a whole, with the cause.
    if len(households) < shard:
        raise InputError(f"has {len(households)} households, so shard {shard} of {shards} gets none")
    households[:] = sorted(households, key=lambda each: str(each["id"]))[shard - 1 :: shards]
    return data


class _Prepared:
    """Homes put on a scenario's horizon at once, so that a series that does not fit it is bad input.

    A run on that horizon and weather then takes them as they are, unless their state is known.
    """

    def __init__(self, households: list[Household], scenario: Scenario) -> None:
        self._horizon, self._outdoor_c = scenario.horizon, scenario.outdoor()
        self._homes = {each.id: prepare(each, self._horizon, self._outdoor_c) for each in households}

    def __call__(
        self, household: Household, horizon: Horizon, outdoor_c: Floats, state: HomeState | None
    ) -> Home:
        home = self._homes.pop(household.id, None)
        same = horizon == self._horizon and horizon.zone == self._horizon.zone
        if (
            home
            and home.household is household
            and same
            and not state
            and np.array_equal(outdoor_c, self._outdoor_c)
        ):
            return home
        return prepare(household, horizon, outdoor_c, state)
