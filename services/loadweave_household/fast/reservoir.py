"""Reservoirs: solve on the stages' hulls, round that plan, and search the pieces if rounding loses."""

import numpy as np

from loadweave_household.fast.connection import set_power
from loadweave_household.fast.curves import cost_at
from loadweave_household.fast.envelope import ENVELOPE_WORK, WIDEST, search_envelope
from loadweave_household.fast.jit import Record, clip, kernel
from loadweave_household.fast.lattice import LATTICE_WORK, search_lattice
from loadweave_household.fast.layout import NEVER, SLOTS, record
from loadweave_household.fast.mass import follow_true_mass
from loadweave_household.fast.relaxation import CONVEX, SLACK, relax
from loadweave_household.fast.stages import STAGE

ROUGH = -np.inf
"""As the cost to beat, it takes the convex plan as it is, gaps and all. Such a plan must be replanned."""
ROUNDINGS = 3
"""Rounding one slot may open a gap in another. At equal prices that never ends, so then all are fixed."""
LOSS_ALLOWED = 0.04
"""What rounding may lose without a search, in units of the home's scale, divided by the width."""
BUCKETS_PER_WIDTH = 16  # A label of the lattice is about that much less work than one of the envelope.

RESERVOIR_WORK = record(
    stages=(STAGE, SLOTS),
    root=CONVEX,
    fixed=CONVEX,
    lattice=LATTICE_WORK,
    envelope=ENVELOPE_WORK,
    width=np.int64,  # How hard to search.
)


@kernel
def _round(
    task: Record, stages: Record, plan: Record, out: Record, tolerance: float, everywhere: bool
) -> int:
    """Fix the nearest piece wherever a move cannot be made at the hull's cost. Returns the last such slot."""
    last = -1
    for t in range(task.first, task.stop):
        stage, move = stages[t], plan.move[t]
        out[t] = plan.piece[t]
        if stage.count == 1 or out[t] != stage.hull:
            continue
        nearest, distance = 0, NEVER
        for i in range(stage.count):
            piece = stage.pieces[i]
            away = max(piece.x[0] - move, move - piece.x[piece.size - 1])
            if away < distance:
                nearest, distance = i, away
        loss = cost_at(stage.pieces[nearest], move) - cost_at(stage.pieces[stage.hull], move)
        if everywhere or distance > SLACK or loss > tolerance:
            out[t], last = nearest, t
    return last


@kernel
def _adopt(home: Record, task: Record, plan: Record, rough: bool) -> None:
    if task.to_state > 0 and not rough:
        follow_true_mass(home, task, plan)
    for t in range(task.first, task.stop):
        move, power_kw = plan.move[t] / home.cells[task.cell + t].boost, 0.0
        if move > SLACK:
            power_kw = clip(move / task.charge_gain, 0.0 if rough else task.charge_min, task.charge_max)
        elif move < -SLACK:
            power_kw = -clip(
                -move / task.discharge_gain, 0.0 if rough else task.discharge_min, task.discharge_max
            )
        set_power(home, task, t, power_kw)


@kernel
def _with_starts(task: Record, plan: Record, cost: float) -> float:
    was_on = bool(task.was_on)
    for t in range(task.first, task.stop if task.per_start > 0 else 0):
        on = (plan.move[t] if task.charge_max > 0 else -plan.move[t]) > SLACK
        cost += (on and not was_on) * task.per_start
        was_on = on
    return cost


@kernel
def _dive(home: Record, task: Record, work: Record) -> float:
    """Round and solve again until no gap is left, and return the cost."""
    fixed, last, cost = work.fixed, task.stop - 1, NEVER
    for rounding in range(1, ROUNDINGS + 2):
        cost = relax(home, task, work.stages, fixed, last)
        if cost >= NEVER:
            break
        last = _round(task, work.stages, fixed, fixed.piece, 1e-4 * home.scale, False)
        if last < 0:
            break
        if rounding == ROUNDINGS:
            last = max(last, _round(task, work.stages, fixed, fixed.piece, 0.0, True))
    return _with_starts(task, fixed, cost)


@kernel
def plan_reservoir(home: Record, task: Record, work: Record, cutoff: float) -> bool:
    """Refresh the shadow prices, and take a plan below `cutoff` on the traced stages, if there is one."""
    stages, root, fixed, last = work.stages, work.root, work.fixed, task.stop - 1
    for t in range(task.first, task.stop):
        root.piece[t] = stages[t].hull
    bound = relax(home, task, stages, root, last)
    if bound >= NEVER:
        return False
    for t in range(task.first, task.stop):
        home.worth[task.cell + t] = root.worth[t]
    if bound >= cutoff and cutoff != ROUGH:
        return False
    # A mass corrects the moves afterwards, which must then stay within their pieces.
    gapless = _round(task, stages, root, fixed.piece, 1e-4 * home.scale, task.to_state > 0) < 0
    if cutoff == ROUGH or (gapless and task.per_start == 0):
        _adopt(home, task, root, cutoff == ROUGH)
        return True
    cost = _dive(home, task, work)
    changed = cost < cutoff
    if changed:
        _adopt(home, task, fixed, False)
        cutoff = cost
    width = work.width
    while cutoff - bound > LOSS_ALLOWED * home.scale / width:
        if task.level_count:
            buckets = BUCKETS_PER_WIDTH * width
            found = search_lattice(home, task, stages, root, work.lattice, buckets, cutoff, fixed.piece)
        else:
            below = cutoff - 1e-4 * home.scale
            found = search_envelope(home, task, stages, root, work.envelope, width, below, fixed.piece)
        if found and _with_starts(task, fixed, relax(home, task, stages, fixed, last)) < cutoff:
            _adopt(home, task, fixed, False)
            return True
        if cutoff < NEVER / 2 or width == WIDEST:
            break
        width = WIDEST  # There is no plan yet.
    return changed
