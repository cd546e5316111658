"""Tells, before the stores answer a move of cycles, that it is not worth their answer.

At any shadow prices, the offers give a lower bound on what a plan costs once the stores have answered. At the
best plan's own prices that bound is tight, so a move that raises it cannot win.
"""

import numpy as np

from loadweave_household.fast.jit import Record, kernel
from loadweave_household.fast.layout import CELL_FLOATS, record
from loadweave_household.fast.offers import answered_total, collect
from loadweave_household.fast.replay import replay

REMEMBERED = 64
LEEWAY = 0.03
"""What the other tasks may yet win back, in units of the home's scale."""

SCREEN = record(
    marks=(float, REMEMBERED),  # Of the placements that the stores have answered.
    count=np.int64,
    bound=float,  # Of the best plan.
    bound_for=float,  # That plan's cost.
    spare=CELL_FLOATS,
)


@kernel
def _bound(home: Record, work: Record, worth: Record) -> float:
    """Of the plan in hand at these shadow prices, but for a constant."""
    for cell in range(home.cell_count):
        work.screen.spare[cell], home.worth[cell] = home.worth[cell], worth[cell]
    total = replay(home)
    collect(home, work.book, work.stores.tasks, work.stores.size)
    for cell in range(home.cell_count):
        home.worth[cell] = work.screen.spare[cell]
    return total + answered_total(home, work.book)


@kernel
def note_best(home: Record, work: Record, best: Record) -> None:
    """The plan in hand must be the best."""
    if work.screen.bound_for != best.cost:
        work.screen.bound, work.screen.bound_for = _bound(home, work, best.worth), best.cost


@kernel
def is_futile(home: Record, work: Record, best: Record) -> bool:
    """Whether the cycles have been placed like this before, or so that the bound rises."""
    screen, mark = work.screen, 0.0
    for i in range(work.cycles.size):
        task = home.tasks[work.cycles.tasks[i]]
        for cell in range(task.cell + task.first, task.cell + task.stop):
            mark += home.power_kw[cell] / (cell + np.pi)
    for i in range(min(screen.count, REMEMBERED)):
        if abs(screen.marks[i] - mark) < 1e-12:
            return True
    screen.marks[screen.count % REMEMBERED] = mark
    screen.count += 1
    return _bound(home, work, best.worth) > screen.bound + LEEWAY * home.scale
