"""Rounds that move on/off choices, by the breakout method for constraint satisfaction.

Each limit charges a weight for every kWh past it. The weight doubles in every round in which the limit is
passed, until homes leave that slot or make way in another. While all are kept the weights fall, so that a
home may take a cheap slot from another, which then has to move.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW
from loadweave.model import Bools, Floats
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.responses import best_response, opened
from loadweave_aggregator.algorithms.weave.schedule import Schedule
from loadweave_aggregator.algorithms.weave.search import Search


class Breakout:
    def __init__(self, search: Search, rows: Limits) -> None:
        """The rows' multipliers are the limits' shadow prices."""
        self._search, self._rows, self._usual = search, Limits.none(), np.zeros(0)
        self._add(rows)
        self._allowance_kw, self._passes = 0.0, 0

    def _add(self, rows: Limits) -> None:
        usual = rows.multiplier + tuning.LEAST_WEIGHT * self._search.scale.price
        self._usual = np.concatenate([self._usual, usual])
        self._rows = self._rows.joined(replace(rows, multiplier=0 * rows.multiplier, cap=usual))

    @property
    def limits(self) -> Limits:
        """With the weights as their caps. Within an allowance, an excess has its usual weight."""
        rows = self._rows.drawn_in(-self._allowance_kw)
        if self._allowance_kw:
            rows = rows.joined(replace(self._rows, cap=self._usual))
        return replace(rows, stiffness=rows.cap / (tuning.SMALL_STEP * self._search.scale.home_kw))

    def cost(self, schedule: Schedule) -> float:
        cost = self.limits.cost(self._search.renewed(schedule).load_kw)
        return schedule.objective + float(cost.sum()) * self._search.scale.slot_hours

    def respond(self, allowance_kw: float, *, within_room: bool) -> Iterator[Signal]:
        """One round of best responses to the current schedule, with this much allowed past each limit."""
        self._allowance_kw = allowance_kw
        search, schedule = self._search, self._search.renewed(self._search.current)
        yield self._signal(schedule, within_room=within_room)
        search.swap(schedule, self.limits, tuning.THOROUGH_SWAPS)
        self._reweigh(search.current)

    def _signal(self, schedule: Schedule, *, within_room: bool) -> Signal:
        signal = best_response(self._search, schedule, self._allowance_kw)
        if within_room:
            return replace(signal, prices=signal.prices + self.limits.prices(schedule.load_kw)[0])
        return opened(self._search, signal, self._light_slots(), self._secant_prices(schedule))

    def _light_slots(self) -> Bools:
        """The lighter a slot's weight, the likelier it is to be open to a home that pays."""
        weights, rng = self._rows.by_slot(self._rows.cap, self._search.scale.slots), self._search.rng
        heaviest = np.quantile(weights, rng.random()) if rng.random() < tuning.WALLED else np.inf
        return weights * rng.lognormal(size=len(weights)) <= heaviest

    def _reweigh(self, schedule: Schedule) -> None:
        search, weights = self._search, self._rows.cap
        past_kw = self._rows.past_kw(schedule.load_kw) - self._allowance_kw
        passed = past_kw > LIMIT_TOLERANCE_KW
        if passed.any():
            # A run may be stopped after any round, so try now for a schedule within the limits, however dear.
            hard = replace(self.limits.stiffened(tuning.OVERWHELMING**4), cap=np.inf * self.limits.cap)
            search.swap(schedule, hard, tuning.QUICK_SWAPS)
            search.current = schedule
            scale, grown = search.scale, tuning.WEIGHT_GROWTH * weights + tuning.CATCH_UP * weights.mean()
            self._passes += 1
            if self._passes > tuning.RESPONSES:
                # Dives have not mended it. Even a slight excess then takes a step, and must weigh as much.
                grown = np.maximum(grown, scale.price / np.maximum(past_kw / scale.home_kw, tuning.DEAR))
            weights = np.where(
                passed, np.minimum(grown, tuning.OVERWHELMING**2 * scale.excess_price), weights
            )
        else:
            weights = np.clip(weights / tuning.WEIGHT_GROWTH, tuning.LEAST_WEIGHT * self._usual, self._usual)
        self._rows = replace(self._rows, cap=weights)

    def _secant_prices(self, schedule: Schedule) -> Floats:
        """For each home and slot, what a kWh of a whole step up, or back down, changes in the limits' cost.

        A step is one of the home's present powers above its lowest. For an on/off device that is exact.
        """
        pool, scale, rng = self._search.pool, self._search.scale, self._search.rng
        above_kw = pool.chosen(schedule.choice)[0] - pool.net_kw.min(axis=0)
        least_kw = tuning.SMALL_STEP * scale.home_kw
        slots = np.argmax((above_kw > least_kw) * rng.random(above_kw.shape), axis=1)
        step_kw = np.maximum(above_kw[pool.homes, slots], least_kw)[:, None]
        move_kw = np.where(above_kw > step_kw / 2, -np.minimum(step_kw, above_kw), step_kw)
        change = self._cost_of_moves(schedule, move_kw)
        return change / move_kw * (1 + tuning.JITTER * rng.uniform(-1, 1, move_kw.shape))

    def _cost_of_moves(self, schedule: Schedule, move_kw: Floats) -> Floats:
        """By home and slot, if each move were the only one."""
        limits, load_kw = self.limits, schedule.load_kw
        change = limits.cost(load_kw, limits.push_kw(move_kw)) - limits.cost(load_kw)
        return limits.by_slot(change, move_kw.shape[1])
