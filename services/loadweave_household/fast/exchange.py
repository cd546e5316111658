"""Moves for tasks that are in each other's way, as on a tight connection.

No task can then gain alone. In an exchange one takes what it wants, and pays the reservoirs that it
displaces their shadow prices. All then replan in turn.
"""

from loadweave_household.fast.chance import shuffle, uniform
from loadweave_household.fast.jit import Record, inline, kernel
from loadweave_household.fast.layout import RESERVOIR
from loadweave_household.fast.metering import FIRM
from loadweave_household.fast.offers import collect
from loadweave_household.fast.replay import TOLERANCE
from loadweave_household.fast.steps import (
    replan_choices,
    replan_cycles,
    replan_reservoir,
    replan_steps,
    yielding,
)

SHORTEST_SHARE = 0.1
"""Shadow prices hold only for small changes, so reservoirs give way in a stretch of the horizon this short,
or of any length up to all of it."""
MOST_LEADERS = 3
SOFTENING = 0.1
"""Within a stretch, reservoirs yield this much more readily than over the whole horizon."""
LEAST_GAIN = 0.003
"""What a leader must gain for the others to be asked to follow, in units of the home's scale."""
STEPPED_SHARE = 0.7
"""How often an on/off leader meets the others' true minimum powers, and not a smooth answer."""
DEAREST_START = 30.0
"""Half the leaders take their start cost at up to this many times its worth. They so join runs across gaps
that seem dear only until the others have made room."""


@inline
def _only_buys(home: Record, t: int, least_kw: float, most_kw: float) -> bool:
    fits = least_kw - home.pv_kw[t] >= max(home.low_kw[t], 0.0) and most_kw <= home.high_kw[t]
    return fits and home.square[t] == 0 and home.battery_count == 0


@kernel
def are_independent(home: Record, work: Record) -> bool:
    """Whether the price is a straight line over every load that two tasks could make together."""
    for t in range(home.slots):
        work.least_kw[t] = work.most_kw[t] = home.base_kw[t]
        work.active[t] = 0
    for i in range(home.task_count):
        task = home.tasks[i]
        most_kw = task.charge_max if task.kind == RESERVOIR else 0.0
        for level in range(task.level, task.level + task.level_count):
            most_kw = max(most_kw, home.levels[level].power_kw)
        for t in range(task.first, task.stop):
            work.least_kw[t] -= task.discharge_max
            work.most_kw[t] += most_kw
            work.active[t] += 1
    for t in range(home.slots):
        if not home.is_plain:
            if work.active[t] > 1 and not _only_buys(home, t, work.least_kw[t], work.most_kw[t]):
                return False
            continue
        price = work.meter.prices[t]
        for i in range(1, price.size if work.active[t] > 1 else 0):
            if price.x[i - 1] <= work.least_kw[t] < price.x[i] and (
                work.most_kw[t] > price.x[i] or price.y[i] != price.y[i - 1] or i in (1, price.size - 1)
            ):
                return False
    return True


@kernel
def _replan_levels(home: Record, work: Record, answering: int, shake: bool, known_kw: Record) -> None:
    if work.reservoirs.size < home.task_count:
        collect(home, work.book, work.reservoirs.tasks, answering)
        replan_cycles(home, work, shake, known_kw)
        replan_choices(home, work)


@kernel
def replan_each(home: Record, work: Record, known_kw: Record) -> None:
    """Give each task in turn its best plan, with the others as they are."""
    group = work.reservoirs
    for i in range(group.size):
        replan_reservoir(home, work, group.tasks[i], group, FIRM, 0.0)
    _replan_levels(home, work, 0, False, known_kw)


@kernel
def exchange(home: Record, work: Record, known_kw: Record) -> bool:
    """Say whether the plan in hand now differs from `known_kw`."""
    group = work.reservoirs
    length = max(int(home.slots * SHORTEST_SHARE ** uniform(home)), 1)
    home.answer_first = int((home.slots + length - 1) * uniform(home)) - length + 1
    home.answer_stop = home.answer_first + length
    shuffle(home, group.tasks, group.size)
    leaders = 1 + int(MOST_LEADERS * uniform(home))
    if uniform(home) * home.task_count >= group.size:
        _replan_levels(home, work, group.size, uniform(home) < 0.5, known_kw)
        leaders -= 1
    for _ in range(leaders):
        leader = group.tasks[0]
        for i in range(1, group.size):  # It goes to the back, so that it is the last to replan.
            group.tasks[i - 1] = group.tasks[i]
        group.tasks[group.size - 1] = leader
        task = home.tasks[leader]
        per_start = task.per_start
        if per_start > 0 and uniform(home) < 0.5:
            task.per_start *= DEAREST_START ** uniform(home)
        if home.is_plain and task.level_count and not task.to_state and uniform(home) < STEPPED_SHARE:
            collect(home, work.book, group.tasks, group.size - 1)
            replan_steps(home, work, leader)
        else:
            replan_reservoir(home, work, leader, group, SOFTENING * yielding(home), LEAST_GAIN * home.scale)
        task.per_start = per_start
    for cell in range(home.cell_count):
        if abs(home.power_kw[cell] - known_kw[cell]) > TOLERANCE:
            replan_each(home, work, known_kw)
            return True
    return False
