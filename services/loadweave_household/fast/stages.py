"""What each move of a reservoir costs in one slot. A *move* is the change of state that its power makes.

The cost comes in convex pieces. They lie apart where a minimum power leaves a gap, and meet in a peak where
it pays to waste energy. Their convex hull bridges both.
"""

import numpy as np

from loadweave_household.fast.connection import tie_break
from loadweave_household.fast.curves import CURVE, area, cut, integrate, push, tangent
from loadweave_household.fast.jit import Record, inline, kernel
from loadweave_household.fast.layout import NEVER, record
from loadweave_household.fast.replay import TOLERANCE

PIECES = 3  # Discharging, resting and charging.
STAGE_POINTS = 40
BRIDGE_STEPS = 30  # One is enough on a convex price, and a few over a peak.

STAGE = record(count=np.int64, hull=np.int64, pieces=(CURVE, PIECES + 1))
"""`pieces[hull]` is the hull, which is the only piece if there is just one."""

OUTLET = record(others_kw=float, low_kw=float, high_kw=float, tie=float, part=CURVE)
"""A slot as one reservoir meets it: the others' load, and the whole load that the connection allows."""


@inline
def power_cost(price: Record, outlet: Record, power_kw: float) -> float:
    load_kw = outlet.others_kw + power_kw
    if power_kw > 0:
        return area(price, outlet.others_kw, load_kw) + outlet.tie * power_kw
    return -area(price, load_kw, outlet.others_kw) - outlet.tie * power_kw if power_kw else 0.0


@kernel
def _add_range(
    stage: Record, price: Record, outlet: Record, least_kw: float, most_kw: float, gain: float
) -> None:
    """Add the powers of a range that the connection allows: to the last piece, if that stays convex."""
    others_kw, part = outlet.others_kw, outlet.part
    least, most = others_kw + least_kw, others_kw + most_kw
    if least > outlet.high_kw + TOLERANCE / 4 or most < outlet.low_kw - TOLERANCE / 4:
        return
    low, high = min(max(least, outlet.low_kw), most), max(min(most, outlet.high_kw), least)
    part.size = 0
    cut(price, low, high, part)
    tie, move = outlet.tie if least_kw >= 0 else -outlet.tie, (low - others_kw) * gain
    piece = stage.pieces[max(stage.count - 1, 0)]
    meets = stage.count > 0 and piece.x[piece.size - 1] >= move
    if meets and part.size == 1:
        return
    if meets and piece.size == 1:
        piece.size = 0
    elif not meets or (part.y[0] + tie) / gain < piece.y[piece.size - 1]:
        piece = stage.pieces[stage.count]
        stage.count += 1
        piece.size, piece.cost[0] = 0, power_cost(price, outlet, low - others_kw)
    slope = -NEVER
    for i in range(part.size):
        slope = max((part.y[i] + tie) / gain, slope)  # Rounding must not make it fall.
        push(piece, (part.x[i] - others_kw) * gain, slope)
    integrate(piece, piece.cost[0])


@kernel
def _bridge(left: Record, right: Record, hull: Record) -> None:
    """The convex hull of two pieces, by Newton's method on the slope of their common tangent.

    `left` may be `hull` itself.
    """
    last = left.size - 1
    left_x, right_x = left.x[last], right.x[0]
    slope = (left.y[last] + right.y[0]) / 2
    if right_x > left_x:
        slope = (right.cost[0] - left.cost[last]) / (right_x - left_x)
    below, above = -NEVER, NEVER
    for _ in range(BRIDGE_STEPS):
        left_x, left_cost = tangent(left, slope)
        right_x, right_cost = tangent(right, slope)
        miss = right_cost - left_cost - slope * (right_x - left_x)
        if right_x <= left_x or abs(miss) <= 1e-12 * (abs(left_cost) + abs(right_cost)):
            break
        below, above = (slope, above) if miss > 0 else (below, slope)
        slope += miss / (right_x - left_x)
        if not below <= slope <= above:
            slope = (below + above) / 2
    size = 0
    while size <= last and left.y[size] < slope and left.x[size] <= left_x:
        hull.x[size], hull.y[size] = left.x[size], left.y[size]
        size += 1
    hull.size = size
    push(hull, left_x, slope)
    push(hull, right_x, slope)
    for i in range(right.size):
        if right.y[i] >= slope and right.x[i] >= right_x:
            push(hull, right.x[i], right.y[i])
    integrate(hull, left.cost[0])


@kernel
def _take_hull(stage: Record) -> None:
    stage.hull = PIECES if stage.count > 1 else 0
    for i in range(1, stage.count):
        _bridge(stage.pieces[PIECES if i > 1 else 0], stage.pieces[i], stage.pieces[PIECES])


@kernel
def trace_stage(home: Record, task: Record, t: int, price: Record, outlet: Record, stage: Record) -> bool:
    """Turn the price curve of a slot's load into the cost of each move; say whether any move is allowed."""
    stage.count, outlet.tie = 0, tie_break(home, t)
    if task.discharge_max > 0:
        _add_range(stage, price, outlet, -task.discharge_max, -task.discharge_min, task.discharge_gain)
    if task.charge_min > 0 or task.charge_max == 0:
        _add_range(stage, price, outlet, 0.0, 0.0, task.charge_gain)
    if task.charge_max > 0:
        _add_range(stage, price, outlet, task.charge_min, task.charge_max, task.charge_gain)
    _take_hull(stage)
    return stage.count > 0


@kernel
def tabulate_stage(home: Record, task: Record, t: int, cost: Record, stage: Record) -> None:
    """The stage of an on/off reservoir, from `cost[level, t]`."""
    stage.count = task.level_count
    for i in range(task.level_count):
        piece, power_kw = stage.pieces[i], home.levels[task.level + i].power_kw
        piece.size = 0
        push(piece, power_kw * (task.charge_gain if power_kw > 0 else task.discharge_gain), 0.0)
        piece.cost[0] = cost[i, t] + tie_break(home, t) * abs(power_kw)
    _take_hull(stage)
