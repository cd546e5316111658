"""What a level of power would cost in each slot if the home's stores answered it.

An appliance that the battery feeds can only move if the battery moves with it. So each store offers to
charge, rest or discharge at the shadow price of its energy, and a slot takes the best of the offers.
"""

import numpy as np

from loadweave_household.fast.connection import load_at, slot_cost
from loadweave_household.fast.jit import Record, clip, inline, kernel
from loadweave_household.fast.layout import GROUP, LEVELS, NEVER, SLOT_FLOATS, SLOTS, record

REST, CHARGE, DISCHARGE = range(3)
SIDES = 2  # Stores that answer in any one slot. Any others hold their power.

OFFER = record(low_kw=SLOT_FLOATS, high_kw=SLOT_FLOATS, price=SLOT_FLOATS, fills_to_kw=SLOT_FLOATS)
OFFERS = record(
    stores=GROUP,
    offers=(OFFER, (SIDES, 3)),
    modes=(np.int64, SIDES),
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
        book.modes[side] = 1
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


@kernel
def price_levels(home: Record, book: Record, task: Record) -> None:
    """Fill `book.cost[level, t]` with the whole slot's cost at each of a task's levels."""
    # Unsigned indices spare the test for a negative one, which lets these loops use vector instructions.
    first, stop = np.uint64(task.first), np.uint64(task.stop)
    for t in range(task.first, task.stop):
        book.others_kw[t] = home.load_kw[t] - home.power_kw[task.cell + t] - book.offered_kw[t]
    for level in range(task.level_count):
        power_kw = home.levels[task.level + level].power_kw
        cost = book.cost[level]
        for t in range(first, stop):
            cost[t] = NEVER
        for a_mode in range(book.modes[0]):
            for b_mode in range(book.modes[1]):
                a, b = book.offers[0, a_mode], book.offers[1, b_mode]
                for t in range(first, stop):
                    answered = _answered_cost(home, a, b, t, book.others_kw[t] + power_kw)
                    cost[t] = answered if answered < cost[t] else cost[t]


@kernel
def answered_total(home: Record, book: Record) -> float:
    """What all slots of the plan in hand cost, against the offers collected."""
    cost, slots, total = book.cost[0], np.uint64(home.slots), 0.0
    for t in range(slots):
        cost[t] = NEVER
    for a_mode in range(book.modes[0]):
        for b_mode in range(book.modes[1]):
            a, b = book.offers[0, a_mode], book.offers[1, b_mode]
            for t in range(slots):
                answered = _answered_cost(home, a, b, t, home.load_kw[t] - book.offered_kw[t])
                cost[t] = answered if answered < cost[t] else cost[t]
    for t in range(slots):
        total += cost[t]
    return total
