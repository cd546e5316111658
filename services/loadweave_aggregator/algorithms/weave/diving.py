"""A diving heuristic: ask each home for the plan nearest its part of the cheapest mix within the limits.

A home whose mixed replies differ only in continuous power returns that very profile. One that cannot is
held to a single reply, and the next mix is made round it.
"""

from collections.abc import Iterator

import numpy as np

from loadweave.model import Floats
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.schedule import Schedule
from loadweave_aggregator.algorithms.weave.search import Search


class Dive:
    def __init__(self, search: Search, weights: Floats) -> None:
        """`weights` are those of the last mix."""
        self._search, self._weights = search, weights
        self._since = np.zeros(search.scale.homes, np.int64)
        """For each home, the first round whose reply may be mixed with its present one."""
        self.missed = False

    def forget(self) -> None:
        """Mix only the replies that are yet to come."""
        self._since[:] = self._search.pool.rounds

    def step(self, limits: Limits, rounding: Limits) -> Iterator[Signal]:
        """One round, unless no mix is worth asking for. `rounding` then picks among the replies."""
        search, pool, scale = self._search, self._search.pool, self._search.scale
        schedule, hard = search.current, limits.stiffened(tuning.OVERWHELMING**2)
        mixable = np.arange(pool.rounds)[:, None] >= self._since
        rounds = search.promising(self._weights, schedule, mixable)
        mix, self._weights = search.mix(rounds, hard, tuning.FINAL_PRECISION, tuning.TIE_BREAK)
        self.missed = False
        if not self._is_worth_asking(mix, schedule):
            return
        pull = tuning.OVERWHELMING * scale.slope * max(np.abs(search.prices).max() / scale.price, 1.0)
        proximal = np.full(scale.slots, pull)
        yield Signal(search.prices, proximal=proximal, anchor_kw=mix.net_kw, effort=search.effort)
        missed = np.abs(pool.net_kw[-1] - mix.net_kw).max(axis=1) > tuning.ROUGH * scale.home_kw
        self._since[missed], self.missed = pool.rounds, bool(missed.any())
        search.swap(search.latest(), rounding, tuning.THOROUGH_SWAPS)

    def _is_worth_asking(self, mix: Mix, schedule: Schedule) -> bool:
        best, excess_kw = self._search.best, np.abs(mix.excess_kw)
        if best.feasible and mix.objective >= best.objective:
            return False
        if not self._since.any():
            return True
        return excess_kw.sum() <= schedule.excess_kw.sum() / 2 or (
            excess_kw.max() < (1 - tuning.EQUAL_EXCESS) * best.excess_kw.max()
        )
