"""What a run is asked to do: a scenario without its households."""

from typing import Literal, Self

from pydantic import Field, model_validator

from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOMES, MAX_ROUNDS
from loadweave.market import Market, Supply
from loadweave.model import Floats, Model
from loadweave.series import Series, resolve


class Problem(Model):
    format: Literal[1] = 1
    horizon: Horizon
    market: Market = Market()
    outdoor_c: Series = 20.0

    @model_validator(mode="after")
    def _series_fit_the_horizon(self) -> Self:
        self.supply()
        self.outdoor()
        return self

    def supply(self) -> Supply:
        return self.market.supply(self.horizon)

    def outdoor(self) -> Floats:
        return resolve(self.outdoor_c, self.horizon, "c", "outdoor_c")

    def inlined(self) -> "Problem":
        """The problem alone, with each series as a list, so that no file is named."""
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


class RunOptions(Model):
    algorithm: Literal["weave", "fast-gradient", "subgradient"] = "weave"
    parameters: dict[str, float] = Field(default={})
    """Settings of the algorithm, by name."""
    max_rounds: int | None = Field(default=None, ge=1, le=MAX_ROUNDS)
    """By default, the algorithm's own."""
    time_budget_s: float | None = Field(default=None, gt=0)
    """Once it is spent no round starts, and the best schedule so far is the result."""
    certify: bool = False
    """Prove a lower bound with the homes' exact solver."""
    # It is left out unless set, since a client that does not know it refuses it.
    settle: bool = Field(default=False, exclude_if=lambda settle: not settle)
    """Pay each home at least what it loses against being alone."""


class ServiceOptions(RunOptions):
    """With those that only an aggregator can honour."""

    min_homes: int = Field(default=1, ge=1, le=MAX_HOMES)
    """The run waits until this many homes are online."""
    warm_start: bool = False
    """Start from the last run's plan and prices, which takes fewer rounds."""


class RunRequest(ServiceOptions, Problem):
    """The body of `POST /v1/runs`."""
