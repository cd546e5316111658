"""The local search: propose a change with the stores answering at their shadow prices, let the stores
really answer, and keep the change if the whole home costs less."""

import numpy as np

from loadweave_household.fast.chance import shuffle, uniform
from loadweave_household.fast.connection import breach_kw, set_power, slot_cost, tie_break
from loadweave_household.fast.jit import Record, kernel
from loadweave_household.fast.layout import CELL_FLOATS, NEVER, record
from loadweave_household.fast.offers import collect
from loadweave_household.fast.replay import replay
from loadweave_household.fast.steps import FIRM, begin, replan_choices, replan_cycle, replan_reservoir

SAVED = record(cost=float, power_kw=CELL_FLOATS, worth=CELL_FLOATS)
SAVES = record(best=SAVED, trial=SAVED)


@kernel
def _cost(home: Record) -> float:
    total, worst_kw = replay(home), 0.0
    for t in range(home.slots):
        total += slot_cost(home, t, home.load_kw[t])
        worst_kw = max(worst_kw, breach_kw(home, t, home.load_kw[t]))
    for i in range(home.task_count):
        task = home.tasks[i]
        for t in range(task.first, task.stop):
            total += tie_break(home, t) * abs(home.power_kw[task.cell + t])
    # No saving may buy even a slight breach.
    return total + home.penalty * 10 * (worst_kw > 5e-7)


@kernel
def _keep_if_better(home: Record, saved: Record) -> float:
    cost = _cost(home)
    if cost <= saved.cost:
        saved.cost = cost
        for cell in range(home.cell_count):
            saved.power_kw[cell], saved.worth[cell] = home.power_kw[cell], home.worth[cell]
    return cost


@kernel
def _restore(home: Record, saved: Record, memory: float) -> None:
    """Go back to a saved plan. Shadow prices keep a `memory` of the plan that failed, as a warning."""
    for i in range(home.task_count):
        task = home.tasks[i]
        for t in range(task.first, task.stop):
            set_power(home, task, t, saved.power_kw[task.cell + t])
    for cell in range(home.cell_count):
        home.worth[cell] = saved.worth[cell] + memory * (home.worth[cell] - saved.worth[cell])


@kernel
def _stiffness(home: Record, work: Record) -> float:
    return home.scale * work.knobs[1] * work.knobs[2] ** uniform(home)


@kernel
def _settle_stores(home: Record, work: Record) -> None:
    stores = work.stores
    if stores.size > 1:
        shuffle(home, stores.tasks, stores.size)
        replan_reservoir(home, work, stores.tasks[stores.size - 1], _stiffness(home, work), 0.0)
    for i in range(stores.size):
        replan_reservoir(home, work, stores.tasks[i], FIRM, 0.0)


@kernel
def _polish(home: Record, work: Record, answered: bool, always: bool) -> None:
    """Replan the thermostats and the choices, and then the stores."""
    changed = always
    stiffness = _stiffness(home, work) if answered else FIRM
    for i in range(work.thermostats.size):
        changed |= replan_reservoir(home, work, work.thermostats.tasks[i], stiffness, 1e-4 * home.scale)
    collect(home, work.book, work.stores.tasks, work.stores.size if answered else 0)
    changed |= replan_choices(home, work)
    if changed:
        _settle_stores(home, work)


@kernel
def _move_cycles(home: Record, work: Record, best: Record, shake: bool) -> bool:
    """Propose new runs; say whether they differ from the best plan's."""
    cycles = work.cycles
    knobs = work.knobs
    collect(home, work.book, work.stores.tasks, work.stores.size)
    shuffle(home, cycles.tasks, cycles.size)
    count = cycles.size
    if not shake:
        for i in range(cycles.size):
            replan_cycle(home, work, cycles.tasks[i], 0.0, 0.0)
    elif uniform(home) < knobs[3]:
        count = min(1 + int(uniform(home) * knobs[4]), cycles.size)
        noise = knobs[5] * uniform(home) ** 2
        for i in range(1, count):
            task = home.tasks[cycles.tasks[i]]
            for t in range(task.first, task.stop):
                set_power(home, task, t, 0.0)
        for i in range(count):
            replan_cycle(home, work, cycles.tasks[i], noise, 0.0)
        if count > 1 and uniform(home) < knobs[9]:
            for i in range(count - 1):
                replan_cycle(home, work, cycles.tasks[i], 0.0, 0.0)
    elif replan_cycle(home, work, cycles.tasks[0], 0.0, knobs[6] * uniform(home)):
        changed = False
        for i in range(1, cycles.size):
            changed |= replan_cycle(home, work, cycles.tasks[i], 0.0, 0.0)
        if changed or uniform(home) < knobs[10]:
            replan_cycle(home, work, cycles.tasks[0], 0.0, 0.0)
    for i in range(count):
        task = home.tasks[cycles.tasks[i]]
        for cell in range(task.cell + task.first, task.cell + task.stop):
            if home.power_kw[cell] != best.power_kw[cell]:
                return True
    return False


@kernel
def improve(home: Record, work: Record, saves: Record, tries: int) -> None:
    """Improve the plan in hand, which may be empty. A plan that keeps every limit never gets worse."""
    best = saves.best
    knobs = work.knobs
    begin(home, work)
    for cell in range(home.cell_count):
        home.worth[cell] = 0.0
    best.cost = np.inf
    if _keep_if_better(home, best) >= NEVER:
        collect(home, work.book, work.stores.tasks, 0)
        for i in range(work.cycles.size):
            replan_cycle(home, work, work.cycles.tasks[i], 0.0, 0.0)
        _polish(home, work, False, False)
    for i in range(work.stores.size):
        replan_reservoir(home, work, work.stores.tasks[i], FIRM, 0.0)
    _keep_if_better(home, best)
    for cell in range(home.cell_count):
        best.worth[cell] = home.worth[cell]
    shake = False
    for attempt in range(tries):
        before = best.cost
        if attempt == 0 or attempt == tries - 1 or work.cycles.size == 0 or uniform(home) < knobs[7]:
            _polish(home, work, attempt == 0 or uniform(home) < knobs[11], work.stores.size > 1)
            _keep_if_better(home, best)
        else:
            if _move_cycles(home, work, best, shake):
                work.counts[2] += 1
                _settle_stores(home, work)
                if _keep_if_better(home, best) < before + knobs[8] * home.scale:
                    work.counts[3] += 1
                    _polish(home, work, True, False)
                    _keep_if_better(home, best)
            shake = best.cost > before - 1e-3 * home.scale
        _restore(home, best, uniform(home) * knobs[12] if best.cost == before else 0.0)
    _restore(home, best, 0.0)
