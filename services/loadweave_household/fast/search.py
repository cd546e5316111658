"""The local search: propose a change with the stores answering at their shadow prices, let the stores
really answer, and keep the change if the whole home costs less."""

import numpy as np

from loadweave_household.fast.chance import uniform
from loadweave_household.fast.connection import set_power, slot_cost, tie_break
from loadweave_household.fast.envelope import WIDEST
from loadweave_household.fast.exchange import are_independent, exchange, replan_each
from loadweave_household.fast.jit import Record, kernel, spliced
from loadweave_household.fast.layout import CELL_FLOATS, NEVER, record
from loadweave_household.fast.mass import MASS_PASSES
from loadweave_household.fast.metering import FIRM, best_net
from loadweave_household.fast.offers import collect
from loadweave_household.fast.replay import replay
from loadweave_household.fast.screening import is_futile, note_best
from loadweave_household.fast.steps import (
    begin,
    loosen_store,
    replan_choices,
    replan_cycles,
    replan_reservoir,
    yielding,
)

BEST = record(cost=float, power_kw=CELL_FLOATS, worth=CELL_FLOATS)

# What a try does before the stores answer. A cold start begins with the first two, a warm one with the third.
PLACE_CYCLES, PLACE_REST, HOLD, DESCEND, SHAKE, POLISH, FOLLOW_UP = range(7)

NARROW = 2
"""The width of a reservoir's search in most tries."""
THOROUGH = 96
"""The tries of a solve whose plan may be final."""
LEAST_EXCHANGING = 8
"""With fewer tries, prices will still move by more than an exchange gains."""
MOST_EXCHANGES = 8
"""A home that gains by an exchange has more to gain, and gets up to this many for each try."""
NEAR_MISS = 0.1
"""A move of cycles that loses less than this, in units of the home's scale, earns a follow-up polish."""
FUTILE_TRY = 0.5
"""What a move that the stores never answer counts as."""


@kernel
def plan_cost(home: Record) -> float:
    """What the plan in hand costs."""
    total = replay(home)
    for t in range(home.slots):
        total += slot_cost(home, t, home.load_kw[t]) if home.is_plain else best_net(home, t)[1]
    for i in range(home.task_count):
        task = home.tasks[i]
        for t in range(task.first, task.stop):
            total += tie_break(home, t) * abs(home.power_kw[task.cell + t])
    return total


@kernel
def _keep_if_better(home: Record, best: Record) -> float:
    cost = plan_cost(home)
    if cost <= best.cost:
        best.cost = cost
        for cell in range(home.cell_count):
            best.power_kw[cell], best.worth[cell] = home.power_kw[cell], home.worth[cell]
    return cost


@kernel
def _restore(home: Record, best: Record) -> None:
    """Go back to the best plan. Shadow prices remember the one that failed, or it would be proposed again."""
    memory = 0.4 + 0.6 * uniform(home)
    for i in range(home.task_count):
        task = home.tasks[i]
        for t in range(task.first, task.stop):
            set_power(home, task, t, best.power_kw[task.cell + t])
    for cell in range(home.cell_count):
        home.worth[cell] = best.worth[cell] + memory * (home.worth[cell] - best.worth[cell])


@kernel
def _is_crowded(home: Record) -> bool:
    """Whether the plan in hand comes so near the import limit that tasks may be in each other's way."""
    crowded = False
    for t in range(home.slots):
        crowded |= home.load_kw[t] - home.pv_kw[t] > 0.75 * home.high_kw[t]
    return crowded


@kernel
def _has_mass(home: Record) -> bool:
    found = False
    for i in range(home.task_count):
        found |= home.tasks[i].to_state > 0
    return found


@kernel
def _clear_some(home: Record) -> None:
    """Switch off tasks at random, so that others get the first pick when all are placed anew."""
    for i in range(home.task_count):
        task = home.tasks[i]
        for t in range(task.first, task.stop if uniform(home) < 0.6 else 0):
            set_power(home, task, t, 0.0)


@kernel
def _tries_worth_making(home: Record, work: Record, tries: int) -> int:
    """Proposals mislead where a store's shadow price jumps: with PV, or a battery. Other homes settle soon,
    unless a square term ties their tasks together.
    """
    jumpy, tied = False, 0.0
    for i in range(work.stores.size):
        store = home.tasks[work.stores.tasks[i]]
        jumpy |= store.discharge_max > 0 and store.stop - store.first == home.slots
        for t in range(store.first, store.stop):
            jumpy |= home.pv_kw[t] > 0 and (store.discharge_max > 0 or work.cycles.size > 0)
    # The tries of a home that is not plain are dear, and gain more as exchanges.
    share = (
        0.1
        if work.stores.size == 0 or not home.is_plain
        else 0.3
        if not jumpy
        else 1.0
        if work.stores.size > 1
        else 1.5
    )
    for t in range(home.slots):
        tied += home.square[t] / (home.scale * home.slots)
    return 2 + int(max(share * tries, min(50 * tied**1.5, 4.0) * (tries - 1)))


