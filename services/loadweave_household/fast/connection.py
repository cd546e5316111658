"""What a slot's load costs at the grid connection: the one place where a home's tasks meet.

This is the short way for a plain home. `metering` has the general one.
"""

from loadweave_household.fast.curves import push
from loadweave_household.fast.jit import Record, clip, inline, kernel
from loadweave_household.fast.layout import FAR_KW, NEVER

ROUNDING_KW = 5e-8
"""The search uses up whatever leeway it has at a limit, so it gets far less than a replay allows."""


@inline
def _discomfort_at_stake(home: Record) -> float:
    """No plan has more discomfort and own costs, but for its tariff."""
    total = 0.0
    for i in range(home.task_count):
        task, worst = home.tasks[i], 0.0
        for level in range(task.level, task.level + task.level_count):
            worst = max(worst, home.levels[level].discomfort)
        for t in range(task.first, task.stop):
            cell = home.cells[task.cell + t]
            furthest = max(cell.high - cell.comfort, cell.comfort - cell.low)
            total += worst + cell.discomfort + task.weight * furthest**2 + task.per_start + task.per_slot_on
            per_unit = abs(cell.price) + (task.spill if task.spill < NEVER else 0.0)
            total += per_unit * (cell.high - cell.low) + task.per_discharge * task.discharge_max
    return total


@kernel
def set_tariff(home: Record) -> None:
    """Derive what the search needs from `linear`, `square` and the limits."""
    total = steepest = 0.0
    for t in range(home.slots):
        home.ideal_kw[t] = clip(_net_at(home, t, 0.0), home.low_kw[t], home.high_kw[t])
        linear = max(abs(home.linear[t]), abs(home.linear[t] + home.import_extra[t]))
        total += linear + home.square[t]
        reach_kw = max(abs(home.low_kw[t]), abs(home.high_kw[t]))
        steepest = max(steepest, linear + home.peak_per_kw + 2 * home.square[t] * reach_kw)
    home.scale = total / home.slots + 1e-4
    home.penalty = 1e3 * (steepest + 1.0) + 2 * _discomfort_at_stake(home)


@inline
def _net_at(home: Record, t: int, price: float) -> float:
    """The net power at which one more kW costs `price`."""
    if home.square[t] > 0:
        return (price - home.linear[t]) / (2 * home.square[t])
    return FAR_KW if price > home.linear[t] else -FAR_KW


@inline
def load_at(home: Record, t: int, price: float) -> float:
    """The load at which one more kW costs `price`."""
    if price > 0:
        return clip(_net_at(home, t, price), home.ideal_kw[t], home.high_kw[t]) + home.pv_kw[t]
    return clip(_net_at(home, t, price), home.low_kw[t], home.ideal_kw[t])


@inline
def net_kw(home: Record, t: int, load_kw: float) -> float:
    """The load less as much PV as it pays to use."""
    return clip(home.ideal_kw[t], load_kw - home.pv_kw[t], load_kw)


@inline
def breach_cost(home: Record, breach_kw: float) -> float:
    """The least breach is charged as a whole kW, so that no saving buys it."""
    # A branch round the read of the penalty would keep its callers' loops from using vector instructions.
    return home.penalty * (1 + breach_kw if breach_kw > ROUNDING_KW else 0.0)


@inline
def slot_cost(home: Record, t: int, load_kw: float) -> float:
    net = net_kw(home, t, load_kw)
    kept = clip(net, home.low_kw[t], home.high_kw[t])
    return (home.linear[t] + home.square[t] * kept) * kept + breach_cost(home, abs(net - kept))


@inline
def tie_break(home: Record, t: int) -> float:
    """A cost per kW too small to matter, but for making equal plans finish early and idle otherwise."""
    return 1e-7 * home.scale * (1 + t / home.slots)


@kernel
def trace_price(home: Record, t: int, curve: Record) -> None:
    """`slot_cost` as a marginal cost curve over the load."""
    low, ideal, high, pv = home.low_kw[t], home.ideal_kw[t], home.high_kw[t], home.pv_kw[t]
    linear, rise = home.linear[t], 2 * home.square[t]
    curve.size = 0
    push(curve, -FAR_KW, -home.penalty)
    push(curve, low, -home.penalty)
    if ideal > low:
        push(curve, low, min(linear + rise * low, 0.0))
        push(curve, ideal, min(linear + rise * ideal, 0.0))
    if pv > 0:
        push(curve, ideal, 0.0)
        push(curve, ideal + pv, 0.0)
    if ideal < high:
        push(curve, ideal + pv, max(linear + rise * ideal, 0.0))
        push(curve, high + pv, max(linear + rise * high, 0.0))
    push(curve, high + pv, home.penalty)
    push(curve, FAR_KW, home.penalty)


@inline
def set_power(home: Record, task: Record, t: int, power_kw: float) -> bool:
    """Change a task's power in one slot; say whether it differs."""
    change = power_kw - home.power_kw[task.cell + t]
    home.power_kw[task.cell + t] = power_kw
    home.load_kw[t] += change
    return change != 0
