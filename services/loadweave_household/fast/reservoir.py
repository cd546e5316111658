"""Reservoirs: branch and bound on the slots whose convex plan falls in a gap below a minimum power."""

import numpy as np

from loadweave_household.fast.connection import set_power
from loadweave_household.fast.jit import Record, clip, inline, kernel, spliced
from loadweave_household.fast.layout import NEVER, SLOTS, record
from loadweave_household.fast.relaxation import CONVEX_WORK, SLACK, allow, move_cost, relax, relaxed_cost
from loadweave_household.fast.replay import TOLERANCE

NODES = 8 * SLOTS
BREADTH = 4
"""Nodes taken best first, before the search dives. At equal prices a plain dive only chases a gap along."""
ROUGH = -np.inf
"""As the gain needed, it takes the convex plan as it is, gaps and all. Such a plan must be replanned."""

# A node narrows one slot's moves. Its bound is its parent's cost until it is visited, and then `NEVER`.
NODE = record(
    parent=np.int64, bound=float, slot=np.int64, low=float, high=float, was_low=float, was_high=float
)
RESERVOIR_WORK = record(
    convex=CONVEX_WORK,
    nodes=(NODE, NODES),
    count=np.int64,
    path=(np.int64, NODES),
    extra_slots=np.int64,  # Work allowed beyond `BREADTH`, as nodes times the task's length.
)


@kernel
def _present_cost(home: Record, task: Record, work: Record) -> float:
    """What the plan in hand costs on the stage curves, or `NEVER` if it breaks a rule."""
    total, state = 0.0, task.initial
    for t in range(task.first, task.stop):
        cell, power_kw = home.cells[task.cell + t], home.power_kw[task.cell + t]
        move = power_kw * (task.charge_gain if power_kw > 0 else task.discharge_gain)
        state = task.keep * state + cell.drift + move
        in_gap = power_kw != 0 and TOLERANCE - task.discharge_min < power_kw < task.charge_min - TOLERANCE
        if in_gap or not cell.low - TOLERANCE <= state <= cell.high + TOLERANCE:
            return NEVER
        total += task.weight * (state - task.comfort) ** 2 + move_cost(work, t, move)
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
        if spans_peak and move_cost(work, t, move) > relaxed_cost(work, t, move) + tolerance:
            return t, 0.0, 0.0
    return -1, 0.0, 0.0


@kernel
def _adopt(home: Record, task: Record, work: Record, rough: bool) -> None:
    for t in range(task.first, task.stop):
        move, power_kw = work.move[t], 0.0
        if move > SLACK:
            power_kw = clip(move / task.charge_gain, 0.0 if rough else task.charge_min, task.charge_max)
        elif move < -SLACK:
            power_kw = -clip(
                -move / task.discharge_gain, 0.0 if rough else task.discharge_min, task.discharge_max
            )
        set_power(home, task, t, power_kw)


@kernel
def _branch(tree: Record, parent: int, bound: float, t: int, below: float, above: float) -> None:
    """Open a node on each side of a gap, the nearer one last."""
    work = tree.convex
    up_is_nearer = above - work.move[t] < work.move[t] - below
    for up in (not up_is_nearer, up_is_nearer):
        node = tree.nodes[tree.count]
        node.parent, node.bound, node.slot = parent, bound, t
        node.was_low, node.was_high = work.low[t], work.high[t]
        node.low, node.high = (above, work.high[t]) if up else (work.low[t], below)
        tree.count += 1


@inline
def _next_node(tree: Record, cutoff: float, diving: bool) -> int:
    """The latest open node if diving, and otherwise the one of least bound; 0 if there is none."""
    found = 0
    for node in range(tree.count - 1, 0, -1):
        if tree.nodes[node].bound < cutoff - 1e-12:
            found, cutoff = node, tree.nodes[node].bound
            if diving:
                break
    return found


@kernel
def _visit(task: Record, tree: Record, node: int, previous: int) -> int:
    """Narrow the slots' moves to a node's, and return the first slot that differs from `previous`."""
    changed_from, depth = task.stop - 1, 0
    while node != previous:  # Up to the common ancestor. A parent's number is below its child's.
        if previous > node:
            left = tree.nodes[previous]
            allow(tree.convex, left.slot, left.was_low, left.was_high)
            changed_from, previous = min(changed_from, left.slot), left.parent
        else:
            tree.path[depth] = node
            depth, node = depth + 1, tree.nodes[node].parent
    for i in range(depth - 1, -1, -1):
        entered = tree.nodes[tree.path[i]]
        allow(tree.convex, entered.slot, entered.low, entered.high)
        changed_from = min(changed_from, entered.slot)
    return changed_from


@spliced
def plan_reservoir(home: Record, task: Record, tree: Record, gain_needed: float) -> bool:
    """Replan on the traced stages, and refresh the shadow prices; say whether the plan changed.

    A plan that saves less than `gain_needed` is ignored.
    """
    work, length, tolerance = tree.convex, task.stop - task.first, 1e-3 * home.scale
    cutoff = _present_cost(home, task, work) - max(gain_needed, 1e-12 * home.scale)
    breadth = BREADTH + tree.extra_slots // length
    node, tree.count, changed, changed_from = 0, 1, False, task.first
    for visited in range(min(breadth + 40 * length, NODES // 2 - 1)):
        bound = relax(home, task, work, changed_from)
        tree.nodes[node].bound = NEVER
        if node == 0 and bound < NEVER:
            for t in range(task.first, task.stop):
                home.worth[task.cell + t] = work.worth[t]
        t, below, above = _find_gap(task, work, tolerance) if bound < cutoff else (-1, 0.0, 0.0)
        if t >= 0 and gain_needed != ROUGH:
            _branch(tree, node, bound, t, below, above)
        else:
            if bound < cutoff:
                _adopt(home, task, work, t >= 0)
                changed, cutoff = True, bound - tolerance
            # A dive ends at its first leaf. It backs out of dead ends, for longer if there is no plan.
            if visited > breadth and (
                bound < NEVER or (cutoff < NEVER / 2 and visited > breadth + 2 * length)
            ):
                break
        following = _next_node(tree, cutoff, visited > breadth)
        if following == 0:
            break
        changed_from, node = _visit(task, tree, following, node), following
        if bound >= NEVER:
            changed_from = task.first
    return changed