@kernel
def _exchanges_worth_making(work: Record, tries: int) -> int:
    """A quarter of the tries in a short solve, rising to half in a thorough one."""
    if work.reservoirs.size == 0 or tries < LEAST_EXCHANGING:
        return 0
    return tries * min(max(tries, THOROUGH // 2), THOROUGH) // (2 * THOROUGH)


@spliced
def _propose(home: Record, work: Record, best: Record, step: int) -> bool:
    """Replan some of the tasks that are not stores; say whether the stores need to answer."""
    if step == HOLD:
        return True
    firm = step <= PLACE_REST or (step == POLISH and uniform(home) < 0.3)
    changed = step == PLACE_REST or (step == POLISH and work.stores.size > 1)
    moves_cycles = step in (PLACE_CYCLES, DESCEND, SHAKE)
    for i in range(0 if moves_cycles else work.thermostats.size):
        stiffness = FIRM if firm else yielding(home)
        changed |= replan_reservoir(
            home, work, work.thermostats.tasks[i], work.stores, stiffness, 1e-4 * home.scale
        )
    collect(home, work.book, work.stores.tasks, 0 if firm else work.stores.size)
    if moves_cycles:
        return replan_cycles(home, work, step == SHAKE, best.power_kw) and step != PLACE_CYCLES
    return replan_choices(home, work) or changed


@spliced
def _settle_stores(home: Record, work: Record, together: bool, ceiling: float) -> None:
    """Replan the stores. The last need not finish if the home's cost cannot come under `ceiling`."""
    stores = work.stores
    if together and stores.size > 1:
        loosen_store(home, work)
    for i in range(stores.size):
        over = plan_cost(home) - ceiling if i == stores.size - 1 else 0.0
        replan_reservoir(home, work, stores.tasks[i], stores, FIRM, over if over < NEVER / 2 else 0.0)


@spliced
def _descend(home: Record, work: Record, best: Record, tries: int) -> None:
    step = HOLD if best.cost < NEVER else PLACE_CYCLES
    left, cost_at_last_move, crowded = float(_tries_worth_making(home, work, tries)), np.inf, False
    while left > 0 or step == FOLLOW_UP:
        moves_cycles = step in (DESCEND, SHAKE)
        ceiling = best.cost + (20 * NEAR_MISS if crowded else NEAR_MISS) * home.scale * moves_cycles
        work.reservoir.width = NARROW + (
            int(min(tries, THOROUGH) / 8 * uniform(home)) if step == POLISH else 0
        )
        is_screened = moves_cycles and home.is_plain and work.stores.size > 0 and not crowded
        if is_screened:
            note_best(home, work, best)
        changed = _propose(home, work, best, step)
        if is_screened and (not changed or is_futile(home, work, best)):
            _restore(home, best)
            left, step = left - FUTILE_TRY, POLISH if uniform(home) < 0.05 else SHAKE
            continue
        if changed:
            _settle_stores(home, work, step > HOLD, ceiling)
        cost = _keep_if_better(home, best)
        if step <= HOLD:
            step = PLACE_REST if step == PLACE_CYCLES else POLISH
            continue
        left -= step != FOLLOW_UP
        if moves_cycles and changed and cost < ceiling:
            step = FOLLOW_UP
            continue
        _restore(home, best)
        crowded = _is_crowded(home)
        if crowded and left > 0 and uniform(home) < 0.2:
            _clear_some(home)
            step = PLACE_CYCLES
        elif work.cycles.size == 0 or (step != POLISH and uniform(home) < 0.1):
            step = POLISH
        else:
            step = DESCEND if best.cost < cost_at_last_move - 1e-3 * home.scale else SHAKE
            cost_at_last_move = best.cost


@kernel
def improve(home: Record, work: Record, best: Record, tries: int) -> None:
    """Improve the plan in hand, which may be empty. A plan that keeps every limit never gets worse."""
    begin(home, work)
    best.cost = np.inf
    _keep_if_better(home, best)
    if not are_independent(home, work):
        _descend(home, work, best, tries)
        patience = _exchanges_worth_making(work, tries)
        made, allowed = 0, patience
        if best.cost > home.penalty / 2 and work.reservoirs.size:
            allowed = max(allowed, tries // 2)  # It passes a limit, and only an exchange may mend that.
        while made < min(allowed, MOST_EXCHANGES * tries):
            before, work.reservoir.width = best.cost, NARROW + int(2 * NARROW * uniform(home))
            if (
                exchange(home, work, best.power_kw)
                and _keep_if_better(home, best) < before - NEAR_MISS * home.scale / 10
            ):
                allowed += max(2 * patience, 3)
            _restore(home, best)
            made += 1
        if patience == 0 and not _has_mass(home):
            return
    work.reservoir.width = min(max(tries, NARROW), WIDEST)
    for _ in range(MASS_PASSES if _has_mass(home) else 1):  # Its prices settle only as its plan does.
        replan_each(home, work, best.power_kw)
        _keep_if_better(home, best)
    _restore(home, best)
