"""The master problem from round to round: the cheapest mix so far, and the prices that explore beyond it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from loadweave.market import Supply
from loadweave.model import Floats, Ints
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave.mixing import Mix, cheapest_mix
from loadweave_aggregator.algorithms.weave.pool import Pool

PROXIMAL_SHRINK = 0.4
REPLIES_MIXED = 3000
"""About how many replies a mix is made from, though each home has at least `LEAST_WIDTH` in it."""
LEAST_WIDTH = 5


@dataclass(frozen=True)
class Scale:
    """A fleet's typical sizes. Every setting is a multiple of them, so none depends on currency or fleet."""

    price: float
    home_kw: float
    money: float

    @classmethod
    def of(cls, supply: Supply, net_kw: Floats, discomfort: Floats) -> Self:
        home_kw = float(np.abs(net_kw).mean()) + 1e-3
        energy_kwh = home_kw * supply.slot_hours * net_kw.size
        price = float(np.abs(supply.marginal(net_kw.sum(axis=0))).mean())
        price = max(price, float(discomfort.sum()) / energy_kwh, 1e-3)
        return cls(price, home_kw, price * energy_kwh / 2)


class Master:
    mix: Mix

    def __init__(self, pool: Pool, supply: Supply, prices: Floats | None) -> None:
        """Starts from the pool's first round, and from an earlier plan's `prices` if there are any."""
        self._pool, self._supply = pool, supply
        self.scale = Scale.of(supply, pool.net_kw[0], pool.discomfort[0])
        marginal = supply.marginal(pool.net_kw[0].sum(axis=0))
        self.prices = marginal if prices is None else prices
        self.limit_prices = self.prices - marginal
        """The part of the prices that keeps the grid limits."""
        self.dual = -np.inf
        self._sent = prices
        # An earlier plan's prices deserve more trust than those of a mix of one or two replies.
        self._pull, self._memory = (0.1, 0.3) if prices is None else (0.01, 0.5)
        self._penalty = np.zeros_like(marginal)
        self._weights: Floats = np.zeros((0, len(pool.homes)))
        self._excess_kw, self._stalled = np.inf, False

    def update(self) -> None:
        """Mix anew, with the pool's latest round."""
        pool, supply, scale = self._pool, self._supply, self.scale
        bills = pool.bills(self.prices)
        self.dual = supply.dual_value(supply.bounded_prices(self.prices)) + float(bills.min(axis=0).sum())
        # Few replies make a limit look dearer than it is, so its price may only rise step by step.
        penalty = (3.0 if self._stalled else 1.4) * np.abs(self.limit_prices) + 0.25 * scale.price
        self._penalty = np.clip(penalty, 0.8 * self._penalty, 1e3 * scale.price)
        rows = self._promising(bills)
        before = self.mix.objective if pool.rounds > 1 else np.inf
        precision = scale.money * float(np.clip(self._pull / 20, 2e-5, 3e-4))
        self.mix = mix = cheapest_mix(supply, *pool.chosen(rows), self._penalty, precision)
        self._weights = np.zeros(bills.shape)
        np.put_along_axis(self._weights, rows, mix.weights, axis=0)
        self._gain, self._gap = before - mix.objective, mix.objective - self.dual
        # A round that gains far less than its prices promised shows that they overshot.
        unsure = mix.prices - self.prices if self._gain < self._gap / 4 else 0.0
        self._doubt = max(_spread(mix.limit_prices - self.limit_prices), 0.8 * _spread(unsure)) / 2
        self.prices, self.limit_prices = mix.prices, mix.limit_prices
        bills = pool.bills(self.prices)
        self.regret = bills - bills.min(axis=0)
        """What each reply costs its home beyond the cheapest, at the present prices."""
        excess_kw = float(np.abs(mix.excess_kw).sum())
        self.feasible = excess_kw < 0.05 * scale.home_kw
        self._excess_kw, self._stalled = excess_kw, not self.feasible and excess_kw > 0.9 * self._excess_kw

    @property
    def unsettled(self) -> float:
        """How much the last round gained, or its prices left open. Infinite while homes are held back."""
        if not self.feasible or self._pull > 0.002:
            return np.inf
        return max(self._gain, self._gap)

    @property
    def maturity(self) -> float:
        """From near 0 to 1 as the pull fades. A deep search is wasted on prices that will still move far."""
        return min(0.0015 / self._pull, 1.0) ** 0.75

    def explore(self, effort: int, rng: np.random.Generator) -> Signal:
        """Prices near the mix's, with a pull towards each home's own mix that fades from round to round."""
        hours, prices = self._supply.slot_hours, self.prices
        self._sent = prices if self._sent is None else prices + self._memory * (self._sent - prices)
        pull = self._pull * self.scale.price / (self.scale.home_kw * hours)
        proximal = np.maximum(pull, self._supply.c2 / 5)
        self._pull = max(self._pull * PROXIMAL_SHRINK, 1e-5)
        # Moving an anchor moves that home's price: while prices are in doubt, homes try different ones.
        nudge = rng.normal(0, self._doubt, self.mix.net_kw.shape) if self._doubt else 0.0
        anchor_kw = np.clip(self.mix.net_kw + nudge / (proximal * hours), -1e6, 1e6).round(4)
        return Signal(self._sent, proximal=proximal, anchor_kw=anchor_kw, effort=effort)

    def draw(self, rng: np.random.Generator) -> Ints:
        """A reply for each home, by its weights. Identical homes thus spread over their common mix."""
        below = np.cumsum(self._weights, axis=0) < rng.random(self._weights.shape[1])
        return np.minimum(below.sum(axis=0), len(self._weights) - 1)

    def _promising(self, bills: Floats) -> Ints:
        """For each home the rounds worth mixing: the latest, those now in its mix, and then the cheapest."""
        rounds, homes = bills.shape
        width = max(LEAST_WIDTH, REPLIES_MIXED // homes)
        if rounds <= width:
            return np.repeat(np.arange(rounds)[:, None], homes, axis=1)
        score = bills - 1e6 * self.scale.money * np.vstack(
            [self._weights * (self._weights > 0.02), np.ones(homes)]
        )
        return np.argpartition(score, width, axis=0)[:width]


def _spread(values: Floats | float) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
