"""The steps of the search: replan one task, or all of a kind, against the rest of the home."""

import numpy as np

from loadweave_household.fast.chance import shuffle, uniform
from loadweave_household.fast.choice import plan_choice
from loadweave_household.fast.connection import trace_price
from loadweave_household.fast.curves import CURVE, combine, push
from loadweave_household.fast.cycle import CYCLE_WORK, plan_cycle
from loadweave_household.fast.jit import Record, kernel
from loadweave_household.fast.layout import CHOICE, CYCLE, SLOTS, TASKS, record
from loadweave_household.fast.offers import OFFERS, SIDES, price_levels
from loadweave_household.fast.reservoir import RESERVOIR_WORK, plan_reservoir, trace_stage

FIRM = -1.0
"""The stiffness of stores that hold their power."""

GROUP = record(size=np.int64, tasks=(np.int64, TASKS))
STEP_WORK = record(
    choices=GROUP,
    cycles=GROUP,
    thermostats=GROUP,
    stores=GROUP,
    price=(CURVE, SLOTS),
    answer=CURVE,
    answered=(CURVE, SIDES),
    book=OFFERS,
    cycle=CYCLE_WORK,
    reservoir=RESERVOIR_WORK,
    knobs=(float, 32),
    counts=(float, 32),
)


@kernel
def begin(home: Record, work: Record) -> None:
    """Sort the tasks into groups, and trace each slot's price."""
    work.choices.size = work.cycles.size = work.thermostats.size = work.stores.size = 0
    for i in range(home.task_count):
        task = home.tasks[i]
        if task.kind == CHOICE:
            group = work.choices
        elif task.kind == CYCLE:
            group = work.cycles
        else:
            group = work.stores if task.is_store else work.thermostats
        group.tasks[group.size] = i
        group.size += 1
    for t in range(home.slots):
        trace_price(home, t, work.price[t])


@kernel
def replan_choices(home: Record, work: Record) -> bool:
    """Replan every choice against the offers collected."""
    changed = False
    shuffle(home, work.choices.tasks, work.choices.size)
    for i in range(work.choices.size):
        task = home.tasks[work.choices.tasks[i]]
        price_levels(home, work.book, task)
        changed |= plan_choice(home, task, work.book.cost)
    return changed


@kernel
def replan_cycle(home: Record, work: Record, index: int, noise: float, aversion: float) -> bool:
    """Replan a cycle against the offers collected.

    Prices are blurred by `noise`, and raised by `aversion` where it runs now, both in units of the scale.
    """
    task, cost = home.tasks[index], work.book.cost
    work.counts[0] += 1
    price_levels(home, work.book, task)
    if noise > 0 or aversion > 0:
        for t in range(task.first, task.stop):
            blur = noise * (uniform(home) - 0.5)
            if home.power_kw[task.cell + t] > 0:
                blur += aversion * uniform(home)
            for level in range(1, task.level_count):
                cost[level, t] += blur * home.scale * home.levels[task.level + level].power_kw
    return plan_cycle(home, task, work.cycle, cost)


@kernel
def _trace_answer(home: Record, store: Record, t: int, stiffness: float, curve: Record) -> None:
    """How much load a store would take off the grid at each price."""
    power_kw, worth = home.power_kw[store.cell + t], home.worth[store.cell + t]
    charge_price = worth * store.charge_gain + stiffness * power_kw
    discharge_price = max(worth * store.discharge_gain + stiffness * power_kw, charge_price)
    curve.size = 0
    push(curve, -store.charge_max, charge_price - stiffness * store.charge_max)
    push(curve, 0.0, charge_price)
    push(curve, 0.0, discharge_price)
    push(curve, store.discharge_max, discharge_price + stiffness * store.discharge_max)


@kernel
def replan_reservoir(home: Record, work: Record, index: int, stiffness: float, gain_needed: float) -> bool:
    """Replan a reservoir. The other stores answer at their shadow prices, plus `stiffness` per kW moved."""
    task = home.tasks[index]
    work.counts[1] += 1
    for t in range(task.first, task.stop):
        price, others_kw, sides = work.price[t], home.load_kw[t] - home.power_kw[task.cell + t], 0
        for i in range(0 if stiffness == FIRM else work.stores.size):
            store = home.tasks[work.stores.tasks[i]]
            if work.stores.tasks[i] != index and store.first <= t < store.stop and sides < SIDES:
                _trace_answer(home, store, t, stiffness, work.answer)
                combine(price, work.answer, work.answered[sides])
                price = work.answered[sides]
                others_kw -= home.power_kw[store.cell + t]
                sides += 1
        trace_stage(home, task, work.reservoir, t, price, others_kw)
    return plan_reservoir(home, task, work.reservoir, int(work.knobs[0]), gain_needed)
