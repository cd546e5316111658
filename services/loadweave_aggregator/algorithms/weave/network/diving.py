"""A dive that goes on until no home misses its part of the mix."""

from collections.abc import Iterator

import numpy as np

from loadweave.model import Bools, Floats, Ints
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.diving import Dive
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.network.search import NetworkSearch
from loadweave_aggregator.algorithms.weave.schedule import Schedule


class DeepDive(Dive):
    """Among many limits the next mix makes up for a miss better than swaps can, so only misses move."""

    _search: NetworkSearch

    def __init__(self, search: NetworkSearch, mix: Mix, weights: Floats) -> None:
        super().__init__(search, weights)
        self._first_kw: Floats | None = mix.net_kw
        self._done = np.zeros(search.scale.homes, dtype=bool)
        """The homes of the areas that have come within their limits. They stay as they are."""

    def step(self, limits: Limits, rounding: Limits) -> Iterator[Signal]:
        self._done &= self._search.within_limits(self._search.current)
        weights = self._search.network.weights
        moving = np.isin(limits.place - 1, weights.places[~self._done[weights.homes]])
        limits = limits.only(moving)
        self._hard = limits.stiffened(tuning.OVERWHELMING**2)
        return super().step(limits, rounding)

    def _mixable(self, schedule: Schedule) -> Bools:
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
        options = {}
        for softness in tuning.HOLDING if search.scale.homes < tuning.MANY_HOMES else tuning.HOLDING[:1]:
            search.swap(latest, rounding.stiffened(softness), tuning.QUICK_SWAPS, missed)
            options[search.current.choice.tobytes()] = search.current
        if len(options) > 1:
            search.current = search.renewed(min(options.values(), key=self._promise))
        self._done = search.within_limits(search.current)

    def _promise(self, schedule: Schedule) -> float:
        """What the next mix would cost if homes were held to this schedule."""
        search, scale = self._search, self._search.scale
        rounds = search.promising(self._weights, schedule, self._mixable(schedule))
        mix, _ = search.mix(rounds, self._hard, tuning.PRECISION[0], self._near_kw(schedule))
        return mix.objective + tuning.REPAIR_PRICES[0] * scale.price * scale.slot_hours * mix.excess_kw.sum()
