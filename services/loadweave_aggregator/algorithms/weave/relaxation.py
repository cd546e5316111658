"""The first phase, column generation: the cheapest mix of the replies so far sets the next prices."""

import numpy as np

from loadweave.model import Floats
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.multipliers import MarketMultipliers, Multipliers
from loadweave_aggregator.algorithms.weave.search import Search

TOP = 0.98
"""Slots within this part of the peak may yet become it."""
SMALLEST_PULL = 1e-5
FURTHEST_ANCHOR_KW = 1e6


class Relaxation:
    mix: Mix
    _noise, _swaps = tuning.NOISE, tuning.QUICK_SWAPS

    def __init__(self, search: Search, *, warm: bool, multipliers: Multipliers | None = None) -> None:
        self._search, self._warm = search, warm
        marginal = search.supply.marginal(search.best.total_kw)
        self.multipliers = multipliers or MarketMultipliers(
            search.supply, search.scale, search.prices - marginal
        )
        self.weights = np.zeros((0, len(search.pool.homes)))
        self._pull = tuning.WARM_PULL if warm else tuning.FIRST_PULL
        self._sent = search.prices if warm else None
        self._added: Floats | float = 0.0
        """What the limits add to each home's prices."""
        self.error = np.inf
        """How far the mix may be from its optimum: in money, in its peak, or past a limit."""
        self.gain = np.inf
        """What the last round took off the mix, as a part of the bill."""
        self.update()

    @property
    def free(self) -> bool:
        return self._pull <= tuning.FREE_PULL

    @property
    def stuck(self) -> bool:
        """Whether the mix passes a limit even at the price of an excess."""
        return self.multipliers.saturated and bool(self.mix.excess_kw.any())

    def update(self) -> None:
        """Mix anew with the latest replies, and round the mix."""
        search, limits = self._search, self.multipliers.limits(tuning.MARGIN)
        before = self.mix if len(self.weights) else None
        precision = float(np.clip(self._pull / 20, *tuning.PRECISION))
        near_kw = before.net_kw if before else search.pool.net_kw[0]
        mix, self.weights = search.mix(search.promising(self.weights), limits, precision, near_kw)
        self.mix, search.scale = mix, search.scale.revised(search.pool)
        self.multipliers.update(mix, search.scale)
        in_doubt = self._measure(before, limits) if before else False
        search.prices, search.shadow_prices = search.prices_of(mix)
        added, self._added = self._added, search.home_prices - mix.prices + mix.limit_prices
        self._change = self._added - added
        if before and in_doubt:
            self._change += (mix.prices - mix.limit_prices) - (before.prices - before.limit_prices)
        search.swap(search.draw(self.weights), limits, self._swaps)

    def _measure(self, before: Mix, limits: Limits) -> bool:
        """Sets `error`. True if the round gained far less than its prices promised, so all are in doubt."""
        search, mix = self._search, self.mix
        search.dual = self._dual(before)
        gain, gap, past = self._errors(before, limits, search.dual)
        top = (np.maximum(mix.total_kw, before.total_kw) >= TOP * mix.total_kw.max()) & (search.supply.c2 > 0)
        peak_kw = np.abs(mix.total_kw - before.total_kw)[top].max(initial=0)
        self.gain = gain
        self.error = float(max(gain, gap, past, peak_error(peak_kw, mix)))
        return gain < gap / 4

    def _dual(self, before: Mix) -> float:
        """At that mix's prices, which the homes have just answered."""
        supply = self._search.supply
        return supply.dual_value(supply.bounded_prices(before.prices)) + float(
            self._search.bills().min(axis=0).sum()
        )

    def _errors(self, before: Mix, limits: Limits, dual: float) -> tuple[float, float, float]:
        """The round's gain, the gap to the dual, and how far the mix is from keeping the limits."""
        mix, scale = self.mix, self._search.scale
        margins = np.abs(before.limit_prices).sum() * tuning.MARGIN * scale.fleet_kw * scale.slot_hours
        gap = 0.0 if self.stuck else abs(mix.objective - margins - dual) / scale.money
        past_kw = mix.excess_kw.max() - self.multipliers.allowance_kw
        if self.stuck:
            past_kw = max(past_kw, np.abs(mix.excess_kw - before.excess_kw).max())
        return abs(before.objective - mix.objective) / scale.money, gap, past_kw / scale.fleet_kw

    def signal(self) -> Signal:
        """The mix's prices, with a pull towards each home's own mix that fades from round to round."""
        search, mix, scale, prices = self._search, self.mix, self._search.scale, self._search.prices
        if self._sent is not None and not search.places.limited:
            prices = prices + tuning.SMOOTHING * (self._sent - prices)
        curvature = tuning.LEAST_PULL * 2 * search.supply.c2 + self.multipliers.curvature
        proximal = np.maximum(self._pull * scale.slope, curvature)
        # A deep search is wasted on prices that will still move far.
        depth = 1.0 if self._warm else min(tuning.FREE_PULL / self._pull, 1.0)
        self._sent, self._pull = prices, max(self._pull * tuning.PULL_DECAY, SMALLEST_PULL)
        # Moving an anchor moves that home's price.
        noise = self._noise * _spread(np.minimum(np.abs(self._change), scale.price))
        nudge = search.rng.normal(0, noise * scale.homes / (scale.homes + tuning.FEW_HOMES), mix.net_kw.shape)
        anchor_kw = np.clip(
            mix.net_kw + nudge / (proximal * scale.slot_hours), -FURTHEST_ANCHOR_KW, FURTHEST_ANCHOR_KW
        )
        effort = max(int(search.effort * depth), 1)
        return Signal(
            prices,
            proximal=proximal,
            anchor_kw=anchor_kw.round(4),
            effort=effort,
            own_prices=search.own_prices,
        )

    def probe(self) -> Signal:
        """Farkas pricing: the limits' prices alone, so high that no discomfort counts."""
        return Signal(self.mix.limit_prices * tuning.OVERWHELMING**2, effort=self._search.effort)


def peak_error(error_kw: float, mix: Mix) -> float:
    """An error in the peak, on the same footing as a part of the bill."""
    return error_kw / (np.abs(mix.total_kw).max() + 1e-9) / tuning.PEAK_LENIENCY


def _spread(values: Floats) -> Floats:
    """Over the slots."""
    return np.sqrt(np.mean(np.square(values), axis=-1, keepdims=True))
