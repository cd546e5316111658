"""Reservoirs with gaps or peaks: dynamic programming on the lower envelope of convex costs.

A label stands for one choice of piece in each slot so far, and holds the least cost of every state that
this choice reaches. It is dropped if it cannot beat the cutoff, or if others are as cheap wherever it
could. Of the rest, the `width` most promising go on.
"""

import numpy as np

from loadweave_household.fast.curves import CURVE, add, combine, cost_at, cut, integrate, push, tangent, thin
from loadweave_household.fast.jit import Record, inline, kernel
from loadweave_household.fast.layout import NEVER, SLOTS, record
from loadweave_household.fast.relaxation import MOST_SPILLED, SLACK, cost_ahead, drift_of
from loadweave_household.fast.replay import state_cost
from loadweave_household.fast.stages import PIECES

WIDEST = 64
LABEL_POINTS = 32

CANDIDATE = record(
    reach=CURVE,  # The cost so far.
    promise=CURVE,  # The same plus a bound on the rest.
    least=float,
    probes=(float, 3),  # The lowest, the best and the highest state whose promise is below the cutoff.
    parent=np.int64,
    piece=np.int64,
    is_on=np.int64,
)
ENVELOPE_WORK = record(
    labels=(CURVE, WIDEST),
    were_on=(np.int64, WIDEST),
    spilling=CURVE,
    spilled=CURVE,
    candidates=(CANDIDATE, WIDEST * PIECES),
    order=(np.int64, WIDEST * PIECES),
    parents=(np.int8, (SLOTS, WIDEST)),
    pieces=(np.int8, (SLOTS, WIDEST)),
    ahead=CURVE,
)


@kernel
def _extend(label: Record, piece: Record, start: float, ahead: Record, cutoff: float, new: Record) -> bool:
    """Make a candidate of a label and a piece; say whether it could beat the cutoff."""
    low = label.x[0] + piece.x[0]
    high = label.x[label.size - 1] + piece.x[piece.size - 1]
    least, most = ahead.x[0], ahead.x[ahead.size - 1]
    if low > most + SLACK or high < least - SLACK:
        return False
    reach, promise = new.reach, new.promise
    combine(label, piece, reach)
    integrate(reach, label.cost[0] + piece.cost[0] + start)
    low, high = reach.x[0], reach.x[reach.size - 1]
    low, high = min(max(low, least), high), max(min(high, most), low)
    add(reach, ahead, low, high, promise)
    integrate(promise, cost_at(reach, low) + cost_at(ahead, low))
    best, new.least = tangent(promise, 0.0)
    if new.least >= cutoff:
        return False
    for i in range(promise.size):
        # A tangent lies below a convex cost, so no state is lost where it meets the cutoff.
        x, slope, over = promise.x[i], promise.y[i], promise.cost[i] - cutoff
        if over > 0 and slope < 0:
            low = max(low, min(x - over / slope, best))
        elif over > 0 and slope > 0:
            high = min(high, max(x - over / slope, best))
    new.probes[0], new.probes[1], new.probes[2] = low, best, high
    return True


@kernel
def _is_dominated(work: Record, new: Record, kept: int, tolerance: float, per_start: float) -> bool:
    for probe in range(3):
        state = new.probes[probe]
        cost, beaten = cost_at(new.promise, state) + tolerance, False
        for i in range(kept):
            other = work.candidates[work.order[i]]
            if other.probes[0] - SLACK <= state <= other.probes[2] + SLACK:
                beaten = cost_at(other.promise, state) + (new.is_on > other.is_on) * per_start <= cost
                if beaten:
                    break
        if not beaten:
            return False
    return True


@inline
def _carry(task: Record, cell: Record, work: Record, new: Record, drift: float, label: Record) -> None:
    """Let a candidate's states spill, add their cost, and let them drift into the next slot."""
    reach, low, high = new.reach, new.probes[0], new.probes[2]
    if task.spill < NEVER and high > cell.high:
        combine(reach, work.spilling, work.spilled)
        integrate(work.spilled, reach.cost[0] + task.spill * MOST_SPILLED)
        reach, low, high = work.spilled, min(low, cell.high), cell.high
    label.size = 0
    cut(reach, low, high, label)
    if label.size > LABEL_POINTS:
        thin(label, LABEL_POINTS // 2)
    label.cost[0] = cost_at(reach, low) + state_cost(task, cell, low)
    for i in range(label.size):
        label.y[i] = (label.y[i] + 2 * task.weight * (label.x[i] - cell.comfort) + cell.price) / task.keep
        label.x[i] = task.keep * label.x[i] + drift


@kernel
def search_envelope(
    home: Record,
    task: Record,
    stages: Record,
    root: Record,
    work: Record,
    width: int,
    cutoff: float,
    out: Record,
) -> bool:
    """Put each slot's piece in `out`, for the best plan below `cutoff`; say whether there is one."""
    candidates, order, kept = work.candidates, work.order, 1
    work.labels[0].size, work.labels[0].cost[0] = 0, 0.0
    push(work.labels[0], task.keep * task.initial + drift_of(home, task, task.first), 0.0)
    work.were_on[0], work.spilling.size = task.was_on, 0
    push(work.spilling, -MOST_SPILLED, -task.spill)
    push(work.spilling, 0.0, -task.spill)
    for t in range(task.first, task.stop):
        cost_ahead(root, t, work.ahead)
        count = 0
        for parent in range(kept):
            for piece in range(stages[t].count):
                new = candidates[count]
                new.is_on = stages[t].is_on[piece]
                start = (new.is_on > work.were_on[parent]) * task.per_start
                if _extend(work.labels[parent], stages[t].pieces[piece], start, work.ahead, cutoff, new):
                    new.parent, new.piece, place = parent, piece, count
                    while place > 0 and candidates[order[place - 1]].least > new.least:
                        order[place] = order[place - 1]
                        place -= 1
                    order[place] = count
                    count += 1
        if count == 0:
            return False
        kept, drift = 0, drift_of(home, task, min(t + 1, task.stop - 1))
        for i in range(count):
            new = candidates[order[i]]
            if kept < width and not _is_dominated(work, new, kept, 1e-5 * home.scale, task.per_start):
                _carry(task, home.cells[task.cell + t], work, new, drift, work.labels[kept])
                work.were_on[kept] = new.is_on
                order[kept], work.parents[t, kept], work.pieces[t, kept] = order[i], new.parent, new.piece
                kept += 1
    best = 0
    for t in range(task.stop - 1, task.first - 1, -1):
        out[t], best = work.pieces[t, best], work.parents[t, best]
    return True
