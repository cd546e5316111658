"""Replay a plan against its tasks' rules. Each function gives the discomfort, or `NEVER` on a fault."""

from loadweave_household.fast.jit import Record, inline, kernel
from loadweave_household.fast.layout import CHOICE, CYCLE, NEVER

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
    return NEVER if faulty else discomfort


@inline
def replay_reservoir(home: Record, task: Record) -> float:
    discomfort, state = 0.0, task.initial
    for t in range(task.first, task.stop):
        cell, power_kw = home.cells[task.cell + t], home.power_kw[task.cell + t]
        if power_kw > 0:
            least, most, gain = task.charge_min, task.charge_max, task.charge_gain
        else:
            least, most, gain = task.discharge_min, task.discharge_max, task.discharge_gain
        state = task.keep * state + cell.drift + power_kw * gain
        if power_kw != 0 and not least - TOLERANCE <= abs(power_kw) <= most + TOLERANCE:
            return NEVER
        if not cell.low - TOLERANCE <= state <= cell.high + TOLERANCE:
            return NEVER
        discomfort += task.weight * (state - task.comfort) ** 2
    return discomfort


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
            discomfort += _replay_cycle(home, task)
        else:
            discomfort += replay_reservoir(home, task)
    return discomfort
