"""A diving heuristic: ask each home for the plan nearest its part of the cheapest mix within the limits.

A home whose mixed replies differ only in continuous power returns that very profile. One that cannot is
held to a single reply, and the next mix is made round it.
"""

from collections.abc import Iterator

import numpy as np

from loadweave.model import Bools, Floats, Ints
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
        schedule, hard = search.renewed(search.current), limits.stiffened(tuning.OVERWHELMING**2)
        rounds = search.promising(self._weights, schedule, self._mixable(schedule))
        near_kw = self._near_kw(schedule)
        mix, self._weights = search.mix(rounds, hard, tuning.FINAL_PRECISION, near_kw, tuning.TIE_BREAK)
        self.missed = False
        if not self._is_worth_asking(mix, schedule):
            return
        pull = tuning.OVERWHELMING * scale.slope * max(np.abs(search.home_prices).max() / scale.price, 1.0)
        yield Signal(
            search.prices,
            proximal=np.full(scale.slots, pull),
            anchor_kw=mix.net_kw,
            effort=search.effort,
            own_prices=search.own_prices,
        )
        missed = self._missed(mix, rounds)
        self._since[missed], self.missed = pool.rounds, bool(missed.any())
        self._choose(missed, rounding)

    def _mixable(self, schedule: Schedule) -> Bools:
        return np.arange(self._search.pool.rounds)[:, None] >= self._since

    def _near_kw(self, schedule: Schedule) -> Floats:
        return self._search.pool.chosen(schedule.choice)[0]

    def _missed(self, mix: Mix, rounds: Ints) -> Bools:
        search = self._search
        return np.abs(search.pool.net_kw[-1] - mix.net_kw).max(axis=1) > tuning.ROUGH * search.scale.home_kw

    def _choose(self, missed: Bools, rounding: Limits) -> None:
        self._search.swap(self._search.latest(), rounding, tuning.THOROUGH_SWAPS)

    def _is_worth_asking(self, mix: Mix, schedule: Schedule) -> bool:
        best, excess_kw = self._search.best, mix.excess_kw
        if best.feasible and mix.objective >= best.objective:
            return False
        if not self._since.any():
            return True
        return excess_kw.sum() <= schedule.excess_kw.sum() / 2 or (
            excess_kw.max() < (1 - tuning.EQUAL_EXCESS) * best.excess_kw.max()
        )
