"""What a slot costs at the meter: the signal, the home's own tariff, its inverter and its batteries' rules.

An export that earns more than an import costs is not convex, and nor is a battery that may charge only while
the home exports. Each *side* of the meter is convex, so such a slot is split, and the cheaper side counts.
"""

import numpy as np

from loadweave_household.fast.connection import breach_cost
from loadweave_household.fast.curves import CURVE, combine, cost_at, cut, integrate, push
from loadweave_household.fast.jit import Record, clip, inline, kernel
from loadweave_household.fast.layout import FAR_KW, NEVER, SLOTS, record
from loadweave_household.fast.offers import SIDES
from loadweave_household.fast.outlets import OUTLET, load_cost
from loadweave_household.fast.replay import TOLERANCE

FIRM = -1.0
"""The stiffness of partners that hold their power."""
EXPORTS, IMPORTS, EITHER = range(3)
SPLIT_STEPS = 12

METER = record(
    prices=(CURVE, SLOTS),  # Of a plain home, with no partner answering.
    sides=(OUTLET, 2),
    is_split=np.int64,
    split_kw=float,  # The load above which importing is the cheaper side.
    is_breached=np.int64,  # By the power last given to `power_cost`.
    answering=(np.int64, SIDES),
    answer=CURVE,
    grid=(CURVE, SIDES + 2),  # The grid's side of the inverter, with more and more added.
    sun=(CURVE, SIDES + 2),
)


@kernel
def _batteries(home: Record, t: int, moving: Record, count: int, also: int) -> tuple[float, float, float]:
    """The power behind the inverter, and the bounds that batteries put on the net power.

    The task `also` and the first `count` of `moving` are left out.
    """
    behind_kw, low_kw, high_kw = 0.0, -FAR_KW, FAR_KW
    for i in range(home.battery_count):
        index = home.batteries[i]
        task, holds = home.tasks[index], index != also
        for j in range(count):
            holds &= moving[j] != index
        power_kw = home.power_kw[task.cell + t] if holds and task.first <= t < task.stop else 0.0
        behind_kw += power_kw * task.behind_inverter
        high_kw = 0.0 if power_kw > TOLERANCE and not task.from_grid else high_kw
        low_kw = 0.0 if power_kw < -TOLERANCE and not task.to_grid else low_kw
    return behind_kw, low_kw, high_kw


@inline
def _net_cost(home: Record, t: int, net_kw: float) -> float:
    return (home.linear[t] + home.square[t] * net_kw) * net_kw + home.import_extra[t] * max(net_kw, 0.0)


@kernel
def best_net(home: Record, t: int) -> tuple[float, float]:
    """The net power of the plan in hand with as much PV as it pays to use, and its cost."""
    behind_kw, low_kw, high_kw = _batteries(home, t, home.batteries, 0, -1)
    least_used = clip(behind_kw - home.inverter_high_kw[t], 0.0, home.pv_kw[t])
    most_used = clip(behind_kw - home.inverter_low_kw[t], 0.0, home.pv_kw[t])
    least, most = home.load_kw[t] - most_used, home.load_kw[t] - least_used
    through_kw = behind_kw - most_used
    overload_kw = abs(through_kw - clip(through_kw, home.inverter_low_kw[t], home.inverter_high_kw[t]))
    # A battery's rule comes before any room or cap.
    low_kw, high_kw = clip(home.low_kw[t], low_kw, high_kw), clip(home.high_kw[t], low_kw, high_kw)
    best, best_cost = 0.0, NEVER
    for side in range(2):
        linear = home.linear[t] + side * home.import_extra[t]
        wanted = -linear / (2 * home.square[t]) if home.square[t] > 0 else FAR_KW if linear < 0 else -FAR_KW
        wanted = max(wanted, 0.0) if side == IMPORTS else min(wanted, 0.0)
        net = clip(clip(wanted, low_kw, high_kw), least, most)
        kept = clip(net, low_kw, high_kw)
        cost = _net_cost(home, t, kept) + breach_cost(home, abs(net - kept) + overload_kw)
        if cost < best_cost:
            best, best_cost = net, cost
    return best, best_cost


@kernel
def keeps_its_rules(home: Record, t: int, net_kw: float) -> bool:
    """Whether the plan in hand suits the inverter and the batteries, at this net power."""
    behind_kw, low_kw, high_kw = _batteries(home, t, home.batteries, 0, -1)
    through_kw = behind_kw - (home.load_kw[t] - net_kw)
    fits = home.inverter_low_kw[t] - TOLERANCE <= through_kw <= home.inverter_high_kw[t] + TOLERANCE
    return fits and low_kw - TOLERANCE <= net_kw <= high_kw + TOLERANCE


