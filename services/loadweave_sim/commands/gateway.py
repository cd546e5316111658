"""`loadweave gateway`: the households of a scenario or fleet file, on one connection."""

import argparse
import gc
import re
from pathlib import Path

import numpy as np

from loadweave import lifetime, logs
from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.validation import validate
from loadweave_household.agent.settings import GatewaySettings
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
    hosting.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    lifetime.follow_parent()
    logs.configure()
    settings = hosting.overridden(GatewaySettings(), args)
    gc.disable()  # Loading makes millions of objects and no garbage. Serving turns collection on again.
    fleet = _read(args.file)
    shard, shards = args.shard
    households = sorted(fleet.households, key=lambda household: household.id)[shard - 1 :: shards]
    with naming(args.file):
        prepared = _Prepared(households, fleet) if isinstance(fleet, Scenario) else prepare
    del fleet  # The other shards' homes.
    hosting.serve(households, settings.name or "gateway", settings, prepared)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/4")
    return int(match[1]), int(match[2])


def _read(path: Path) -> FleetFile | Scenario:
    data = read_document(path)
    if isinstance(data, dict):
        data.pop("network", None)  # It is the aggregator's, and homes know nothing of it.
    with naming(path):
        if isinstance(data, dict) and data.keys() <= FleetFile.model_fields.keys():
            return validate(FleetFile, data, base_dir=path.parent)
        return validate(Scenario, data, base_dir=path.parent)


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
