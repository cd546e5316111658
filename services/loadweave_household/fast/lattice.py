"""On/off reservoirs: dynamic programming over the states that whole steps reach.

Each label holds its true state, so a plan keeps its bounds. A store's states lie on a lattice, and the
result is exact. A leak scatters them, and of those that share a bucket only the most promising goes on.
"""

import numpy as np

from loadweave_household.fast.curves import CURVE, cost_from
from loadweave_household.fast.jit import Record, kernel
from loadweave_household.fast.layout import NEVER, record
from loadweave_household.fast.relaxation import SLACK, cost_ahead, drift_of
from loadweave_household.fast.replay import state_cost

LABELS = 1 << 20
BUCKETS = 2048

LABEL = record(state=float, cost=float, promise=float, parent=np.int32, piece=np.int16, is_on=np.int16)
"""`promise` is the cost so far plus a bound on the rest."""
LATTICE_WORK = record(labels=(LABEL, LABELS), buckets=(LABEL, BUCKETS), ahead=CURVE)


@kernel
def search_lattice(
    home: Record,
    task: Record,
    stages: Record,
    root: Record,
    work: Record,
    wanted: int,
    cutoff: float,
    out: Record,
) -> bool:
    """Put each slot's piece in `out`, for the best plan below `cutoff`; say whether there is one."""
    labels, ahead, begin, end = work.labels, work.ahead, 0, 1
    labels[0].state, labels[0].cost, labels[0].is_on = task.initial, 0.0, task.was_on
    kinds = 2 if task.per_start > 0 else 1  # With a cost for starting, on and off are kept apart.
    step = max(task.charge_max * task.charge_gain, task.discharge_max * task.discharge_gain, SLACK)
    for t in range(task.first, task.stop):
        stage, drift = stages[t], drift_of(home, task, t)
        cell = home.cells[task.cell + t]
        cost_ahead(root, t, ahead)
        least, most = NEVER, -NEVER
        for parent in range(begin, end):
            least, most = min(least, labels[parent].state), max(most, labels[parent].state)
        low = max(task.keep * least + drift + stage.pieces[0].x[0], ahead.x[0]) - SLACK
        high = (
            min(task.keep * most + drift + stage.pieces[stage.count - 1].x[0], ahead.x[ahead.size - 1])
            + SLACK
        )
        room = min(BUCKETS, (LABELS - end) // (task.stop - t)) // kinds
        count = min(max(wanted, int(2 * (high - low) / step)), room)
        for i in range(count * kinds):
            work.buckets[i].promise = cutoff
        for piece in range(stage.count):
            point, move, move_cost = 0, stage.pieces[piece].x[0], stage.pieces[piece].cost[0]
            on = stage.is_on[piece]
            for parent in range(begin, end):
                state = task.keep * labels[parent].state + drift + move
                if not low <= state < high:
                    continue
                # Labels are in order of state, but for those that share a bucket.
                point, rest = cost_from(ahead, point if point and ahead.x[point - 1] < state else 0, state)
                cost = labels[parent].cost + move_cost + (on > labels[parent].is_on) * task.per_start
                promise, spilled = cost + rest, max(state - cell.high, 0.0) if task.spill < NEVER else 0.0
                state -= spilled
                bucket = min(int(max(state - low, 0.0) / (high - low) * count), count - 1)
                new = work.buckets[bucket * kinds + on * (kinds - 1)]
                if promise < new.promise:
                    new.state, new.promise, new.parent, new.piece, new.is_on = (
                        state,
                        promise,
                        parent,
                        piece,
                        on,
                    )
                    new.cost = cost + task.spill * spilled + state_cost(task, cell, state)
        begin = end
        for i in range(count * kinds):
            if work.buckets[i].promise < cutoff:
                labels[end] = work.buckets[i]
                end += 1
        if begin == end:
            return False
    best = begin
    for i in range(begin, end):
        best = i if labels[i].cost < labels[best].cost else best
    for t in range(task.stop - 1, task.first - 1, -1):
        out[t], best = labels[best].piece, labels[best].parent
    return True
