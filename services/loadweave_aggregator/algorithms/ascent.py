"""What the paper's two gradient methods share: the price step, and a schedule recovered from every round."""

from dataclasses import dataclass

import numpy as np

from loadweave.market import Supply
from loadweave.model import Floats
from loadweave.rounds import Replies, Signal
from loadweave_aggregator.algorithms.base import Outcome, Progress, Setup


def first_prices(setup: Setup, initial_price: float | None) -> Floats:
    """λ₁: the given price, or else the warm start's, or else c1, which is 0 in the paper."""
    supply = setup.supply
    if initial_price is not None:
        return supply.bounded_prices(np.full_like(supply.c1, initial_price))
    return supply.bounded_prices(setup.warm.prices if setup.warm else supply.c1)


def ascend(supply: Supply, prices: Floats, demand_kwh: Floats, step: float) -> Floats:
    """Move the prices along the dual gradient: the demand less what the aggregator would buy.

    Where the cost is so flat that the step would overshoot, as always at c2 = 0, the aggregator buys
    what it would at the new price instead (a proximal step). The fixed points are the same.
    """
    hours = supply.slot_hours
    at_new_price = (prices + step * demand_kwh - supply.c1) / (2 * supply.c2 + step) / hours
    bought_kw = np.where(
        step > 2 * supply.c2, np.clip(at_new_price, supply.low_kw, supply.high_kw), supply.purchase_kw(prices)
    )
    return supply.bounded_prices(prices + step * (demand_kwh - bought_kw * hours))


@dataclass(frozen=True)
class Round:
    """The schedule in which every home carries out its latest reply."""

    number: int
    outcome: Outcome
    progress: Progress
    demand_kwh: Floats


class Recovery:
    """Keeps the latest round and the best: the cheapest within the grid limits, or else the nearest."""

    latest: Round
    best: Round

    def __init__(self, supply: Supply) -> None:
        self._supply = supply
        self.rounds = 0

    def add(self, signal: Signal, replies: Replies, dual_offset: float = 0.0) -> Round:
        supply = self._supply
        outcome = self._latest_replies(signal, replies)
        total_kw = outcome.net_kw.sum(axis=0)
        progress = Progress(
            primal=supply.cost(total_kw) + float(outcome.discomfort.sum()),
            dual=supply.dual_value(signal.prices) + self._homes_value(signal, outcome) + dual_offset,
            excess_kw=float(np.abs(supply.excess_kw(total_kw)).max()),
        )
        self.latest = Round(self.rounds, outcome, progress, total_kw * supply.slot_hours)
        if not self.rounds or _rank(progress) < _rank(self.best.progress):
            self.best = self.latest
        self.rounds += 1
        return self.latest

    def _latest_replies(self, signal: Signal, replies: Replies) -> Outcome:
        if not self.rounds:
            choice = np.zeros(len(replies.answered), dtype=np.int64)
            return Outcome(choice, replies.net_kw.copy(), replies.discomfort.copy(), signal.prices)
        last, answered = self.latest.outcome, replies.answered
        return Outcome(
            choice=np.where(answered, self.rounds, last.choice),
            net_kw=np.where(answered[:, None], replies.net_kw, last.net_kw),
            discomfort=np.where(answered, replies.discomfort, last.discomfort),
            prices=signal.prices,
        )

    def _homes_value(self, signal: Signal, outcome: Outcome) -> float:
        """The sum of what the homes were asked to minimise, Σ Dᵢ."""
        hours = self._supply.slot_hours
        energy_kwh = outcome.net_kw * hours
        value = (signal.prices + signal.smoothing / 2 * energy_kwh) * energy_kwh
        if signal.proximal is not None and signal.anchor_kw is not None:
            value += signal.proximal / 2 * (energy_kwh - signal.anchor_kw * hours) ** 2
        return float(value.sum() + outcome.discomfort.sum())


def _rank(progress: Progress) -> tuple[float, float]:
    # Rounded, so that noise in an excess that no round can avoid does not outrank the cost.
    return round(progress.excess_kw, 6), progress.primal
