"""A reservoir with the gaps below its minimum powers bridged, which makes its problem convex.

Dynamic programming on marginal cost curves solves that exactly, in one pass and with no grid.
A *move* is the change of state that a slot's power makes.
"""

import numpy as np

from loadweave_household.fast.connection import tie_break
from loadweave_household.fast.curves import CURVE, POINTS, area, combine, cut, push, split, thin
from loadweave_household.fast.jit import Record, clip, inline, kernel
from loadweave_household.fast.layout import NEVER, SLOT_FLOATS, SLOTS, record

SLACK = 1e-9
STAGE_POINTS = 80
STEEPEST = 1e18  # A leak steepens old slopes in every slot, and they would overflow.

CONVEX_WORK = record(
    stage=(CURVE, SLOTS),  # The cost of each move.
    allowed=(CURVE, SLOTS),  # The same from `low` to `high`, and convex.
    reach=(CURVE, SLOTS),  # The least cost of each state, before its bounds.
    carried=CURVE,
    concave=(
        np.int64,
        SLOTS,
    ),  # If wasting energy pays, the stage has a peak at rest: its first point of charging.
    low=SLOT_FLOATS,
    high=SLOT_FLOATS,
    move=SLOT_FLOATS,
    worth=SLOT_FLOATS,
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
    allow(work, t, stage.x[0], stage.x[stage.size - 1])


@kernel
def allow(work: Record, t: int, low: float, high: float) -> None:
    """Limit a slot's moves. A peak between them is bridged."""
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
            slope = (carried.y[i] + 2 * task.weight * (carried.x[i] - task.comfort)) / keep
            carried.y[i] = clip(slope, -STEEPEST, STEEPEST)
            carried.x[i] = carried.x[i] * keep + drift
    return True


@kernel
def relax(home: Record, task: Record, work: Record, changed_from: int) -> float:
    """Solve into `work.move` and `work.worth`, and return the cost. Work before `changed_from` is reused."""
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
        total += task.weight * off_comfort**2 + relaxed_cost(work, t, move)
        state = (state - move - cell.drift) / task.keep
        if t > task.first:  # Dividing by `keep` magnifies rounding, so hold the state to what was reached.
            before, cell = work.reach[t - 1], home.cells[task.cell + t - 1]
            state = clip(clip(state, cell.low, cell.high), before.x[0], before.x[before.size - 1])
    return total


@inline
def move_cost(work: Record, t: int, move: float) -> float:
    return area(work.stage[t], 0.0, move) if move >= 0 else -area(work.stage[t], move, 0.0)


@inline
def relaxed_cost(work: Record, t: int, move: float) -> float:
    if work.concave[t]:
        return move_cost(work, t, work.low[t]) + area(work.allowed[t], work.low[t], move)
    return move_cost(work, t, move)
