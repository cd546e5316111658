"""What each move of a reservoir costs in one slot. A *move* is the change of state that its power makes.

The cost comes in convex pieces. They lie apart where a minimum power leaves a gap, and meet in a peak where
it pays to waste energy or where an export earns more than an import costs. Their convex hull bridges both.
"""

import numpy as np

from loadweave_household.fast.connection import ROUNDING_KW, tie_break
from loadweave_household.fast.curves import CURVE, cut, integrate, push, tangent
from loadweave_household.fast.jit import Record, kernel
from loadweave_household.fast.layout import NEVER, record
from loadweave_household.fast.outlets import load_cost
from loadweave_household.fast.replay import is_on

PIECES = 5  # Resting, and discharging and charging on each side of the meter.
STAGE_POINTS = 40
APART_KW = 1e-4
"""Keeps a range apart from resting, where only one of them may be on some side of the meter."""
BRIDGE_STEPS = 30  # One is enough on a convex price, and a few over a peak.

MODE = record(
    least_kw=float,
    most_kw=float,
    gain=float,
    per_kw=float,
    fixed=float,
    is_on=np.int64,
    low_kw=float,
    high_kw=float,
)
"""A range of power with its own costs, and the loads to which it is confined."""
STAGE = record(count=np.int64, hull=np.int64, is_on=(np.int64, PIECES + 1), pieces=(CURVE, PIECES + 1))
"""`pieces[hull]` is the hull, which is the only piece if there is just one."""


@kernel
def _add_range(stage: Record, outlet: Record, price: Record, mode: Record) -> None:
    """Add the powers of a mode that the outlet allows: to the last piece, if that stays convex."""
    others_kw, part = outlet.others_kw, stage.pieces[PIECES]
    least, most = others_kw + mode.least_kw, others_kw + mode.most_kw
    low_kw, high_kw = max(outlet.low_kw, mode.low_kw), min(outlet.high_kw, mode.high_kw)
    if least > high_kw + ROUNDING_KW / 2 or most < low_kw - ROUNDING_KW / 2 or low_kw > high_kw:
        return
    low, high = min(max(least, low_kw), most), max(min(most, high_kw), least)
    part.size = 0
    cut(price, low, high, part)
    piece = stage.pieces[max(stage.count - 1, 0)]
    meets = stage.count > 0 and piece.x[piece.size - 1] >= (low - others_kw) * mode.gain
    if meets and part.size == 1:
        return
    if meets and piece.size == 1:
        piece.size = 0
    elif not meets or (part.y[0] + mode.per_kw) / mode.gain < piece.y[piece.size - 1]:
        piece = stage.pieces[stage.count]
        stage.is_on[stage.count] = mode.is_on
        stage.count += 1
        piece.size = 0
        piece.cost[0] = load_cost(outlet, price, low) + mode.per_kw * (low - others_kw) + mode.fixed
    slope = -NEVER
    for i in range(part.size):
        slope = max((part.y[i] + mode.per_kw) / mode.gain, slope)  # Rounding must not make it fall.
        push(piece, (part.x[i] - others_kw) * mode.gain, slope)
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
def trace_stage(
    home: Record, task: Record, t: int, meter: Record, price: Record, mode: Record, stage: Record
) -> bool:
    """Turn a slot's price into the cost of each move; say whether any move is allowed.

    `price` is the curve of `meter.sides[0]`.
    """
    stage.count, boost, tie = 0, home.cells[task.cell + t].boost, tie_break(home, t)
    apart_kw = APART_KW if meter.is_split and not (task.from_grid and task.to_grid) else 0.0
    charge_min = min(max(task.charge_min, apart_kw), task.charge_max)
    for way in range(-1, 2):
        if way < 0:
            mode.least_kw, mode.most_kw = (
                -task.discharge_max,
                -min(max(task.discharge_min, apart_kw), task.discharge_max),
            )
            mode.gain, mode.per_kw = task.discharge_gain * boost, -tie - task.per_discharge
        else:
            mode.least_kw, mode.most_kw = way * charge_min, way * task.charge_max
            mode.gain, mode.per_kw = task.charge_gain * boost, tie
        if (way and mode.least_kw == mode.most_kw == 0) or (way == 0 and charge_min == 0 < task.charge_max):
            continue
        mode.is_on = is_on(task, mode.least_kw + mode.most_kw)
        mode.fixed = mode.is_on * task.per_slot_on
        exports = not meter.is_split or way >= 0 or task.to_grid
        imports = meter.is_split and (way <= 0 or task.from_grid)
        if exports:
            mode.low_kw, mode.high_kw = -NEVER, meter.split_kw if imports else NEVER
            _add_range(stage, meter.sides[0], price, mode)
        if imports:
            mode.low_kw, mode.high_kw = meter.split_kw if exports else -NEVER, NEVER
            _add_range(stage, meter.sides[1], meter.sides[1].price, mode)
    _take_hull(stage)
    return stage.count > 0


@kernel
def tabulate_stage(home: Record, task: Record, t: int, cost: Record, stage: Record) -> None:
    """The stage of an on/off reservoir, from `cost[level, t]`."""
    stage.count = task.level_count
    for i in range(task.level_count):
        piece, power_kw = stage.pieces[i], home.levels[task.level + i].power_kw
        piece.size = 0
        gain = task.charge_gain if power_kw > 0 else task.discharge_gain
        push(piece, power_kw * gain * home.cells[task.cell + t].boost, 0.0)
        stage.is_on[i] = is_on(task, power_kw)
        own = stage.is_on[i] * task.per_slot_on - task.per_discharge * min(power_kw, 0.0)
        piece.cost[0] = cost[i, t] + own + tie_break(home, t) * abs(power_kw)
    _take_hull(stage)
