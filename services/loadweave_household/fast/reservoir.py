"""Reservoirs: continuous powers by dynamic programming on marginal cost curves, with no grid.

With the gap below a minimum power bridged, the problem is convex and one pass solves it exactly.
A slot that lands in such a gap is branched on, depth first. A *move* is a slot's change of state.
"""

import numpy as np

from loadweave_household.fast.connection import set_power, tie_break
from loadweave_household.fast.curves import CURVE, POINTS, area, combine, cut, push, split, thin
from loadweave_household.fast.jit import Record, clip, inline, kernel
from loadweave_household.fast.layout import NEVER, SLOT_FLOATS, SLOTS, record

SLACK = 1e-9
STAGE_POINTS = 80

# The range of moves to try in a slot when the search returns to it, and the range that it had before.
BRANCH = record(slot=np.int64, tried=np.int64, bound=float, low=float, high=float, was_low=float, was_high=float)
RESERVOIR_WORK = record(
    stage=(CURVE, SLOTS),  # The cost of each move.
    allowed=(CURVE, SLOTS),  # The same within the branch's range, and convex.
    reach=(CURVE, SLOTS),  # The least cost of each state, before its bounds.
    carried=CURVE,
    concave=(np.int64, SLOTS),  # Wasting energy pays here, so the cost has a peak at rest.
    low=SLOT_FLOATS,
    high=SLOT_FLOATS,
    move=SLOT_FLOATS,
    worth=SLOT_FLOATS,
    branches=(BRANCH, 2 * SLOTS),
)


@kernel
def trace_stage(home: Record, task: Record, work: Record, t: int, price: Record, others_kw: float) -> None:
    """Turn the price curve of a slot's load into the cost of this reservoir's moves."""
    stage = work.stage[t]
    stage.size = 0
    if task.discharge_max > 0:
        rim_kw = others_kw - task.discharge_min
        cut(price, others_kw - task.discharge_max, rim_kw, stage)
        if task.discharge_min > 0:
            bridge = area(price, rim_kw, others_kw) / task.discharge_min
            if task.discharge_min == task.discharge_max:
                stage.size = 0
            push(stage, rim_kw, bridge)
            push(stage, others_kw, bridge)
    middle = stage.size
    if task.charge_max > 0:
        rim_kw = others_kw + task.charge_min
        charge = work.carried
        charge.size = 0
        if task.charge_min > 0:
            bridge = area(price, others_kw, rim_kw) / task.charge_min
            push(charge, others_kw, bridge)
            push(charge, rim_kw, bridge)
        if task.charge_max > task.charge_min:
            cut(price, rim_kw, others_kw + task.charge_max, charge)
        for i in range(charge.size):
            stage.x[middle + i], stage.y[middle + i] = charge.x[i], charge.y[i]
        stage.size += charge.size
    if stage.size == 0:
        push(stage, others_kw, 0.0)
    tie = tie_break(home, t)
    for i in range(stage.size):
        gain = task.discharge_gain if i < middle else task.charge_gain
        stage.x[i] = (stage.x[i] - others_kw) * gain
        stage.y[i] = (stage.y[i] + (-tie if i < middle else tie)) / gain
        if i > 0 and i != middle:
            stage.y[i] = max(stage.y[i], stage.y[i - 1])  # Rounding must not make it fall.
    work.concave[t] = middle if 0 < middle < stage.size and stage.y[middle - 1] > stage.y[middle] else 0
    _allow(work, t, stage.x[0], stage.x[stage.size - 1])


@kernel
def _allow(work: Record, t: int, low: float, high: float) -> None:
    stage, allowed = work.stage[t], work.allowed[t]
    work.low[t], work.high[t] = low, high
    allowed.size = 0
    cut(stage, low, high, allowed)
    if work.concave[t] and low < 0 < high:
        middle = work.concave[t]
        level = (stage.y[middle] * high - stage.y[middle - 1] * low) / (high - low)
        for i in range(allowed.size):
            x, y = allowed.x[i], allowed.y[i]
            allowed.y[i] = min(y, level) if x < 0 else max(y, level) if x > 0 else level


