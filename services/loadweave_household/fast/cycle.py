"""Cycles: the cheapest runs that deliver the energy.

Partial plans (labels) are extended slot by slot. Putting a price on energy in place of the need for it
gives a bound on what the rest must cost, and that bound discards nearly every label.
"""

import numpy as np

from loadweave_household.fast.connection import set_power, tie_break
from loadweave_household.fast.jit import Record, inline, kernel, spliced
from loadweave_household.fast.layout import NEVER, SLOT_FLOATS, SLOTS, record

LABELS = 1 << 17
BUCKETS = 4096
ENERGY_STEPS = 48  # Labels with the same run and nearly the same energy are merged.
SLACK = 1e-9  # kW × slots

# The least cost from each slot on, when energy is paid for and not required.
OUTLOOK = record(
    energy_price=float,
    level=(np.int64, SLOTS),  # The best level if on.
    sums=SLOT_FLOATS,  # Its cost, summed over the slots before.
    running=SLOT_FLOATS,  # In a run that is long enough to stop.
    starting=SLOT_FLOATS,  # Off, and bound to start a run.
)
LABEL = record(cost=float, missing=float, run=np.int32, level=np.int32, parent=np.int32, key=np.int32)
CYCLE_WORK = record(
    free=OUTLOOK,
    priced=OUTLOOK,
    labels=(LABEL, LABELS),
    buckets=(np.int32, BUCKETS),
    present=(np.int64, SLOTS),
    level=(np.int64, SLOTS),  # The best plan so far.
)


@inline
def _after_run(task: Record, outlook: Record, t: int) -> float:
    """The least cost of the slots after t, if a run stops and leaves slot t off."""
    return 0.0 if task.single_run else min(outlook.starting[t + 1], 0.0)


@kernel
def _look_ahead(home: Record, task: Record, cost: Record, energy_price: float, outlook: Record) -> None:
    outlook.energy_price = energy_price
    outlook.sums[task.first] = 0.0
    for t in range(task.first, task.stop):
        least, best = NEVER, 1
        for i in range(1, task.level_count):
            net = cost[i, t] - energy_price * home.levels[task.level + i].power_kw
            if net < least:
                least, best = net, i
        outlook.level[t], outlook.sums[t + 1] = best, outlook.sums[t] + least
    outlook.running[task.stop], outlook.starting[task.stop] = 0.0, NEVER
    for t in range(task.stop - 1, task.first - 1, -1):
        going_on = outlook.sums[t + 1] - outlook.sums[t] + outlook.running[t + 1]
        outlook.running[t] = min(going_on, _after_run(task, outlook, t))
        outlook.starting[t] = min(outlook.starting[t + 1], _forced(task, outlook, t, task.min_slots))


@inline
def _forced(task: Record, outlook: Record, t: int, slots: int) -> float:
    """The least cost from slot t on, if the next `slots` must be on."""
    if t + slots > task.stop:
        return NEVER
    return outlook.sums[t + slots] - outlook.sums[t] + outlook.running[t + slots]


@inline
def _ahead(task: Record, outlook: Record, t: int, run: int, missing: float) -> float:
    """A lower bound on the cost from slot t on, with energy still missing."""
    rest = _forced(task, outlook, t, task.min_slots - run) if run else outlook.starting[t]
    return rest + outlook.energy_price * missing


@kernel
def _finish(task: Record, work: Record, t: int, run: int) -> None:
    """Plan the slots from t on, with no energy missing: complete the run, and run on only where it pays."""
    free, ended = work.free, False
    for slot in range(t, task.stop):
        if run == 0:
            on = not ended and _forced(task, free, slot, task.min_slots) < min(free.starting[slot + 1], 0.0)
        else:
            on = run < task.min_slots or free.running[slot] < _after_run(task, free, slot)
            ended = bool(task.single_run)
        work.level[slot] = free.level[slot] if on else 0
        run = run + 1 if on else 0


@kernel
def _best_block(home: Record, task: Record, work: Record, cost: Record) -> float:
    """Plan one unbroken run at the highest level that does not deliver too much, and return its cost.

    Without a cap on energy, if any plan exists, this one does.
    """
    level, length = task.level_count, 0
    while level > 0:
        level -= 1
        power_kw = home.levels[task.level + level].power_kw
        length = int(np.ceil((task.need - SLACK) / power_kw)) if level else 0
        length = max(length, task.min_slots - task.slots_run)
        fits = length <= task.stop - task.first or task.most >= NEVER
        length = min(length, task.stop - task.first)
        if fits and length * power_kw <= task.most + SLACK:
            break
    total = 0.0
    for t in range(task.first, task.first + length):
        total += cost[level, t]
    least, start = total, task.first
    for t in range(task.first + length, task.first if task.slots_run else task.stop):
        total += cost[level, t] - cost[level, t - length]
        if total < least:
            least, start = total, t - length + 1
    for t in range(task.first, task.stop):
        work.level[t] = level if start <= t < start + length else 0
    return least if level else NEVER


@kernel
def _place_profile(task: Record, work: Record, cost: Record) -> None:
    """Level k of a profile is the power of its k-th slot."""
    length, least, start = task.level_count - 1, NEVER, task.stop
    latest = task.first if task.slots_run else task.stop - length
    for first in range(task.first, latest + 1 if task.need > SLACK or task.slots_run else 0):
        total = 0.0
        for step in range(length):
            total += cost[step + 1, first + step]
        if total < least:
            least, start = total, first
    for t in range(task.first, task.stop):
        work.level[t] = t - start + 1 if start <= t < start + length else 0


