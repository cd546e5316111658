"""Choices: the best level in each slot on its own."""

from loadweave_household.fast.connection import set_power, tie_break
from loadweave_household.fast.jit import Record, kernel
from loadweave_household.fast.layout import NEVER


@kernel
def plan_choice(home: Record, task: Record, cost: Record) -> bool:
    """Replan against `cost[level, t]`; say whether anything changed."""
    changed = False
    for t in range(task.first, task.stop):
        least, best_kw = NEVER, 0.0
        for i in range(task.level_count):
            level = home.levels[task.level + i]
            total = cost[i, t] + level.discomfort + tie_break(home, t) * level.power_kw
            if total < least:
                least, best_kw = total, level.power_kw
        changed |= set_power(home, task, t, best_kw)
    return changed
