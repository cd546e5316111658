"""A site as a Pyomo block, with a block inside it for each task.

Every task's block has `power` (kW in each of its slots), `effort` (the size of that power), a linear
`discomfort` with its own costs, and `squares` for the rest. The limits that a home may be unable to keep are
bounds on `net`, `through`, `state` and `energy`, apart from the physics in `rules`, so easing can lift them.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pyomo.core import Binary, Block, ConstraintList, Var, quicksum

from loadweave.model import Floats
from loadweave_household.exact.highs import Linear
from loadweave_household.exact.metering import add_metering
from loadweave_household.exact.squares import Square
from loadweave_household.tasks import NO_COSTS, Choice, Cycle, Plan, Reservoir, Site


def add_site(block: Block, site: Site) -> None:
    slots = range(len(site.base_kw))
    block.tasks = Block(range(len(site.tasks)))
    for task, part in zip(site.tasks, block.tasks.values(), strict=True):
        part.rules = ConstraintList()
        part.power = Var(range(task.stop - task.first))
        part.effort, part.discomfort, part.squares = list(part.power.values()), 0.0, []
        BUILDERS[type(task)](part, task, site.slot_hours)

    block.pv_used = Var(slots, bounds=lambda _, t: (0, site.pv_kw[t]))
    block.net = Var(slots, bounds=lambda _, t: (site.low_kw[t], site.high_kw[t]))
    block.rules = ConstraintList()
    for t in slots:
        drawn = quicksum(part.power[own] for _, part, own in active(block, site, t))
        block.rules.add(block.net[t] == float(site.base_kw[t]) + drawn - block.pv_used[t])
    block.discomfort = quicksum(part.discomfort for part in block.tasks.values())
    add_metering(block, site)
    block.squares = [square for part in block.tasks.values() for square in part.squares]


def active(block: Block, site: Site, slot: int) -> Iterator[tuple[Any, Block, int]]:
    """Each task that can draw power in a slot, with its block and its own number for that slot."""
    for index, task in enumerate(site.tasks):
        if task.first <= slot < task.stop:
            yield task, block.tasks[index], slot - task.first


def _add_choice(part: Block, task: Choice, _slot_hours: float) -> None:
    _add_levels(part, task.levels_kw[1:])
    off, *others = task.discomfort
    part.discomfort = off * len(part.power) + quicksum(
        (others[level] - off) * chosen for (_, level), chosen in part.level.items()
    )


def _add_levels(part: Block, levels_kw: tuple[float, ...]) -> None:
    """In each slot the task is off, or on at one level."""
    slots, levels = range(len(part.power)), range(len(levels_kw))
    part.levels_kw = levels_kw
    part.level = Var(slots, levels, within=Binary)
    part.on = Var(slots, within=Binary)
    for t in slots:
        part.rules.add(part.on[t] == quicksum(part.level[t, level] for level in levels))
        part.rules.add(part.power[t] == quicksum(levels_kw[level] * part.level[t, level] for level in levels))


def _add_cycle(part: Block, task: Cycle, slot_hours: float) -> None:
    """The minimum on time is in the paper's form, with start variables, which is its convex hull."""
    if task.profile_kw:
        _add_profile(part, task, slot_hours)
        return
    _add_levels(part, task.levels_kw)
    slots, running = range(len(part.power)), task.slots_run > 0
    part.starts = Var(slots, bounds=lambda _, t: (0, int(t + task.min_slots <= len(slots))))
    for t in slots:
        was_on = part.on[t - 1] if t else int(running)
        recent_starts = quicksum(part.starts[q] for q in range(max(t - task.min_slots + 1, 0), t + 1))
        part.rules.add(part.starts[t] >= part.on[t] - was_on)
        part.rules.add(recent_starts <= part.on[t])
        if running and task.slots_run + t < task.min_slots:
            part.on[t].setlb(1)
    if task.single_run and slots:
        part.rules.add(quicksum(part.starts.values()) <= int(not running))
    part.energy = Var(bounds=(task.energy_kwh, task.most_kwh))
    part.rules.add(part.energy == slot_hours * quicksum(part.power.values()))
    part.discomfort = quicksum(float(task.discomfort[t]) * part.on[t] for t in slots)