@kernel
def _prefer_present(home: Record, task: Record, work: Record, cost: Record, known: float) -> float:
    """Take the plan in hand, unless it is lifted out or dearer than `known`. Return the lower cost."""
    total = delivered = 0.0
    for t in range(task.first, task.stop):
        power_kw, level = home.power_kw[task.cell + t], 0
        while power_kw > home.levels[task.level + level].power_kw and level < task.level_count - 1:
            level += 1
        work.present[t] = level
        total += cost[level, t]
        delivered += power_kw
    if task.min_slots > task.slots_run > 0 and work.present[task.first] == 0:
        return known  # A run under way was lifted out.
    if not task.need - SLACK <= delivered <= task.most + SLACK or total > known:
        return known
    for t in range(task.first, task.stop):
        work.level[t] = work.present[t]
    return total


@kernel
def _search(home: Record, task: Record, work: Record, cost: Record, known: float) -> None:
    """Replace `work.level` with the cheapest plan that costs less than `known`, if there is one."""
    top_kw = home.levels[task.level + task.level_count - 1].power_kw
    # Steps divide the top level, so that a label never displaces one that needs a slot less.
    capped = task.most < NEVER
    spare = min(task.most, top_kw * (task.stop - task.first)) - task.need if capped else 0.0
    per_kw = max(1, ENERGY_STEPS // max(int(np.ceil((task.need + spare) / top_kw)), 1)) / top_kw
    steps = int((task.need + spare) * per_kw) + 2
    for i in range(min(steps * (task.min_slots + 1), BUCKETS)):
        work.buckets[i] = 0
    labels, price = work.labels, work.priced.energy_price
    labels[0].cost, labels[0].missing, labels[0].run = 0.0, task.need, min(task.slots_run, task.min_slots)
    begin, end = 0, 1
    last_parent = last_slot = last_level = last_run = -1
    known -= 1e-12 * home.scale
    for t in range(task.first, task.stop):
        count, room = end, end + (LABELS - end) // (task.stop - t)
        for parent in range(begin, end):
            old = labels[parent]
            may_rest = old.run == 0 or (old.run == task.min_slots and not task.single_run)
            for level in range(0 if may_rest else 1, task.level_count):
                run = min(old.run + 1, task.min_slots) if level else 0
                total = old.cost + cost[level, t]
                missing = old.missing - home.levels[task.level + level].power_kw
                least = total + _ahead(task, work.free, t + 1, run, missing)
                if capped:
                    if missing < -spare - SLACK:
                        continue
                    if missing <= SLACK and run == task.min_slots and total < known:  # It may stop here.
                        known, last_parent, last_slot, last_level = total, parent, t, level
                if least >= known:
                    continue
                if missing <= SLACK and not capped:
                    known, last_parent, last_slot, last_level, last_run = least, parent, t, level, run
                    continue
                if total + _ahead(task, work.priced, t + 1, run, missing) >= known:
                    continue
                key = run * steps + int((missing + spare - SLACK) * per_kw)
                place = work.buckets[key & (BUCKETS - 1)]
                if place >= end and labels[place].key == key:
                    if total + price * missing >= labels[place].cost + price * labels[place].missing:
                        continue
                elif count < room:
                    place = work.buckets[key & (BUCKETS - 1)] = count
                    count += 1
                else:
                    continue
                new = labels[place]
                new.cost, new.missing, new.run = total, missing, run
                new.level, new.parent, new.key = level, parent, key
        begin, end = end, count
    if last_slot >= 0:
        work.level[last_slot] = last_level
        for t in range(last_slot + 1, task.stop):
            work.level[t] = 0
        if not capped:
            _finish(task, work, last_slot + 1, last_run)
        for t in range(last_slot - 1, task.first - 1, -1):
            work.level[t] = labels[last_parent].level
            last_parent = labels[last_parent].parent


@spliced
def plan_cycle(home: Record, task: Record, work: Record, cost: Record) -> None:
    """Replan against `cost[level, t]`, which is overwritten."""
    for level in range(task.level_count - 1, 0, -1):
        power_kw = home.levels[task.level + level].power_kw
        for t in range(task.first, task.stop):
            discomfort = home.cells[task.cell + t].discomfort if power_kw else 0.0
            cost[level, t] += discomfort + tie_break(home, t) * power_kw - cost[0, t]
    for t in range(task.first, task.stop):
        cost[0, t] = 0.0
    run = min(task.slots_run, task.min_slots)
    if task.is_profile:
        _place_profile(task, work, cost)
    else:
        _look_ahead(home, task, cost, 0.0, work.free)
        if task.need <= SLACK and task.most >= NEVER:
            _finish(task, work, task.first, run)
        else:
            known = _prefer_present(home, task, work, cost, _best_block(home, task, work, cost))
            price = max(known, 0.0) / task.need if known < NEVER and task.need > SLACK else 0.0
            _look_ahead(home, task, cost, price, work.priced)
            if _ahead(task, work.priced, task.first, run, task.need) < known - 1e-12 * home.scale:
                _search(home, task, work, cost, known)
    for t in range(task.first, task.stop):
        set_power(home, task, t, home.levels[task.level + work.level[t]].power_kw)
