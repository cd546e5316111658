"""Reads a gateway's households from a scenario or a fleet file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson

from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOMES
from loadweave.model import Floats
from loadweave.validation import validate
from loadweave_household.home import Home, prepare
from loadweave_household.household import Household
from loadweave_household.shelf import MANY, Shelf
from loadweave_household.state import HomeState
from loadweave_sim.scenario import FleetFile, Scenario

if TYPE_CHECKING:
    from loadweave_household.agent.hosted import Prepare

_CHECKED_TOGETHER = 500


def load_hosted(path: Path, base_dir: Path, shard: int, shards: int) -> tuple[Sequence[Household], "Prepare"]:
    """The shard's households, and what puts one on a horizon."""
    data: Any = read_document(path)
    if isinstance(data, dict):
        data.pop("network", None)  # It is the aggregator's, and homes know nothing of it.
    is_fleet = isinstance(data, dict) and data.keys() <= FleetFile.model_fields.keys()
    model = FleetFile if is_fleet else Scenario
    with naming(path):
        if _has_distinct_ids(data):  # Or else it is refused as a whole, with the cause.
            if shards > 1:  # Other shards' homes are dropped unchecked.
                data["households"].sort(key=lambda each: str(each["id"]))
                data["households"] = data["households"][shard - 1 :: shards]
            if not data["households"]:
                return [], prepare
            if MANY <= len(data["households"]) <= MAX_HOMES:
                return _shelved(model, data, base_dir), prepare
        fleet = validate(model, data, base_dir=base_dir)
        del data
        prepared = _Prepared(fleet.households, fleet) if isinstance(fleet, Scenario) else prepare
        return fleet.households, prepared


def shard_ids(path: Path, shard: int, shards: int) -> list[str]:
    """The ids of the households that `load_hosted` would give."""
    data: Any = read_document(path)
    if not _has_distinct_ids(data):
        raise InputError(f"{path}: needs `households`, each with an id of its own")
    if len(data["households"]) < shard:
        raise InputError(f"{path}: has too few households for shard {shard} of {shards} to get one")
    return sorted(str(each["id"]) for each in data["households"])[shard - 1 :: shards]


def _has_distinct_ids(data: object) -> bool:
    households = data.get("households") if isinstance(data, dict) else None
    if not households or not isinstance(households, list):
        return False
    ids = [each.get("id") if isinstance(each, dict) else None for each in households]
    return all(isinstance(id, str | int | float) for id in ids) and len(set(map(str, ids))) == len(ids)


def _shelved(model: type[FleetFile], data: dict[str, Any], base_dir: Path) -> Shelf[Household]:
    """It empties `data`."""
    shelf, unread = Shelf[Household](packs=True), data.pop("households")
    while unread:
        part = validate(model, data | {"households": unread[:_CHECKED_TOGETHER]}, base_dir=base_dir)
        del unread[:_CHECKED_TOGETHER]
        if isinstance(part, Scenario):
            _Prepared(part.households, part)
        for household in part.households:
            shelf.append(household)
    # The ids are made anew, or each would keep the memory around it from going back to the system.
    ids, shelf.ids = orjson.dumps(shelf.ids), []
    shelf.ids = orjson.loads(ids)
    return shelf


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
