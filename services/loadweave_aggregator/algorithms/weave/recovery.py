"""The second phase: from the mix to one true reply for each home, within the limits."""

from collections.abc import Iterator
from itertools import count

from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.breakout import Breakout
from loadweave_aggregator.algorithms.weave.diving import Dive
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.polishing import polish
from loadweave_aggregator.algorithms.weave.relaxation import Relaxation
from loadweave_aggregator.algorithms.weave.responses import best_response, fill
from loadweave_aggregator.algorithms.weave.search import Search


class Recovery:
    _polishing = tuning.POLISHING_STIFFNESS

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self._search, self._relaxation = search, relaxation
        self._dive = Dive(search, relaxation.weights)

    @property
    def _limits(self) -> Limits:
        return self._relaxation.multipliers.limits(tuning.FINAL_MARGIN)

    @property
    def _rounding(self) -> Limits:
        return self._limits.for_rounding(self._search.scale)

    def first_dive(self) -> Iterator[Signal]:
        """If all power is continuous, this one round reproduces the relaxation's mix."""
        return self._dive.step(self._limits, self._rounding)

    def signals(self) -> Iterator[Signal]:
        """They never end. `search.best` is up to date whenever the next one is drawn."""
        return self._under_limits() if self._search.places.limited else self._without_limits()

    def _without_limits(self) -> Iterator[Signal]:
        """Best responses lead to a local optimum. Another schedule is then drawn from the mix."""
        search = self._search
        while not search.places.limited:
            before = search.current
            yield best_response(search, before)
            search.swap(before, self._rounding, tuning.THOROUGH_SWAPS)
            if search.current.objective > before.objective - tuning.PRECISION[0] * search.scale.money:
                search.swap(search.draw(self._relaxation.weights), self._rounding, tuning.QUICK_SWAPS)

    def _under_limits(self) -> Iterator[Signal]:
        """Polishing moves continuous power, the breakout moves on/off choices, and dives fit the two."""
        search, breakout = self._search, self._breakout()
        begun = search.pool.rounds
        for _ in range(tuning.EARLY_DIVES):
            if self._dive.missed:
                yield from self._dive.step(self._limits, self._rounding)
        if search.pool.rounds == begun or not search.best.feasible:
            yield from self._polish()
        for response in range(tuning.RESPONSES):
            yield from breakout.respond(self._allowance_kw(), within_room=response % 2 == 0)
            yield from self._dives(self._limits, self._rounding)
        # What is left is a matter of fitting large steps together, so the breakout leads from here on.
        for turn in count():
            if search.best.feasible and turn % tuning.RESPONSES == 0:
                search.current = search.best
                yield from self._polish()
            for within_room in (False, True):
                yield from breakout.respond(self._allowance_kw(), within_room=within_room)
            before, limits = search.current, breakout.limits
            if search.best.feasible:
                yield from self._dives(self._limits, self._rounding)
            else:
                yield from self._dives(
                    limits.drawn_in(tuning.FINAL_MARGIN * limits.size_kw(search.scale)), limits
                )
            search.swap(min(before, search.current, key=breakout.cost), limits, tuning.QUICK_SWAPS)

    def fill(self) -> Iterator[Signal]:
        return fill(self._search)

    def _breakout(self) -> Breakout:
        search, scale, prices = self._search, self._search.scale, self._relaxation.mix.limit_prices
        return Breakout(search, Limits.of(search.supply, prices, 1.0, scale.excess_price, scale.homes))

    def _polish(self) -> Iterator[Signal]:
        search = self._search
        cautious = self._rounding.drawn_in(tuning.ROUNDING_MARGIN * search.scale.home_kw)
        search.swap(search.current, cautious, tuning.THOROUGH_SWAPS)
        self._dive.forget()
        yield from polish(search, self._relaxation.multipliers.limits(tuning.MARGIN), self._polishing)
        yield from self._dives(self._limits, self._rounding)

    def _dives(self, limits: Limits, rounding: Limits) -> Iterator[Signal]:
        yield from self._dive.step(limits, rounding)
        if self._dive.missed:
            yield from self._dive.step(limits, rounding)

    def _allowance_kw(self) -> float:
        """If the limits cannot be kept, or it has long seemed so, the aim is to lower the largest excess."""
        search, relaxation = self._search, self._relaxation
        if not relaxation.stuck and search.idle_rounds < tuning.LONG_PATIENCE - 2 * tuning.PATIENCE:
            return 0.0
        return max(tuning.STALLED * search.best.excess_kw.max(), relaxation.multipliers.allowance_kw)
