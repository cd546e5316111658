"""A whole simulated run: the aggregator's problem, and the households that only the simulator may see."""

import gc
from collections import Counter
from pathlib import Path
from typing import Literal, Self

from pydantic import field_validator, model_validator

from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.limits import MAX_HOMES
from loadweave.model import Model
from loadweave.network import Network, StoredNetwork
from loadweave.problem import Problem
from loadweave.validation import validate
from loadweave_household.household import Household


class FleetFile(Model):
    """Households without a horizon or a market, which is all that a gateway needs."""

    format: Literal[1] = 1
    households: list[Household]

    @field_validator("households", mode="before")
    @classmethod
    def _fleet_size(cls, households: object) -> object:
        if isinstance(households, list) and not 1 <= len(households) <= MAX_HOMES:
            raise ValueError(f"has {len(households)} households; 1 to {MAX_HOMES} would do")
        return households

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        ((name, count),) = Counter(household.id for household in self.households).most_common(1)
        if count > 1:
            raise ValueError(f"households: {count} households have the id {name!r}; give each its own")
        return self


class Scenario(FleetFile, Problem):
    @model_validator(mode="after")
    def _network_fits_the_homes(self) -> Self:
        if self.network:
            check_network(self.network, [household.id for household in self.households])
        return self

    def problem(self) -> Problem:
        """What the aggregator is told."""
        return self.inlined()


def check_network(network: Network | StoredNetwork, ids: list[str]) -> None:
    if isinstance(network, StoredNetwork):
        raise InputError(
            f'network: {network.name!r} is a name, which only an aggregator knows; give {{"file": PATH}}, or '
            "the groups and the grid"
        )
    network.check_known(ids, "among the households")
    network.check_connected(ids)
    network.check_grid()


def load_scenario(path: Path | str) -> Scenario:
    """Reads and checks a scenario file. Files that it names are relative to it."""
    path = Path(path)
    # A large fleet is millions of new objects and no garbage: collecting meanwhile only costs time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        data = read_document(path)
        with naming(path):
            return validate(Scenario, data, base_dir=path.parent)
    finally:
        if collecting:
            gc.enable()
