"""Eases a task's limits to what its device could reach if it had the connection to itself.

A task that can keep its limits is returned as it is.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from loadweave_household.tasks import Cycle, Reservoir, Task

_ROUNDING = 1e-9
_MAX_INTERVALS = 200
_MASS_SLACK = 0.02
"""In °C. A house with a mass is planned by iteration, which needs some room."""

Interval = tuple[float, float]


class Headroom(NamedTuple):
    """What the connection leaves for a device in each slot of the horizon."""

    draw_kw: list[float]
    """With all storage discharging flat out."""
    give_kw: list[float]
    """With nothing but the base load on."""
    tasks: Sequence[Task] = ()
    import_kw: float = 0.0
    """The part of `draw_kw` that comes from the grid."""

    def give_with_help_kw(self, giver: Task) -> list[float]:
        """With all other storage and thermostats drawing flat out."""
        give_kw = np.array(self.give_kw)
        for task in self.tasks:
            if isinstance(task, Reservoir) and task is not giver:
                give_kw[task.first : task.stop] += task.charge_kw[1]
        return give_kw.tolist()


def within_reach(task: Task, room: Headroom, slot_hours: float) -> Task:
    if isinstance(task, Cycle):
        draw_kw = room.draw_kw[task.first : task.stop]
        if task.profile_kw:
            return _fit_profile(task, draw_kw)
        task = _fit_cycle(task, draw_kw, slot_hours)
        return task if task.most_kwh == math.inf else _fit_cap(task, slot_hours)
    if isinstance(task, Reservoir):
        draw_kw = room.draw_kw[task.first : task.stop]
        if task.mass:
            return _widen_with_mass(task, draw_kw)
        if not task.from_grid:
            draw_kw = [kw - room.import_kw for kw in draw_kw]
        own_kw = task.discharge_kw[1]  # It cannot feed itself.
        if not _plainly_feasible(task, min(draw_kw) - own_kw):
            draw_kw = [kw - own_kw for kw in draw_kw]
            eased = _widen_bounds(task, draw_kw, room.give_kw[task.first : task.stop])
            if own_kw and eased.low[-1] < task.low[-1]:
                # A nearly full store must give some back before a last step at its minimum power fits.
                helped = _widen_bounds(task, draw_kw, room.give_with_help_kw(task)[task.first : task.stop])
                if helped.low[-1] == task.low[-1]:
                    return helped
            return eased
    return task


def _fit_cycle(task: Cycle, draw_kw: list[float], hours: float) -> Cycle:
    """Asks for no more energy than the runs that fit can deliver."""
    if min(draw_kw) >= task.levels_kw[-1] and len(draw_kw) >= task.min_slots:
        most_kwh = task.levels_kw[-1] * len(draw_kw) * hours
    else:
        most_kwh = _most_power(task, draw_kw) * hours
    return task if task.energy_kwh <= most_kwh + _ROUNDING else replace(task, energy_kwh=most_kwh)


def _fit_profile(task: Cycle, draw_kw: list[float]) -> Cycle:
    """A programme that fits nowhere is not started."""
    starts = range(len(draw_kw) - len(task.profile_kw) + 1)
    fits = (
        all(kw <= draw_kw[start + step] + _ROUNDING for step, kw in enumerate(task.profile_kw))
        for start in starts
    )
    return task if task.slots_run or any(fits) else replace(task, energy_kwh=0.0)


def _fit_cap(task: Cycle, hours: float) -> Cycle:
    """Allows as much as the least run of whole slots that is enough, at any mix of its levels."""
    least_slots = task.min_slots - task.slots_run if task.slots_run or task.energy_kwh > _ROUNDING else 0
    least_kwh, short = math.inf, {0.0}
    for slots in range(task.stop - task.first + 1):
        enough = {kwh for kwh in short if slots >= least_slots and kwh >= task.energy_kwh - _ROUNDING}
        least_kwh = min([least_kwh, *enough])
        if least_kwh <= task.most_kwh + _ROUNDING:
            return task
        sums = sorted({round(kwh + kw * hours, 12) for kwh in short - enough for kw in task.levels_kw})
        short = {*sums[:: len(sums) // _MAX_INTERVALS + 1], *sums[-1:]}
    return replace(task, most_kwh=least_kwh)


def _widen_with_mass(task: Reservoir, draw_kw: list[float]) -> Reservoir:
    """A warmer state or mass only ever leads to a warmer one, so the two extreme courses bound all others."""
    assert task.mass
    low, high, (to_state, to_mass, mass) = task.low.tolist(), task.high.tolist(), task.mass
    cool = warm = task.initial
    cool_mass = warm_mass = mass
    for slot, (drift, boost) in enumerate(zip(task.drift.tolist(), task.boosts, strict=True)):
        most = max(end for _, end in _moves(task, draw_kw[slot], 0.0)) * boost
        cool, cool_mass = (
            task.keep * cool + drift + to_state * cool_mass,
            cool_mass + to_mass * (cool - cool_mass),
        )
        warm, warm_mass = (
            task.keep * warm + drift + to_state * warm_mass + most,
            warm_mass + to_mass * (warm - warm_mass),
        )
        low[slot] = low[slot] if warm >= low[slot] else warm - _MASS_SLACK
        high[slot] = high[slot] if cool <= high[slot] else cool + _MASS_SLACK
        cool, warm = max(cool, low[slot]), min(warm, high[slot])
    return replace(task, low=np.array(low), high=np.array(high))


def _most_power(task: Cycle, draw_kw: list[float]) -> float:
    best_kw = [max((kw for kw in task.levels_kw if kw <= room + _ROUNDING), default=0.0) for room in draw_kw]
    if task.slots_run:
        # A run under way goes on to its minimum even if that breaks the connection limit.
        for slot in range(task.min_slots - task.slots_run):
            best_kw[slot] = best_kw[slot] or task.levels_kw[0]
    stretches = [list(powers) for _, powers in groupby(best_kw, key=bool)]
    under_way = sum(stretches.pop(0)) if task.slots_run else 0.0
    runs = [sum(powers) for powers in stretches if len(powers) >= task.min_slots]
    if not task.single_run:
        return under_way + sum(runs)
    return under_way if task.slots_run else max(runs, default=0.0)


def _plainly_feasible(task: Reservoir, draw_kw: float) -> bool:
    """Whether the simplest plan keeps the bounds, which spares most homes the search below.

    It charges just enough for the last bound, as early as it can.
    """
    if task.boost is not None or task.costs.spill is not None:
        return False
    least, most = task.charge_kw[0] * task.charge_gain, min(task.charge_kw[1], draw_kw) * task.charge_gain
    state, keep, lows = task.initial, task.keep, task.low.tolist()
    goal = lows[-1] - _ROUNDING / 2
    for drift, low, high in zip(task.drift.tolist(), lows, task.high.tolist(), strict=True):
        state = keep * state + drift
        if state < goal and least <= most:
            wanted = lows[-1] - state
            if wanted > most:
                wanted = min(wanted - least, most)  # Leaves a last step that is not too small.
            state += max(wanted, least)
        if not low - _ROUNDING <= state <= high + _ROUNDING:
            return False
    return True


def _widen_bounds(task: Reservoir, draw_kw: list[float], give_kw: list[float]) -> Reservoir:
    """Follows every reachable state. Where none is within the bounds, they widen to the nearest.

    Minimum powers make the reachable states a union of intervals.
    """
    low, high = task.low.tolist(), task.high.tolist()
    holds_still = task.keep == 1 and not task.drift.any()
    states = [(task.initial, task.initial)]
    floor = ceiling = task.initial
    for slot, (drift, boost) in enumerate(zip(task.drift.tolist(), task.boosts, strict=True)):
        moves = [(least * boost, most * boost) for least, most in _moves(task, draw_kw[slot], give_kw[slot])]
        drifted = [(task.keep * a + drift, task.keep * b + drift) for a, b in states]
        reached = _union([(a + least, b + most) for a, b in drifted for least, most in moves])
        if task.costs.spill is not None:
            reached = _union([(min(a, high[slot]), min(b, high[slot])) for a, b in reached])
        states = _between(reached, low[slot], high[slot])
        if not states:
            if holds_still:  # It can always wait, so it never crosses one bound to get near the other.
                reached = _between(reached, min(floor, low[slot]), max(ceiling, high[slot]))
            ends = [end for interval in reached for end in interval]
            nearest = min((max(low[slot] - end, end - high[slot]), end) for end in ends)[1]
            low[slot], high[slot] = min(low[slot], nearest), max(high[slot], nearest)
            states = [(nearest, nearest)]
        floor, ceiling = low[slot], high[slot]
    return replace(task, low=np.array(low), high=np.array(high))


def _moves(task: Reservoir, draw_kw: float, give_kw: float) -> list[Interval]:
    """The changes of state that one slot's power can make."""
    moves = [(0.0, 0.0)]
    least_kw, most_kw = task.charge_kw
    if draw_kw >= least_kw - _ROUNDING:
        moves.append((least_kw * task.charge_gain, min(most_kw, draw_kw) * task.charge_gain))
    least_kw, most_kw = task.discharge_kw
    if give_kw >= least_kw - _ROUNDING:
        moves.append((-min(most_kw, give_kw) * task.discharge_gain, -least_kw * task.discharge_gain))
    return moves


def _union(intervals: list[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1] + _ROUNDING:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    if len(merged) > _MAX_INTERVALS:
        # An on-off unit doubles them in each slot. An even sample stays reachable, and keeps the extremes.
        return [*merged[: -1 : math.ceil(len(merged) / _MAX_INTERVALS)], merged[-1]]
    return merged


def _between(intervals: list[Interval], low: float, high: float) -> list[Interval]:
    return [
        (min(max(start, low), end), max(min(end, high), start))
        for start, end in intervals
        if start <= high + _ROUNDING and end >= low - _ROUNDING
    ]