def _add_profile(part: Block, task: Cycle, slot_hours: float) -> None:
    slots, steps = range(len(part.power)), len(task.profile_kw)
    starts = range(1 if task.slots_run else len(slots) - steps + 1)
    part.starts = Var(starts, within=Binary, bounds=(int(task.slots_run > 0), 1))
    part.rules.add(quicksum(part.starts.values()) <= 1)
    for t in slots:
        powers = (
            task.profile_kw[t - start] * part.starts[start] for start in starts if 0 <= t - start < steps
        )
        part.rules.add(part.power[t] == quicksum(powers))
    part.energy = Var(bounds=(task.energy_kwh, None))
    part.rules.add(part.energy == slot_hours * quicksum(part.power.values()))
    on = np.array(task.profile_kw) > 0
    part.discomfort = quicksum(
        float(task.discomfort[start : start + steps] @ on) * part.starts[start] for start in starts
    )


def _add_reservoir(part: Block, task: Reservoir, _slot_hours: float) -> None:
    slots = range(len(part.power))
    part.charge, part.charging = Var(slots, bounds=(0, None)), Var(slots, within=Binary)
    part.discharge, part.discharging = Var(slots, bounds=(0, None)), Var(slots, within=Binary)
    part.state = Var(slots, bounds=lambda _, t: (task.low[t], task.high[t]))
    part.spilled = Var(slots if task.costs.spill is not None else (), bounds=(0, None))
    part.mass = Var(slots if task.mass else ())
    to_state, to_mass, mass = task.mass or (0.0, 0.0, 0.0)
    for t, boost in enumerate(task.boosts):
        _off_or_within(part, part.charge[t], part.charging[t], task.charge_kw)
        _off_or_within(part, part.discharge[t], part.discharging[t], task.discharge_kw)
        part.rules.add(part.charging[t] + part.discharging[t] <= 1)
        part.rules.add(part.power[t] == part.charge[t] - part.discharge[t])
        before = part.state[t - 1] if t else task.initial
        moved = boost * (task.charge_gain * part.charge[t] - task.discharge_gain * part.discharge[t])
        moved += to_state * mass - (part.spilled[t] if len(part.spilled) else 0.0)
        part.rules.add(part.state[t] == task.keep * before + float(task.drift[t]) + moved)
        if task.mass:
            part.rules.add(part.mass[t] == mass + to_mass * (before - mass))
            mass = part.mass[t]
    part.effort = [part.charge[t] + part.discharge[t] for t in slots]
    comfort = np.broadcast_to(task.comfort, len(slots)).tolist()
    part.squares = [Square(part.state[t], task.weight, comfort[t]) for t in slots]
    if task.costs != NO_COSTS:
        _add_own_costs(part, task)


def _add_own_costs(part: Block, task: Reservoir) -> None:
    costs, slots = task.costs, range(len(part.power))
    on = part.charging if task.charge_kw[1] else part.discharging
    part.starts = Var(slots if costs.per_start else (), bounds=(0, 1))
    for t, start in part.starts.items():
        part.rules.add(start >= on[t] - (on[t - 1] if t else int(task.was_on)))
    part.discomfort = (
        costs.per_discharge * quicksum(part.discharge.values())
        + costs.per_start * quicksum(part.starts.values())
        + costs.per_slot_on * quicksum(on.values())
        - costs.end_value * (part.state[slots[-1]] - task.initial)
        + (costs.spill or 0.0) * quicksum(part.spilled.values())
    )


def _off_or_within(part: Block, power: Var, on: Var, range_kw: tuple[float, float]) -> None:
    least_kw, most_kw = range_kw
    on.setub(int(most_kw > 0))
    part.rules.add(power >= least_kw * on)
    part.rules.add(power <= most_kw * on)


BUILDERS: dict[type, Callable[[Block, Any, float], None]] = {
    Choice: _add_choice,
    Cycle: _add_cycle,
    Reservoir: _add_reservoir,
}


def reluctance(block: Block, site: Site) -> Linear:
    """What settles ties: all power counts against a plan, later power more, and so does unused PV."""
    slots = len(site.base_kw)
    return quicksum(
        (1 + t / slots) * part.effort[own] for t in range(slots) for _, part, own in active(block, site, t)
    ) - 0.5 * quicksum(block.pv_used.values())


def powers_of(block: Block, plan: Plan) -> list[tuple[Var, float]]:
    """A plan as values of the block's variables. The other variables follow from these."""
    return [
        pair
        for part, power_kw in zip(block.tasks.values(), plan.power_kw, strict=True)
        for pair in zip(part.power.values(), power_kw, strict=True)
    ]


def plan_of(block: Block) -> Plan:
    """The plan that the block's variables hold, without the solver's noise around zero."""

    def values(variable: Var) -> Floats:
        found = np.array([entry.value for entry in variable.values()], dtype=float)
        return np.where(np.abs(found) < 1e-9, 0.0, found)

    return Plan(values(block.net), tuple(values(part.power) for part in block.tasks.values()))