@kernel
def _carry(home: Record, task: Record, work: Record, t: int) -> bool:
    """Bound the states of slot t, add their discomfort, and let them drift into the next slot."""
    reach, carried, cell = work.reach[t], work.carried, home.cells[task.cell + t]
    least, most = reach.x[0], reach.x[reach.size - 1]
    if least > cell.high + SLACK or most < cell.low - SLACK:
        return False
    carried.size = 0
    cut(reach, clip(cell.low, least, most), clip(cell.high, least, most), carried)
    if carried.size > POINTS - STAGE_POINTS:
        thin(carried, POINTS // 2)
    keep, drift = (task.keep, home.cells[task.cell + t + 1].drift) if t + 1 < task.stop else (1.0, 0.0)
    if task.weight > 0 or keep != 1 or drift != 0:
        for i in range(carried.size):
            carried.y[i] = (carried.y[i] + 2 * task.weight * (carried.x[i] - task.comfort)) / keep
            carried.x[i] = carried.x[i] * keep + drift
    return True


@kernel
def _relax(home: Record, task: Record, work: Record, changed_from: int) -> float:
    """Solve the convex problem into `work.move` and `work.worth`, and return its cost."""
    carried = work.carried
    if changed_from == task.first:
        carried.size = 0
        push(carried, task.keep * task.initial + home.cells[task.cell + task.first].drift, 0.0)
    elif not _carry(home, task, work, changed_from - 1):
        return NEVER
    for t in range(changed_from, task.stop):
        combine(carried, work.allowed[t], work.reach[t])
        if not _carry(home, task, work, t):
            return NEVER
    i = 0
    while i < carried.size - 1 and carried.y[i] < 0:
        i += 1
    state = carried.x[i]
    if i > 0 and carried.y[i] > 0:
        state -= (state - carried.x[i - 1]) * carried.y[i] / (carried.y[i] - carried.y[i - 1])
    total = worth = 0.0
    for t in range(task.stop - 1, task.first - 1, -1):
        cell, off_comfort = home.cells[task.cell + t], state - task.comfort
        move, worth = split(work.reach[t], state, worth * task.keep - 2 * task.weight * off_comfort)
        work.move[t], work.worth[t] = move, worth
        total += task.weight * off_comfort**2 + _relaxed_cost(work, t, move)
        state = (state - move - cell.drift) / task.keep
        if t > task.first:  # Dividing by `keep` magnifies rounding, so hold the state to what was reached.
            before, cell = work.reach[t - 1], home.cells[task.cell + t - 1]
            state = clip(clip(state, cell.low, cell.high), before.x[0], before.x[before.size - 1])
    return total


@inline
def _move_cost(work: Record, t: int, move: float) -> float:
    return area(work.stage[t], 0.0, move) if move >= 0 else -area(work.stage[t], move, 0.0)


@inline
def _relaxed_cost(work: Record, t: int, move: float) -> float:
    if work.concave[t]:
        return _move_cost(work, t, work.low[t]) + area(work.allowed[t], work.low[t], move)
    return _move_cost(work, t, move)


@kernel
def _present_cost(home: Record, task: Record, work: Record) -> float:
    """What the plan in hand costs on the stage curves, or `NEVER` if it breaks a bound."""
    total, state = 0.0, task.initial
    for t in range(task.first, task.stop):
        cell, power_kw = home.cells[task.cell + t], home.power_kw[task.cell + t]
        move = power_kw * (task.charge_gain if power_kw > 0 else task.discharge_gain)
        state = task.keep * state + cell.drift + move
        if not cell.low - 1e-6 <= state <= cell.high + 1e-6:
            return NEVER
        total += task.weight * (state - task.comfort) ** 2 + _move_cost(work, t, move)
    return total


@kernel
def _find_gap(task: Record, work: Record, tolerance: float) -> tuple[int, float, float]:
    """The first slot whose move cannot be made at its relaxed cost, and the nearest moves on each side."""
    least_charge = task.charge_min * task.charge_gain
    least_discharge = -task.discharge_min * task.discharge_gain
    for t in range(task.first, task.stop):
        move = work.move[t]
        if SLACK < move < least_charge - SLACK:
            return t, 0.0, least_charge
        if least_discharge + SLACK < move < -SLACK:
            return t, least_discharge, 0.0
        spans_peak = work.concave[t] and work.low[t] < 0 < work.high[t]
        if spans_peak and _move_cost(work, t, move) > _relaxed_cost(work, t, move) + tolerance:
            return t, 0.0, 0.0
    return -1, 0.0, 0.0


@kernel
def _adopt(home: Record, task: Record, work: Record) -> None:
    for t in range(task.first, task.stop):
        move, power_kw = work.move[t], 0.0
        if move > SLACK:
            power_kw = clip(move / task.charge_gain, task.charge_min, task.charge_max)
        elif move < -SLACK:
            power_kw = clip(move / task.discharge_gain, -task.discharge_max, -task.discharge_min)
        set_power(home, task, t, power_kw)


@kernel
def plan_reservoir(home: Record, task: Record, work: Record, spare_nodes: int, gain_needed: float) -> bool:
    """Replan on the traced stages, and refresh the shadow prices; say whether the plan changed.

    After its first dive the search has `spare_nodes` left. It ignores plans that save less than `gain_needed`.
    """
    tolerance = 1e-4 * home.scale
    present = _present_cost(home, task, work)
    cutoff = present - max(gain_needed, 1e-12 * home.scale)
    changed, diving, depth, changed_from = False, True, 0, task.first
    for node in range(40 * (task.stop - task.first) + spare_nodes):
        bound = _relax(home, task, work, changed_from)
        changed_from = task.stop if bound < NEVER else task.first
        if node == 0 and bound < NEVER:
            for t in range(task.first, task.stop):
                home.worth[task.cell + t] = work.worth[t]
        if bound < cutoff:
            t, below, above = _find_gap(task, work, tolerance)
            if t >= 0:
                branch = work.branches[depth]
                branch.slot, branch.tried, branch.bound = t, False, bound
                branch.was_low, branch.was_high = work.low[t], work.high[t]
                if work.move[t] - below < above - work.move[t]:
                    branch.low, branch.high = above, work.high[t]
                    _allow(work, t, work.low[t], below)
                else:
                    branch.low, branch.high = work.low[t], below
                    _allow(work, t, above, work.high[t])
                depth, changed_from = depth + 1, min(changed_from, t)
                spare_nodes -= not diving
                if spare_nodes < 0:
                    break
                continue
            _adopt(home, task, work)
            changed, cutoff = True, bound - tolerance
        # Until there is a plan that keeps every bound, the search goes on past its spare nodes.
        diving = bound >= NEVER and not changed if present < NEVER else not changed
        spare_nodes -= not diving
        while depth and (work.branches[depth - 1].tried or work.branches[depth - 1].bound >= cutoff):
            depth -= 1
            branch = work.branches[depth]
            _allow(work, branch.slot, branch.was_low, branch.was_high)
            changed_from = min(changed_from, branch.slot)
        if depth == 0 or spare_nodes < 0:
            break
        branch = work.branches[depth - 1]
        branch.tried = True
        _allow(work, branch.slot, branch.low, branch.high)
        changed_from = min(changed_from, branch.slot)
    return changed
