"""A reservoir with one convex cost in each slot: a piece of its stage, or their hull.

Dynamic programming on marginal cost curves solves that exactly, in one pass and with no grid.
Curves run over the state negated, so that a move adds to it and `combine` takes a step back in time.
"""

import numpy as np

from loadweave_household.fast.curves import (
    CURVE,
    POINTS,
    combine,
    cost_at,
    cut,
    integrate,
    push,
    split,
    thin,
)
from loadweave_household.fast.jit import Record, clip, inline, kernel
from loadweave_household.fast.layout import NEVER, SLOT_FLOATS, SLOTS, record
from loadweave_household.fast.replay import state_cost
from loadweave_household.fast.stages import STAGE_POINTS

SLACK = 1e-9
TO_GO_POINTS = POINTS - 2 * STAGE_POINTS
MOST_SPILLED = 1e5

CONVEX = record(
    piece=(np.int64, SLOTS),
    to_go=(CURVE, SLOTS),  # The least cost from each state at the end of a slot, with its discomfort.
    before=(CURVE, SLOTS),  # The same from each state before the slot's move.
    drifted=CURVE,
    margin=float,  # How far inside its bounds the state is kept.
    # The best plan.
    move=SLOT_FLOATS,
    state=SLOT_FLOATS,
    spent=SLOT_FLOATS,  # Its cost up to each move.
    worth=SLOT_FLOATS,
    cost=float,
)


@inline
def drift_of(home: Record, task: Record, t: int) -> float:
    return home.cells[task.cell + t].drift + home.cells[task.cell + t].lent


@kernel
def _step_back(home: Record, task: Record, work: Record, t: int) -> bool:
    """Fill `to_go[t]` from the slot after it; say whether any state within the bounds is left."""
    cell, to_go, source = home.cells[task.cell + t], work.to_go[t], work.drifted
    if t + 1 == task.stop:
        source.size = 0
        push(source, -cell.high, 0.0)
        push(source, -cell.low, 0.0)
    elif task.keep == 1 and drift_of(home, task, t + 1) == 0:
        source = work.before[t + 1]
    else:
        later, drift = work.before[t + 1], drift_of(home, task, t + 1)
        source.size = later.size
        for i in range(later.size):
            source.x[i], source.y[i] = (later.x[i] + drift) / task.keep, later.y[i] * task.keep
    least, most = source.x[0], source.x[source.size - 1]
    if least > SLACK - cell.low or most < -cell.high - SLACK:
        return False
    low, high = -cell.high, -cell.low
    if high - low > 4 * work.margin:
        low, high = low + work.margin, high - work.margin
    low, high = clip(low, least, most), clip(high, least, most)
    to_go.size = 0
    if task.spill < NEVER:
        push(to_go, low - MOST_SPILLED, -task.spill)
        push(to_go, low, -task.spill)
    cut(source, low, high, to_go)
    if to_go.size > TO_GO_POINTS:
        thin(to_go, POINTS // 2)
    for i in range(to_go.size if task.weight > 0 or cell.price != 0 else 0):
        to_go.y[i] += 2 * task.weight * (to_go.x[i] + cell.comfort) - cell.price
    for i in range(to_go.size if task.spill < NEVER else 0):
        to_go.y[i] = max(to_go.y[i], -task.spill)
    return True


@kernel
def relax(home: Record, task: Record, stages: Record, work: Record, changed_to: int) -> float:
    """Solve on `work.piece`, and return the cost. The curves after slot `changed_to` are reused."""
    for t in range(changed_to, task.first - 1, -1):
        if not _step_back(home, task, work, t):
            return NEVER
        combine(work.to_go[t], stages[t].pieces[work.piece[t]], work.before[t])
    state, total, worth = task.initial, 0.0, 0.0
    for t in range(task.first, task.stop):
        before, to_go, cell = work.before[t], work.to_go[t], home.cells[task.cell + t]
        state = task.keep * state + drift_of(home, task, t)
        if t == task.first and not before.x[0] - SLACK <= -state <= before.x[before.size - 1] + SLACK:
            return NEVER
        move, worth = split(before, -state, worth)
        state = clip(state + move, -to_go.x[to_go.size - 1], -to_go.x[0])
        total += cost_at(stages[t].pieces[work.piece[t]], move)
        work.move[t], work.state[t], work.spent[t], work.worth[t] = move, state, total, worth
        if task.spill < NEVER and state > cell.high:
            total += task.spill * (state - cell.high)
            state, worth = cell.high, 0.0
        total += state_cost(task, cell, state)
        worth = (worth + 2 * task.weight * (state - cell.comfort) + cell.price) / task.keep
    work.cost = total
    return total


@kernel
def cost_ahead(work: Record, t: int, ahead: Record) -> None:
    """`to_go[t]` over the state itself, and integrated. On the hulls it bounds what any plan has to come."""
    to_go = work.to_go[t]
    ahead.size = to_go.size
    for i in range(to_go.size):
        ahead.x[i], ahead.y[i] = -to_go.x[to_go.size - 1 - i], -to_go.y[to_go.size - 1 - i]
    integrate(ahead, 0.0)
    offset = work.cost - work.spent[t] - cost_at(ahead, work.state[t])
    for i in range(ahead.size):
        ahead.cost[i] += offset
