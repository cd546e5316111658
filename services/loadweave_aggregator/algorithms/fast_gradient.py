"""Algorithm 1 of Mhanna, Chapman and Verbič: a fast gradient method on the doubly smoothed dual.

docs/paper.md maps the paper's symbols to the names here.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from pydantic import Field

from loadweave.limits import MAX_ROUNDS
from loadweave.model import Model
from loadweave.rounds import Replies, Signal
from loadweave_aggregator.algorithms.ascent import Recovery, ascend, first_prices
from loadweave_aggregator.algorithms.base import Outcome, Progress, Setup


class Parameters(Model):
    """The defaults are the published values."""

    initial_price: float | None = Field(default=None, ge=-1e9, le=1e9)
    """λ₁ in every slot. By default the market's c1, which is 0 in the paper."""
    smoothing_start: float = Field(default=8e-4, ge=1e-12, le=1e3)
    """α¹."""
    smoothing_min: float | None = Field(default=None, ge=1e-12, le=1e3)
    """α^min. By default 5e-6 for up to 640 homes, and 5e-5 for more."""
    concavity_start: float = Field(default=50.0, ge=1e-12, le=1e9)
    """κ¹."""
    concavity_min: float = Field(default=1e-5, ge=1e-12, le=1e9)
    """κ^min."""
    phase_one_rounds: int = Field(default=30, ge=1, le=MAX_ROUNDS // 2)
    """maxiterI."""
    phase_two_rounds: int = Field(default=30, ge=0, le=MAX_ROUNDS // 2)
    """maxiterII."""
    smoothing_ratio: float = Field(default=0.3, ge=0, le=1e3)
    """ρ: Phase II's μ, as a multiple of that of Phase I's best round."""
    proximal_ratio: float = Field(default=2.0, ge=0, le=1e3)
    """σ: Phase II's ν, as a multiple of the same."""


@dataclass(frozen=True)
class Weights:
    """μ, κ and L in one round of Phase I."""

    smoothing: float
    concavity: float
    lipschitz: float

    @property
    def momentum(self) -> float:
        """β."""
        return (sqrt(self.lipschitz) - sqrt(self.concavity)) / (sqrt(self.lipschitz) + sqrt(self.concavity))


def phase_one_weights(parameters: Parameters, homes: int) -> list[Weights]:
    """μ would reach its minimum after twice the phase's rounds, and κ after three times."""
    coupling = homes + 1  # ‖A_c‖²
    smoothing_min = parameters.smoothing_min or (5e-6 if homes <= 640 else 5e-5)
    rounds = parameters.phase_one_rounds

    def weights(elapsed: float) -> Weights:
        smoothing = coupling * _between(parameters.smoothing_start, smoothing_min, elapsed / 2)
        concavity = _between(parameters.concavity_start, parameters.concavity_min, elapsed / 3)
        return Weights(smoothing, concavity, coupling / smoothing + concavity)

    return [weights(number / rounds) for number in range(rounds)]


def _between(start: float, end: float, share: float) -> float:
    return start * (end / start) ** share


class FastGradient:
    def __init__(self, setup: Setup) -> None:
        self._parameters = parameters = Parameters.model_validate(setup.parameters)
        self._supply = setup.supply
        self._weights = phase_one_weights(parameters, setup.homes)
        self._max_rounds = min(
            parameters.phase_one_rounds + parameters.phase_two_rounds, setup.max_rounds or MAX_ROUNDS
        )
        self._recovery = Recovery(setup.supply)
        self._stepped_prices = first_prices(setup, parameters.initial_price)  # λ; the signal carries λ̂.
        self._signal = Signal(self._stepped_prices, self._weights[0].smoothing)
        self._phase_two_step = 0.0

    def signal(self) -> Signal | None:
        return self._signal if self._recovery.rounds < self._max_rounds else None

    def observe(self, replies: Replies) -> Progress:
        if self._recovery.rounds < len(self._weights):
            self._phase_one(replies)
        else:
            self._phase_two(replies)
        return self._recovery.latest.progress

    def outcome(self) -> Outcome:
        return self._recovery.best.outcome

    def _phase_one(self, replies: Replies) -> None:
        weights, prices = self._weights[self._recovery.rounds], self._signal.prices
        latest = self._recovery.add(self._signal, replies, -weights.concavity / 2 * float(prices @ prices))
        if self._recovery.rounds == len(self._weights):
            self._start_phase_two()
            return
        demand_kwh = latest.demand_kwh - weights.concavity * prices
        stepped = ascend(self._supply, prices, demand_kwh, 1 / weights.lipschitz)
        ahead = self._supply.bounded_prices(stepped + weights.momentum * (stepped - self._stepped_prices))
        self._stepped_prices = stepped
        self._signal = Signal(ahead, self._weights[self._recovery.rounds].smoothing)

    def _start_phase_two(self) -> None:
        """Go back to the prices, weights and profiles of the best round, J."""
        best = self._recovery.best
        weights, prices = self._weights[best.number], best.outcome.prices
        self._phase_two_step = 1 / weights.lipschitz
        self._signal = Signal(
            prices,
            smoothing=self._parameters.smoothing_ratio * weights.smoothing,
            proximal=np.full_like(prices, self._parameters.proximal_ratio * weights.smoothing),
            anchor_kw=best.outcome.net_kw,
        )

    def _phase_two(self, replies: Replies) -> None:
        signal = self._signal
        latest = self._recovery.add(signal, replies)
        prices = ascend(self._supply, signal.prices, latest.demand_kwh, self._phase_two_step)
        self._signal = Signal(prices, signal.smoothing, signal.proximal, latest.outcome.net_kw)
