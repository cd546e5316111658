"""The paper's baseline: a conventional gradient method with a fixed step, on the dual as it is."""

from pydantic import Field

from loadweave.model import Model
from loadweave.rounds import Replies, Signal
from loadweave_aggregator.algorithms.ascent import Recovery, ascend, first_prices
from loadweave_aggregator.algorithms.base import Outcome, Progress, Setup

DEFAULT_ROUNDS = 60


class Parameters(Model):
    initial_price: float | None = Field(default=None, ge=-1e9, le=1e9)
    """λ₁ in every slot. By default the market's c1, which is 0 in the paper."""
    step: float = Field(default=5e-4, ge=1e-12, le=1e3)
    """The change in price for each kWh of excess demand. The default is the published value."""


class Subgradient:
    def __init__(self, setup: Setup) -> None:
        parameters = Parameters.model_validate(setup.parameters)
        self._supply = setup.supply
        self._step = parameters.step
        self._max_rounds = setup.max_rounds or DEFAULT_ROUNDS
        self._recovery = Recovery(setup.supply)
        self._signal = Signal(first_prices(setup, parameters.initial_price))

    def signal(self) -> Signal | None:
        return self._signal if self._recovery.rounds < self._max_rounds else None

    def observe(self, replies: Replies) -> Progress:
        latest = self._recovery.add(self._signal, replies)
        self._signal = Signal(ascend(self._supply, self._signal.prices, latest.demand_kwh, self._step))
        return latest.progress

    def outcome(self) -> Outcome:
        return self._recovery.best.outcome
