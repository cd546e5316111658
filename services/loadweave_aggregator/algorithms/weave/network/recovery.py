"""From a network's mix to one true reply for each home."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.breakout import Breakout
from loadweave_aggregator.algorithms.weave.diving import Dive
from loadweave_aggregator.algorithms.weave.network.consensus import consensus
from loadweave_aggregator.algorithms.weave.network.diving import DeepDive
from loadweave_aggregator.algorithms.weave.network.relaxation import NetworkRelaxation
from loadweave_aggregator.algorithms.weave.network.responses import NetworkBreakout, fill, local_response
from loadweave_aggregator.algorithms.weave.network.search import NetworkSearch
from loadweave_aggregator.algorithms.weave.polishing import polish
from loadweave_aggregator.algorithms.weave.recovery import Recovery


class NetworkRecovery(Recovery):
    _search: NetworkSearch
    _relaxation: NetworkRelaxation
    _polishing = tuning.NETWORK_POLISHING_STIFFNESS

    def __init__(self, search: NetworkSearch, relaxation: NetworkRelaxation, last_round: int) -> None:
        super().__init__(search, relaxation)
        self._last_round = last_round
        self._dive = DeepDive(search, relaxation.mix, relaxation.weights)

    def signals(self) -> Iterator[Signal]:
        """Each turn is a dive to the end, from a better mix than the last. Each area keeps its best."""
        search, relaxation = self._search, self._relaxation
        yield from self._without_limits()  # Until some limit is met.
        for turn in count():
            yield from self._deep_dive()
            if turn or relaxation.stuck:
                yield from self._mend(is_far=self._is_far or (turn > 0 and not search.current.feasible))
            else:
                yield from self._mend_or_agree()
            self._settle_for_less()
            if self._loss > tuning.DEAR or (turn and not search.best.feasible):
                # It is a matter of fitting large steps together.
                self._dive = Dive(search, relaxation.weights)
                yield from self._under_limits()
            yield from self.fill()
            relaxation.resume()
            for _ in range(tuning.ROUNDS_BETWEEN_DIVES):
                yield relaxation.signal()
                relaxation.update()
            self._dive = DeepDive(search, relaxation.mix, relaxation.weights)

    @property
    def _is_far(self) -> bool:
        """Whether a repair of the current schedule would cost more than the mix's margin does."""
        scale, excess_kw = self._search.scale, self._search.current.excess_kw.sum()
        return (
            tuning.REPAIR_PRICES[0] * scale.price * scale.slot_hours * excess_kw > tuning.MARGIN * scale.money
        )

    @property
    def _loss(self) -> float:
        return (self._search.best.objective - self._relaxation.mix.objective) / self._search.scale.money

    def fill(self) -> Iterator[Signal]:
        return fill(self._search)

    def _deep_dive(self) -> Iterator[Signal]:
        search = self._search
        for _ in range(tuning.DIVE_DEPTH):
            before = search.pool.rounds
            yield from self._dive.step(self._limits, self._rounding)
            if search.pool.rounds == before or search.current.feasible:
                return

    def _mend_or_agree(self) -> Iterator[Signal]:
        """A grid's limits overlap by the dozen, and a polish overshoots them. It is not tried there."""
        search = self._search
        if not (self._is_far and len(search.network.curved)):
            yield from self._mend(is_far=self._is_far)
        if not search.best.feasible or self._loss > tuning.CONSENSUS_LOSS:
            yield from consensus(search, self._relaxation.mix.net_kw, self._last_round)
            yield from self._repair()

    def _mend(self, *, is_far: bool) -> Iterator[Signal]:
        if is_far:
            yield from self._free_the_held()
            yield from self._deep_dive()
        yield from self._repair()

    def _free_the_held(self) -> Iterator[Signal]:
        """The homes that are held leave no mix within the limits, so they need continuous power to move."""
        search, before = self._search, self._search.current
        self._dive.forget()
        yield from polish(search, self._relaxation.multipliers.limits(tuning.MARGIN), self._polishing)
        done = search.within_limits(before)
        search.current = search.schedule(np.where(done, before.choice, search.current.choice))

    def _repair(self) -> Iterator[Signal]:
        """What is left is little, and some home can usually shed just that. The cheapest ways come first."""
        search = self._search
        for dearness in tuning.REPAIR_PRICES:
            current, best = search.renewed(search.current), search.best
            if current.feasible or (best.feasible and best.objective <= current.objective):
                return
            rows = self._limits.only(np.arange((search.places.count - 1) * search.scale.slots))
            cap = dearness * np.maximum(search.scale.price, rows.multiplier)
            stiffness = cap / (tuning.FINAL_MARGIN * search.scale.home_kw)
            bound_kw = tuning.REPAIR_MARGIN * rows.bound_kw
            rows = replace(rows, bound_kw=bound_kw, multiplier=0 * cap, stiffness=stiffness, cap=cap)
            yield local_response(search, current, rows)
            search.swap(current, rows, tuning.THOROUGH_SWAPS, ~search.within_limits(current))

    def _settle_for_less(self) -> None:
        """Whole replies come less near than a mix to a limit that cannot be kept."""
        excess_kw, eased = self._search.best.excess_kw, self._search.places.eased
        if excess_kw[eased].any():
            self._search.ease(excess_kw * np.isin(np.arange(len(excess_kw)), eased)[:, None])

    def _breakout(self) -> Breakout:
        return NetworkBreakout(self._search, self._relaxation.mix)

    def _allowance_kw(self) -> float:
        """Limits that cannot be kept have been eased instead."""
        return 0.0
