"""On/off reservoirs: dynamic programming over the states that whole steps reach.

Each label holds its true state, so a plan keeps its bounds. A store's states lie on a lattice, and the
result is exact. A leak scatters them, and of those that share a bucket only the most promising goes on.
"""

import numpy as np

from loadweave_household.fast.curves import CURVE, cost_from
from loadweave_household.fast.jit import Record, kernel
from loadweave_household.fast.layout import record
from loadweave_household.fast.relaxation import SLACK, cost_ahead

LABELS = 1 << 20
BUCKETS = 2048

LABEL = record(state=float, cost=float, promise=float, parent=np.int32, piece=np.int32)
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
    labels[0].state, labels[0].cost = task.initial, 0.0
    step = max(task.charge_max * task.charge_gain, task.discharge_max * task.discharge_gain, SLACK)
    for t in range(task.first, task.stop):
        stage, drift = stages[t], home.cells[task.cell + t].drift
        cost_ahead(root, t, ahead)
        # Labels are in order of state, and pieces in order of move.
        low = max(task.keep * labels[begin].state + drift + stage.pieces[0].x[0], ahead.x[0]) - SLACK
        high = task.keep * labels[end - 1].state + drift + stage.pieces[stage.count - 1].x[0]
        high = min(high, ahead.x[ahead.size - 1]) + SLACK
        count = min(max(wanted, int(2 * (high - low) / step)), BUCKETS, (LABELS - end) // (task.stop - t))
        for i in range(count):
            work.buckets[i].promise = cutoff
        for piece in range(stage.count):
            point, move, move_cost = 0, stage.pieces[piece].x[0], stage.pieces[piece].cost[0]
            for parent in range(begin, end):
                state = task.keep * labels[parent].state + drift + move
                if not low <= state < high:
                    continue
                point, rest = cost_from(ahead, point, state)
                cost = labels[parent].cost + move_cost
                new = work.buckets[min(int((state - low) / (high - low) * count), count - 1)]
                if cost + rest < new.promise:
                    new.state, new.promise, new.parent, new.piece = state, cost + rest, parent, piece
                    new.cost = cost + task.weight * (state - task.comfort) ** 2
        begin = end
        for i in range(count):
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
