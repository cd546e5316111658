"""What a level of power would cost in each slot if the home's stores answered it.

An appliance that the battery feeds can only move if the battery moves with it. So each store offers to
charge, rest or discharge at the shadow price of its energy, and a slot takes the best of the offers.
"""

import numpy as np

from loadweave_household.fast.connection import load_at, slot_cost
from loadweave_household.fast.jit import Record, clip, inline, kernel
from loadweave_household.fast.layout import GROUP, LEVELS, SLOT_FLOATS, SLOTS, record

REST, CHARGE, DISCHARGE = range(3)
SIDES = 2  # Stores that answer in any one slot. Any others hold their power.

OFFER = record(low_kw=SLOT_FLOATS, high_kw=SLOT_FLOATS, price=SLOT_FLOATS, fills_to_kw=SLOT_FLOATS)
OFFERS = record(
    stores=GROUP,
    offers=(OFFER, (SIDES, 3)),
    modes=(np.int64, SIDES),
    firsts=(np.int64, SIDES),  # Outside the slots from here up to `stops`, a side can only rest.
    stops=(np.int64, SIDES),
    sides_taken=(np.int64, SLOTS),
    offered_kw=SLOT_FLOATS,  # The present power of the stores that answer.
    others_kw=SLOT_FLOATS,
    cost=(float, (LEVELS, SLOTS)),
)


@inline
def _offer(home: Record, offer: Record, t: int, low_kw: float, high_kw: float, price: float) -> None:
    offer.low_kw[t], offer.high_kw[t], offer.price[t] = low_kw, high_kw, price
    offer.fills_to_kw[t] = load_at(home, t, price)


@kernel
def collect(home: Record, book: Record, stores: Record, count: int) -> None:
    """Take offers from the first `count` of the tasks numbered in `stores`."""
    book.stores.size = count
    for i in range(count):
        book.stores.tasks[i] = stores[i]
    if not home.is_plain:
        return  # They answer through `metering`.
    for t in range(home.slots):
        book.sides_taken[t] = 0
        book.offered_kw[t] = 0.0
    for side in range(SIDES):
        book.modes[side], book.firsts[side], book.stops[side] = 1, home.slots, 0
        for mode in range(3 if side < count else 1):
            offer = book.offers[side, mode]
            for t in range(home.slots):
                offer.low_kw[t] = offer.high_kw[t] = offer.price[t] = offer.fills_to_kw[t] = 0.0
    for i in range(count):
        task = home.tasks[stores[i]]
        for t in range(max(task.first, home.answer_first), min(task.stop, home.answer_stop)):
            side = book.sides_taken[t]
            if side == SIDES:
                continue
            book.sides_taken[t] += 1
            book.firsts[side], book.stops[side] = min(book.firsts[side], t), max(book.stops[side], t + 1)
            book.offered_kw[t] += home.power_kw[task.cell + t]
            book.modes[side] = max(book.modes[side], 3 if task.discharge_max > 0 else 2)
            worth = home.worth[task.cell + t] * home.cells[task.cell + t].boost
            charge, discharge = book.offers[side, CHARGE], book.offers[side, DISCHARGE]
            _offer(home, charge, t, task.charge_min, task.charge_max, worth * task.charge_gain)
            price = worth * task.discharge_gain + task.per_discharge
            _offer(home, discharge, t, -task.discharge_max, -task.discharge_min, price)


@inline
def _answered_cost(home: Record, a: Record, b: Record, t: int, load_kw: float) -> float:
    """The store that values energy more is served first."""
    a_first = a.price[t] >= b.price[t]
    a_low, a_high, b_low, b_high = a.low_kw[t], a.high_kw[t], b.low_kw[t], b.high_kw[t]
    a_kw = clip(a.fills_to_kw[t] - load_kw - (b_low if a_first else b_high), a_low, a_high)
    b_kw = clip(b.fills_to_kw[t] - load_kw - (a_high if a_first else a_low), b_low, b_high)
    return slot_cost(home, t, load_kw + a_kw + b_kw) - a.price[t] * a_kw - b.price[t] * b_kw


@inline
def _price_load(home: Record, book: Record, first: int, stop: int, added_kw: float, cost: Record) -> None:
    """What each of these slots costs with `added_kw` on top of `book.others_kw`."""
    # Unsigned indices spare the test for a negative one, which lets these loops use vector instructions.
    for t in range(np.uint64(first), np.uint64(stop)):
        cost[t] = slot_cost(home, t, book.others_kw[t] + added_kw)
    for b_mode in range(book.modes[1]):
        side = min(b_mode, 1)
        begin, end = np.uint64(max(first, book.firsts[side])), np.uint64(min(stop, book.stops[side]))
        for a_mode in range(1 - side, book.modes[0]):
            a, b = book.offers[0, a_mode], book.offers[1, b_mode]
            for t in range(begin, end):
                answered = _answered_cost(home, a, b, t, book.others_kw[t] + added_kw)
                cost[t] = answered if answered < cost[t] else cost[t]


@kernel
def price_levels(home: Record, book: Record, task: Record) -> None:
    """Fill `book.cost[level, t]` with the whole slot's cost at each of a task's levels."""
    for t in range(task.first, task.stop):
        book.others_kw[t] = home.load_kw[t] - home.power_kw[task.cell + t] - book.offered_kw[t]
    for level in range(task.level_count):
        power_kw = home.levels[task.level + level].power_kw
        _price_load(home, book, task.first, task.stop, power_kw, book.cost[level])


@kernel
def answered_total(home: Record, book: Record) -> float:
    """What all slots of the plan in hand cost, against the offers collected."""
    cost, total = book.cost[0], 0.0
    for t in range(home.slots):
        book.others_kw[t] = home.load_kw[t] - book.offered_kw[t]
    _price_load(home, book, 0, home.slots, 0.0, cost)
    for t in range(home.slots):
        total += cost[t]
    return total
