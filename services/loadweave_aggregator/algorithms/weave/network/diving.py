"""A dive that goes on until no home misses its part of the mix."""

import numpy as np

from loadweave.model import Bools, Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.diving import Dive
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.network.search import NetworkSearch
from loadweave_aggregator.algorithms.weave.schedule import Schedule


class DeepDive(Dive):
    """Among many limits the next mix makes up for a miss better than swaps can, so only misses are swapped."""

    _search: NetworkSearch

    def __init__(self, search: NetworkSearch, mix: Mix, weights: Floats) -> None:
        super().__init__(search, weights)
        self._first_kw: Floats | None = mix.net_kw
        self._done = np.zeros(search.scale.homes, dtype=bool)
        """The homes of the areas that have come within their limits. They stay as they are."""

    def _mixable(self, schedule: Schedule) -> Bools:
        self._done &= self._search.within_limits(schedule)
        return super()._mixable(schedule) & ~self._done

    def _near_kw(self, schedule: Schedule) -> Floats:
        first_kw, self._first_kw = self._first_kw, None
        return super()._near_kw(schedule) if first_kw is None else first_kw

    def _missed(self, mix: Mix, rounds: Ints) -> Bools:
        """A home also misses if it matches its mix at a loss, as by running a battery against a washer."""
        pool, scale = self._search.pool, self._search.scale
        loss = pool.extra[-1] - (mix.weights * pool.chosen(rounds)[1]).sum(axis=0)
        return (super()._missed(mix, rounds) | (loss > tuning.MISS * scale.money / scale.homes)) & ~self._done

    def _choose(self, missed: Bools, rounding: Limits) -> None:
        search = self._search
        latest = search.schedule(np.where(self._done, search.current.choice, search.pool.rounds - 1))
        search.swap(latest, rounding, tuning.QUICK_SWAPS, missed)
        self._done = search.within_limits(search.current)
