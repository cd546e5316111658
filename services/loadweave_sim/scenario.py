"""A whole simulated run: the aggregator's problem, and the households that only the simulator may see."""

import gc
from collections import Counter
from pathlib import Path
from typing import Self

from pydantic import field_validator, model_validator

from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.limits import MAX_HOMES
from loadweave.market import Market
from loadweave.problem import Problem
from loadweave.validation import validate
from loadweave_household.household import Household


class Scenario(Problem):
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

    def problem(self) -> Problem:
        """What the aggregator is told. Each series is a list, so no file is named."""
        supply = self.supply()
        per_slot = {
            "c2": supply.c2,
            "c1": supply.c1,
            "c0": supply.c0,
            "max_import_kw": supply.high_kw,
            "max_export_kw": -supply.low_kw,
        }
        market = {name: per_slot[name].tolist() for name, series in self.market if series is not None}
        return Problem(horizon=self.horizon, market=Market(**market), outdoor_c=self.outdoor().tolist())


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
