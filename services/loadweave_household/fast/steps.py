"""The steps of the search: replan one task, or all of a kind, against the rest of the home."""

import numpy as np

from loadweave_household.fast.chance import shuffle, uniform
from loadweave_household.fast.choice import plan_choice
from loadweave_household.fast.connection import set_power, tie_break, trace_price
from loadweave_household.fast.cycle import CYCLE_WORK, plan_cycle
from loadweave_household.fast.jit import Record, kernel, spliced
from loadweave_household.fast.layout import (
    CHOICE,
    CYCLE,
    GROUP,
    NEVER,
    RESERVOIR,
    SLOT_FLOATS,
    SLOTS,
    record,
)
from loadweave_household.fast.mass import MASS_PASSES, linearise_mass
from loadweave_household.fast.metering import METER, power_cost, trace_meter
from loadweave_household.fast.offers import OFFERS, price_levels
from loadweave_household.fast.replay import replay_reservoir
from loadweave_household.fast.reservoir import RESERVOIR_WORK, ROUGH, plan_reservoir
from loadweave_household.fast.screening import SCREEN
from loadweave_household.fast.stages import MODE, tabulate_stage, trace_stage

STEP_WORK = record(
    choices=GROUP,
    cycles=GROUP,
    thermostats=GROUP,
    stores=GROUP,
    reservoirs=GROUP,
    least_kw=SLOT_FLOATS,
    most_kw=SLOT_FLOATS,
    active=(np.int64, SLOTS),
    meter=METER,
    mode=MODE,
    book=OFFERS,
    screen=SCREEN,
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
    work.screen.count, work.screen.bound_for = 0, -NEVER
    for cell in range(home.cell_count):
        home.worth[cell] = 0.0
    for t in range(home.slots if home.is_plain else 0):
        trace_price(home, t, work.meter.prices[t])


@kernel
def _price_levels(home: Record, work: Record, index: int) -> None:
    """Fill `book.cost[level, t]` with the whole slot's cost at each level, against the offers collected."""
    task = home.tasks[index]
    if home.is_plain:
        price_levels(home, work.book, task)
        return
    for t in range(task.first, task.stop):
        price = trace_meter(home, work.meter, t, index, work.book.stores, 0.0, True)
        for level in range(task.level_count):
            work.book.cost[level, t] = power_cost(
                home, task, work.meter, price, home.levels[task.level + level].power_kw
            )


@kernel
def replan_choices(home: Record, work: Record) -> bool:
    """Replan every choice against the offers collected; say whether anything changed."""
    changed = False
    shuffle(home, work.choices.tasks, work.choices.size)
    for i in range(work.choices.size):
        task = home.tasks[work.choices.tasks[i]]
        _price_levels(home, work, work.choices.tasks[i])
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
        _price_levels(home, work, cycles.tasks[i])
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
def _trace_stages(
    home: Record, work: Record, index: int, partners: Record, stiffness: float, limited: bool
) -> float:
    """Trace a reservoir's stages, and return what its plan in hand costs on them.

    That is `NEVER` if the plan breaks a rule, and −∞ if some slot allows no move. If `limited`, the
    connection's limits bound the moves. Otherwise passing them is only dear.
    """
    task, meter = home.tasks[index], work.meter
    total = replay_reservoir(home, task, True)
    for t in range(task.first, task.stop):
        price, power_kw = (
            trace_meter(home, meter, t, index, partners, stiffness, limited),
            home.power_kw[task.cell + t],
        )
        if not trace_stage(home, task, t, meter, price, work.mode, work.reservoir.stages[t]):
            return -np.inf
        total += power_cost(home, task, meter, price, power_kw) + tie_break(home, t) * abs(power_kw)
        total += NEVER * meter.is_breached
    return min(total, NEVER)


@kernel
def replan_reservoir(
    home: Record, work: Record, index: int, partners: Record, stiffness: float, gain_needed: float
) -> bool:
    """Replan a reservoir; say whether it changed. A plan that saves less than `gain_needed` is ignored.

    The `partners` answer at their shadow prices, plus `stiffness` per kW moved.
    A connection limit is passed only if no plan keeps it.
    """
    task, changed, limited = home.tasks[index], False, True
    for attempt in range(MASS_PASSES + 1 if task.to_state > 0 else 2):
        margin = linearise_mass(home, task, attempt) if task.to_state > 0 else 0.0
        work.reservoir.root.margin = work.reservoir.fixed.margin = margin
        present = _trace_stages(home, work, index, partners, stiffness, limited)
        gain = max(gain_needed if attempt == 0 else 0.0, 1e-12 * home.scale)
        cutoff = ROUGH if gain_needed == ROUGH else present - gain if present < NEVER / 2 else NEVER
        if present > -np.inf and plan_reservoir(home, task, work.reservoir, cutoff):
            changed = True
            if task.to_state == 0 or replay_reservoir(home, task, False) < NEVER:
                break
        elif -np.inf < present < NEVER / 2:
            break
        elif margin == 0 or attempt > 0:
            limited = False
    return changed


@kernel
def replan_steps(home: Record, work: Record, index: int) -> None:
    """Replan an on/off reservoir against the offers collected."""
    task = home.tasks[index]
    work.reservoir.root.margin = work.reservoir.fixed.margin = 0.0
    _price_levels(home, work, index)
    for t in range(task.first, task.stop):
        tabulate_stage(home, task, t, work.book.cost, work.reservoir.stages[t])
    plan_reservoir(home, task, work.reservoir, NEVER)


@spliced
def loosen_store(home: Record, work: Record) -> None:
    """Give one store, put last in its group, a rough plan that leaves the others their due share."""
    stores = work.stores
    shuffle(home, stores.tasks, stores.size)
    replan_reservoir(home, work, stores.tasks[stores.size - 1], stores, yielding(home), ROUGH)