@kernel
def _trace_answer(home: Record, store: Record, t: int, stiffness: float, side: int, curve: Record) -> None:
    """How much load a partner would take off the grid at each price. Its cost is 0 at rest."""
    power_kw = home.power_kw[store.cell + t]
    worth = home.worth[store.cell + t] * home.cells[store.cell + t].boost
    charge_kw = store.charge_max if store.from_grid or side != IMPORTS else 0.0
    discharge_kw = store.discharge_max if store.to_grid or side != EXPORTS else 0.0
    charge_price = worth * store.charge_gain + stiffness * power_kw
    discharge_price = worth * store.discharge_gain + store.per_discharge + stiffness * power_kw
    if store.charge_max > 0:
        discharge_price = max(discharge_price, charge_price)
    else:
        charge_price = discharge_price
    curve.size = 0
    push(curve, -charge_kw, charge_price - stiffness * charge_kw)
    push(curve, 0.0, charge_price)
    push(curve, 0.0, discharge_price)
    push(curve, discharge_kw, discharge_price + stiffness * discharge_kw)
    curve.cost[0] = -charge_kw * (charge_price - stiffness * charge_kw / 2)


@inline
def _trace_net(home: Record, t: int, low_kw: float, high_kw: float, curve: Record) -> None:
    linear, extra, rise = home.linear[t], home.import_extra[t], 2 * home.square[t]
    curve.size, curve.cost[0] = 0, _net_cost(home, t, low_kw)
    if low_kw < 0:
        push(curve, low_kw, linear + rise * low_kw)
        push(curve, min(high_kw, 0.0), linear + rise * min(high_kw, 0.0))
    if high_kw > 0 or low_kw >= 0:
        push(curve, max(low_kw, 0.0), linear + extra + rise * max(low_kw, 0.0))
        push(curve, high_kw, linear + extra + rise * high_kw)


@kernel
def _joined(first: Record, second: Record, out: Record) -> Record:
    combine(first, second, out)
    out.cost[0] = first.cost[0] + second.cost[0]
    return out


@kernel
def _confined(home: Record, curve: Record, low: float, high: float, out: Record) -> Record:
    """The part of a curve that passes the inverter, or else its nearest point, at a penalty."""
    least, most = curve.x[0], curve.x[curve.size - 1]
    if low <= least and most <= high:
        return curve
    integrate(curve, curve.cost[0])
    out.size = 0
    cut(curve, clip(low, least, most), clip(high, least, most), out)
    out.cost[0] = cost_at(curve, out.x[0]) + breach_cost(home, max(low - most, least - high))
    return out


@kernel
def _trace_side(
    home: Record, meter: Record, t: int, index: int, count: int, stiffness: float, side: int
) -> None:
    """Join the grid, the PV and the first `count` of those answering. The inverter stands between them."""
    outlet = meter.sides[1 if side == IMPORTS else 0]
    behind_kw, low_kw, high_kw = _batteries(home, t, meter.answering, count, index)
    low_kw, high_kw = 0.0 if side == IMPORTS else low_kw, 0.0 if side == EXPORTS else high_kw
    grid, sun = meter.grid[0], meter.sun[0]
    _trace_net(home, t, clip(home.low_kw[t], low_kw, high_kw), clip(home.high_kw[t], low_kw, high_kw), grid)
    sun.size, sun.cost[0] = 0, 0.0
    push(sun, 0.0, 0.0)
    push(sun, home.pv_kw[t], 0.0)
    for i in range(count):
        store = home.tasks[meter.answering[i]]
        _trace_answer(home, store, t, stiffness, side, meter.answer)
        if store.behind_inverter:
            sun = _joined(sun, meter.answer, meter.sun[i + 1])
        else:
            grid = _joined(grid, meter.answer, meter.grid[i + 1])
    least_kw, most_kw = home.inverter_low_kw[t], home.inverter_high_kw[t]
    if home.tasks[index].behind_inverter:
        in_front_kw = outlet.others_kw - behind_kw
        grid = _confined(home, grid, in_front_kw + least_kw, in_front_kw + most_kw, meter.grid[SIDES + 1])
    else:
        sun = _confined(home, sun, behind_kw - most_kw, behind_kw - least_kw, meter.sun[SIDES + 1])
    whole = grid if sun.size == 1 and sun.x[0] == sun.cost[0] == 0 else _joined(grid, sun, meter.answer)
    outlet.low_kw, outlet.high_kw = whole.x[0], whole.x[whole.size - 1]
    outlet.known_kw, outlet.known_cost = whole.x[0], whole.cost[0]
    price = outlet.price
    price.size = 0
    push(price, -FAR_KW, -home.penalty)
    push(price, outlet.low_kw, -home.penalty)
    for i in range(whole.size):
        push(price, whole.x[i], clip(whole.y[i], -home.penalty, home.penalty))
    push(price, outlet.high_kw, home.penalty)
    push(price, FAR_KW, home.penalty)


