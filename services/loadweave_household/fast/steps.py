"""The steps of the search: replan one task, or all of a kind, against the rest of the home."""

import numpy as np

from loadweave_household.fast.chance import shuffle, uniform
from loadweave_household.fast.choice import plan_choice
from loadweave_household.fast.connection import FAR_KW, set_power, trace_price
from loadweave_household.fast.curves import CURVE, combine, push
from loadweave_household.fast.cycle import CYCLE_WORK, plan_cycle
from loadweave_household.fast.jit import Record, kernel, spliced
from loadweave_household.fast.layout import CHOICE, CYCLE, NEVER, RESERVOIR, SLOT_FLOATS, SLOTS, TASKS, record
from loadweave_household.fast.offers import OFFERS, SIDES, price_levels
from loadweave_household.fast.replay import TOLERANCE, replay_reservoir
from loadweave_household.fast.reservoir import RESERVOIR_WORK, ROUGH, plan_reservoir
from loadweave_household.fast.stages import OUTLET, power_cost, tabulate_stage, trace_stage

FIRM = -1.0
"""The stiffness of stores that hold their power."""

GROUP = record(size=np.int64, tasks=(np.int64, TASKS))
STEP_WORK = record(
    choices=GROUP,
    cycles=GROUP,
    thermostats=GROUP,
    stores=GROUP,
    reservoirs=GROUP,
    least_kw=SLOT_FLOATS,
    most_kw=SLOT_FLOATS,
    active=(np.int64, SLOTS),
    price=(CURVE, SLOTS),
    outlet=OUTLET,
    answer=CURVE,
    answered=(CURVE, SIDES),
    book=OFFERS,
    cycle=CYCLE_WORK,
    reservoir=RESERVOIR_WORK,
)


@kernel
def begin(home: Record, work: Record) -> None:
    """Sort the tasks into groups, and trace each slot's price."""
    work.choices.size = work.cycles.size = work.thermostats.size = work.stores.size = 0
    work.reservoirs.size, home.answer_first, home.answer_stop = 0, 0, home.slots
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
        if task.kind == RESERVOIR:
            work.reservoirs.tasks[work.reservoirs.size] = i
            work.reservoirs.size += 1
    for cell in range(home.cell_count):
        home.worth[cell] = 0.0
    for t in range(home.slots):
        trace_price(home, t, work.price[t])


@kernel
def replan_choices(home: Record, work: Record) -> bool:
    """Replan every choice against the offers collected; say whether anything changed."""
    changed = False
    shuffle(home, work.choices.tasks, work.choices.size)
    for i in range(work.choices.size):
        task = home.tasks[work.choices.tasks[i]]
        price_levels(home, work.book, task)
        changed |= plan_choice(home, task, work.book.cost)
    return changed


@kernel
def replan_cycles(home: Record, work: Record, shake: bool, known_kw: Record) -> bool:
    """Replan cycles against the offers collected; say whether they now differ from `known_kw`.

    To `shake` is to lift out up to three, and put them back one by one at blurred prices.
    """
    cycles, cost = work.cycles, work.book.cost
    shuffle(home, cycles.tasks, cycles.size)
    count = min(1 + int(3 * uniform(home)), cycles.size) if shake else cycles.size
    blur = 0.6 * home.scale * uniform(home) ** 2 if shake else 0.0
    for i in range(1, count if shake else 0):
        task = home.tasks[cycles.tasks[i]]
        for t in range(task.first, task.stop):
            set_power(home, task, t, 0.0)
    differs = False
    for i in range(count):
        task = home.tasks[cycles.tasks[i]]
        price_levels(home, work.book, task)
        for t in range(task.first, task.stop if shake else 0):
            noise = blur * (uniform(home) - 0.5)
            for level in range(1, task.level_count):
                cost[level, t] += noise * home.levels[task.level + level].power_kw
        plan_cycle(home, task, work.cycle, cost)
        for cell in range(task.cell + task.first, task.cell + task.stop):
            differs |= home.power_kw[cell] != known_kw[cell]
    return differs


@kernel
def yielding(home: Record) -> float:
    """A stiffness for stores that answer. No one value suits every home, so it varies a hundredfold."""
    return 0.3 * home.scale * 0.01 ** uniform(home)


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
def _trace_stages(
    home: Record, work: Record, index: int, partners: Record, stiffness: float, limited: bool
) -> float:
    """Trace a reservoir's stages, and return what its plan in hand costs on them.

    That is `NEVER` if the plan breaks a rule, and −∞ if some slot allows no move. If `limited`, the
    connection's limits bound the moves. Otherwise passing them is only dear.
    """
    task, outlet = home.tasks[index], work.outlet
    total = replay_reservoir(home, task)
    for t in range(task.first, task.stop):
        price, power_kw, sides = work.price[t], home.power_kw[task.cell + t], 0
        outlet.others_kw = home.load_kw[t] - power_kw
        outlet.low_kw = home.low_kw[t] if limited else -FAR_KW
        outlet.high_kw = home.high_kw[t] + home.pv_kw[t] if limited else FAR_KW
        answered = stiffness != FIRM and home.answer_first <= t < home.answer_stop
        for i in range(partners.size if answered else 0):
            store = home.tasks[partners.tasks[i]]
            if partners.tasks[i] != index and store.first <= t < store.stop and sides < SIDES:
                _trace_answer(home, store, t, stiffness, work.answer)
                combine(price, work.answer, work.answered[sides])
                price = work.answered[sides]
                outlet.others_kw -= home.power_kw[store.cell + t]
                outlet.low_kw -= store.charge_max
                outlet.high_kw += store.discharge_max
                sides += 1
        if not trace_stage(home, task, t, price, outlet, work.reservoir.stages[t]):
            return -np.inf
        allowed = (
            outlet.low_kw - TOLERANCE / 2 <= outlet.others_kw + power_kw <= outlet.high_kw + TOLERANCE / 2
        )
        total += power_cost(price, outlet, power_kw) if allowed else NEVER
    return min(total, NEVER)


@kernel
def replan_reservoir(
    home: Record, work: Record, index: int, partners: Record, stiffness: float, gain_needed: float
) -> bool:
    """Replan a reservoir; say whether it changed. A plan that saves less than `gain_needed` is ignored.

    The `partners` answer at their shadow prices, plus `stiffness` per kW moved.
    A connection limit is passed only if no plan keeps it.
    """
    for attempt in range(2):
        present = _trace_stages(home, work, index, partners, stiffness, attempt == 0)
        if present == -np.inf:
            continue
        gain = max(gain_needed if attempt == 0 else 0.0, 1e-12 * home.scale)
        cutoff = ROUGH if gain_needed == ROUGH else present - gain if present < NEVER / 2 else NEVER
        if plan_reservoir(home, home.tasks[index], work.reservoir, cutoff):
            return True
        if present < NEVER / 2:
            break
    return False


@kernel
def replan_steps(home: Record, work: Record, task: Record) -> None:
    """Replan an on/off reservoir against the offers collected."""
    price_levels(home, work.book, task)
    for t in range(task.first, task.stop):
        tabulate_stage(home, task, t, work.book.cost, work.reservoir.stages[t])
    plan_reservoir(home, task, work.reservoir, NEVER)


@spliced
def loosen_store(home: Record, work: Record) -> None:
    """Give one store, put last in its group, a rough plan that leaves the others their due share."""
    stores = work.stores
    shuffle(home, stores.tasks, stores.size)
    replan_reservoir(home, work, stores.tasks[stores.size - 1], stores, yielding(home), ROUGH)
