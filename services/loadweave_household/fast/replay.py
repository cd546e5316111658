"""Replay a plan against its tasks' rules. Each gives the discomfort and own costs, or `NEVER` on a fault."""

from loadweave_household.fast.jit import Record, inline, kernel
from loadweave_household.fast.layout import CHOICE, CYCLE, NEVER
from loadweave_household.tasks import OFF_KW

TOLERANCE = 1e-6  # kW, kWh and °C


@inline
def _level_of(home: Record, task: Record, power_kw: float) -> int:
    """The least uncomfortable level with this power, or −1."""
    found = -1
    for i in range(task.level, task.level + task.level_count):
        level = home.levels[i]
        if abs(level.power_kw - power_kw) <= 1e-9 and (
            found < 0 or level.discomfort < home.levels[found].discomfort
        ):
            found = i
    return found


@inline
def _replay_choice(home: Record, task: Record) -> float:
    discomfort = 0.0
    for t in range(task.first, task.stop):
        level = _level_of(home, task, home.power_kw[task.cell + t])
        if level < 0:
            return NEVER
        discomfort += home.levels[level].discomfort
    return discomfort


@inline
def _replay_cycle(home: Record, task: Record) -> float:
    discomfort = delivered = 0.0
    run, runs = task.slots_run, min(task.slots_run, 1)
    for t in range(task.first, task.stop):
        power_kw = home.power_kw[task.cell + t]
        if power_kw == 0:
            if 0 < run < task.min_slots:
                return NEVER
            run = 0
            continue
        if _level_of(home, task, power_kw) < 0:
            return NEVER
        runs += run == 0
        run += 1
        delivered += power_kw
        discomfort += home.cells[task.cell + t].discomfort
    faulty = 0 < run < task.min_slots or (task.single_run and runs > 1) or delivered < task.need - TOLERANCE
    return NEVER if faulty or delivered > task.most + TOLERANCE else discomfort


@inline
def _replay_profile(home: Record, task: Record) -> float:
    discomfort, step = 0.0, int(task.slots_run > 0)  # The level of the next slot, once it has begun.
    for t in range(task.first, task.stop):
        power_kw = home.power_kw[task.cell + t]
        step = max(step, int(power_kw != 0))
        due_kw = home.levels[task.level + step].power_kw if step < task.level_count else 0.0
        if abs(power_kw - due_kw) > TOLERANCE:
            return NEVER
        discomfort += home.cells[task.cell + t].discomfort if power_kw else 0.0
        step += step > 0
    return discomfort if step >= task.level_count or (step == 0 and task.need <= TOLERANCE) else NEVER


@inline
def is_on(task: Record, power_kw: float) -> bool:
    return (power_kw if task.charge_max > 0 else -power_kw) > OFF_KW


@inline
def state_cost(task: Record, cell: Record, state: float) -> float:
    """As a reservoir is planned."""
    return task.weight * (state - cell.comfort) ** 2 + cell.price * state


@kernel
def replay_reservoir(home: Record, task: Record, as_planned: bool) -> float:
    """`as_planned` counts the states' prices in place of the value of the last."""
    total, state, mass, was_on = 0.0, task.initial, task.mass, bool(task.was_on)
    for t in range(task.first, task.stop):
        cell, power_kw = home.cells[task.cell + t], home.power_kw[task.cell + t]
        if power_kw > 0:
            least, most, gain = task.charge_min, task.charge_max, task.charge_gain
        else:
            least, most, gain = task.discharge_min, task.discharge_max, task.discharge_gain
            total -= task.per_discharge * power_kw
        before, state = (
            state,
            task.keep * state + cell.drift + task.to_state * mass + power_kw * gain * cell.boost,
        )
        mass += task.to_mass * (before - mass)
        if state > cell.high and task.spill < NEVER:
            total += task.spill * (state - cell.high)
            state = cell.high
        if power_kw != 0 and not least - TOLERANCE <= abs(power_kw) <= most + TOLERANCE:
            return NEVER
        if not cell.low - TOLERANCE <= state <= cell.high + TOLERANCE:
            return NEVER
        on = is_on(task, power_kw)
        total += on * (task.per_slot_on + (not was_on) * task.per_start)
        total += task.weight * (state - cell.comfort) ** 2 + as_planned * cell.price * state
        was_on = on
    return total if as_planned else total - task.end_value * (state - task.initial)


@kernel
def replay(home: Record) -> float:
    """Replay every task, and sum the load afresh."""
    for t in range(home.slots):
        home.load_kw[t] = home.base_kw[t]
    discomfort = 0.0
    for i in range(home.task_count):
        task = home.tasks[i]
        for t in range(task.first, task.stop):
            home.load_kw[t] += home.power_kw[task.cell + t]
        if task.kind == CHOICE:
            discomfort += _replay_choice(home, task)
        elif task.kind == CYCLE:
            discomfort += _replay_profile(home, task) if task.is_profile else _replay_cycle(home, task)
        else:
            discomfort += replay_reservoir(home, task, False)
    return discomfort