@kernel
def _split_kw(exports: Record, imports: Record) -> float:
    """Where the two sides cost the same. Their difference never falls, so regula falsi finds it."""
    low, high = max(exports.low_kw, imports.low_kw), min(exports.high_kw, imports.high_kw)
    if low >= high:
        return (low + high) / 2
    below = load_cost(exports, exports.price, low) - load_cost(imports, imports.price, low)
    above = load_cost(exports, exports.price, high) - load_cost(imports, imports.price, high)
    middle = high if above <= 1e-12 else low
    for step in range(SPLIT_STEPS if below < -1e-12 and above > 1e-12 else 0):
        middle = (low + high) / 2 if step % 3 == 2 else low - below * (high - low) / (above - below)
        difference = load_cost(exports, exports.price, middle) - load_cost(imports, imports.price, middle)
        if abs(difference) < 1e-9:
            break
        if difference < 0:
            low, below = middle, difference
        else:
            high, above = middle, difference
    return middle


@kernel
def trace_meter(
    home: Record, meter: Record, t: int, index: int, partners: Record, stiffness: float, limited: bool
) -> Record:
    """Set up the slot as task `index` meets it, and return the price curve of `meter.sides[0]`.

    Its `partners` answer at their shadow prices, plus `stiffness` per kW moved. Unless it is `limited`,
    passing a limit is only dear.
    """
    task, outlet, count = home.tasks[index], meter.sides[0], 0
    others_kw, minds = home.load_kw[t] - home.power_kw[task.cell + t], not (task.from_grid and task.to_grid)
    answered = stiffness != FIRM and home.answer_first <= t < home.answer_stop
    for i in range(partners.size if answered else 0):
        store = home.tasks[partners.tasks[i]]
        if partners.tasks[i] != index and store.first <= t < store.stop and count < SIDES:
            meter.answering[count] = partners.tasks[i]
            count += 1
            others_kw -= home.power_kw[store.cell + t]
            minds |= not (store.from_grid and store.to_grid)
    outlet.others_kw = meter.sides[1].others_kw = others_kw
    meter.is_split = minds or (home.import_extra[t] < 0 and home.low_kw[t] < 0 < home.high_kw[t])
    price = outlet.price
    if home.is_plain:
        price, outlet.known_kw, outlet.known_cost = meter.prices[t], others_kw, 0.0
        outlet.low_kw, outlet.high_kw = home.low_kw[t], home.high_kw[t] + home.pv_kw[t]
        for i in range(count):
            store = home.tasks[meter.answering[i]]
            _trace_answer(home, store, t, stiffness, EITHER, meter.answer)
            price = _joined(price, meter.answer, meter.grid[i])
            outlet.low_kw, outlet.high_kw = (
                outlet.low_kw - store.charge_max,
                outlet.high_kw + store.discharge_max,
            )
    else:
        for side in range(2 if meter.is_split else 1):
            _trace_side(home, meter, t, index, count, stiffness, side if meter.is_split else EITHER)
        if meter.is_split:
            meter.split_kw = _split_kw(outlet, meter.sides[1])
    for side in range(0 if limited else 2):
        meter.sides[side].low_kw, meter.sides[side].high_kw = -FAR_KW, FAR_KW
    return price


@kernel
def power_cost(home: Record, task: Record, meter: Record, price: Record, power_kw: float) -> float:
    """What the traced slot costs at one power of the task, on the cheaper of the sides that it may use."""
    least, load_kw = NEVER, meter.sides[0].others_kw + power_kw
    for side in range(2 if meter.is_split else 1):
        outlet = meter.sides[side]
        barred = power_kw > 0 and not task.from_grid if side == IMPORTS else power_kw < 0 and not task.to_grid
        kept = clip(load_kw, outlet.low_kw, outlet.high_kw)
        breach = breach_cost(home, abs(load_kw - kept))
        cost = NEVER if barred else load_cost(outlet, outlet.price if side else price, kept) + breach
        if cost < least:
            least, meter.is_breached = cost, breach > 0
    return least
