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


class RunOptions(Model):
    algorithm: Literal["weave", "fast-gradient", "subgradient"] = "weave"
    parameters: dict[str, float] = {}
    """Settings of the algorithm, by name."""
    max_rounds: int | None = Field(default=None, ge=1, le=MAX_ROUNDS)
    """By default, the algorithm's own."""
    time_budget_s: float | None = Field(default=None, gt=0)
    """Once it is spent no round starts, and the best schedule so far is the result."""
    certify: bool = False
    """Prove a lower bound with the homes' exact solver."""


class RunRequest(RunOptions, Problem):
    """The body of `POST /v1/runs`."""

    min_homes: int = Field(default=1, ge=1, le=MAX_HOMES)
    """The run waits until this many homes are online."""
