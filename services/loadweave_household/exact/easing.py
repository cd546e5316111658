"""The least that a site's limits must give for it to have a plan."""

from dataclasses import replace
from math import ceil, isfinite

import numpy as np
from pyomo.core import Block, ConcreteModel, NonNegativeReals, Var, quicksum

from loadweave.model import Floats
from loadweave_household.exact.highs import Linear
from loadweave_household.exact.model import add_site, plan_of, powers_of, reluctance
from loadweave_household.exact.program import Program
from loadweave_household.exact.solving import TIE_NODES
from loadweave_household.tasks import Cycle, Inverter, Plan, Reservoir, Site, Task

NOISE = 1e-9
STAGE_NODES = 500
"""Each stage's search is counted in nodes, so that it ends alike on every machine."""


def ease(site: Site, *, time_limit_s: float = 30.0) -> tuple[Site, Plan]:
    """The site with its limits widened just enough for the plan that comes with it.

    The plan breaks the connection limits as little as it can, then the state ranges, then the final
    targets and cycle energies. A site that has a plan already is returned as it is.
    """
    plan = _least_plan(site)
    model = ConcreteModel()
    add_site(model, site)
    stages = [(breach, STAGE_NODES) for breach in _soften(model, site)] + [
        (reluctance(model, site), TIE_NODES)
    ]
    program = Program(model, [], time_limit_s=time_limit_s, gap=1e-6)
    start = powers_of(model, plan)
    for cost, nodes in stages:
        if not isfinite(program.minimise(cost, start, max_nodes=nodes).objective):
            break
        program.keep(cost)
        plan, start = plan_of(model), []
    return widen(site, plan), plan


def _least_plan(site: Site) -> Plan:
    """Only cycles under way run. It needs no solver, so there is a plan however soon time runs out."""
    powers_kw, load_kw = [], site.base_kw.copy()
    for task in site.tasks:
        power_kw = np.zeros(task.stop - task.first)
        if isinstance(task, Cycle) and task.slots_run and task.profile_kw:
            power_kw[: len(task.profile_kw)] = task.profile_kw
        elif isinstance(task, Cycle) and task.slots_run:
            slots = ceil(task.energy_kwh / site.slot_hours / task.levels_kw[-1] - NOISE)
            power_kw[: max(slots, task.min_slots - task.slots_run, 0)] = task.levels_kw[-1]
        load_kw[task.first : task.stop] += power_kw
        powers_kw.append(power_kw)
    return Plan(np.clip(site.low_kw, load_kw - site.pv_kw, load_kw), tuple(powers_kw))


def _soften(model: Block, site: Site) -> list[Linear]:
    """Turn the limits into costs. Returns the breach of the connection, of the ranges and of the targets."""
    limited = [*model.net.values(), *(model.through.values() if site.inverter else ())]
    model.breach = Var(range(len(limited)), within=NonNegativeReals)
    for power, breach in zip(limited, model.breach.values(), strict=True):
        if power.has_lb():
            model.rules.add(power + breach >= power.lb)
        if power.has_ub():
            model.rules.add(power - breach <= power.ub)
        power.bounds = (None, None)
    ranges, targets = [], []
    for task, part in zip(site.tasks, model.tasks.values(), strict=True):
        part.shortfall = Var(within=NonNegativeReals)
        targets.append(part.shortfall)
        if isinstance(task, Cycle):
            _soften_cycle(part, task, site.slot_hours)
        elif isinstance(task, Reservoir) and task.stop > task.first:
            _soften_reservoir(part, task)
            ranges += [*part.below.values(), *part.above.values()]
    return [quicksum(model.breach.values()), quicksum(ranges), quicksum(targets)]


def _soften_cycle(part: Block, task: Cycle, slot_hours: float) -> None:
    """A cycle under way is finished, as far as its slots allow, whatever that does to other limits."""
    most_kwh = task.levels_kw[-1] * slot_hours * (task.stop - task.first)
    if task.slots_run:
        part.energy.setub(None)
    part.energy.setlb(min(task.energy_kwh, most_kwh) if task.slots_run else 0)
    part.rules.add(part.energy + part.shortfall >= task.energy_kwh)


def _soften_reservoir(part: Block, task: Reservoir) -> None:
    """A state may start or drift out of its range, but power never pushes it out, or further out."""
    slots = range(len(part.state))
    floor = task.low.copy()  # Without the final target.
    floor[-1] = min(floor[-1], floor[-2] if len(slots) > 1 else task.initial)
    ceiling = task.high
    if task.keep < 1:  # A unit whose least step is wider than the range must still be able to run.
        boosts = np.array(task.boosts)
        ceiling = np.maximum(ceiling, floor + task.charge_gain * task.charge_kw[0] * boosts)
    part.below, part.above = Var(slots, within=NonNegativeReals), Var(slots, within=NonNegativeReals)
    lowest = highest = task.initial
    to_state, to_mass, low_mass = task.mass or (0.0, 0.0, 0.0)
    high_mass = low_mass
    for t, state in part.state.items():
        lent = to_state * low_mass, to_state * high_mass
        low_mass, high_mass = (
            low_mass + to_mass * (lowest - low_mass),
            high_mass + to_mass * (highest - high_mass),
        )
        lowest = float(min(task.keep * lowest + task.drift[t] + lent[0], floor[t]))
        highest = float(max(task.keep * highest + task.drift[t] + lent[1], ceiling[t]))
        state.bounds = (lowest, highest)
        part.rules.add(state + part.below[t] >= float(floor[t]))
        part.rules.add(state - part.above[t] <= float(task.high[t]))
        part.rules.add(state >= lowest + float(floor[t] - lowest) * part.discharging[t])
        part.rules.add(state <= highest - float(highest - ceiling[t]) * part.charging[t])
    part.rules.add(part.state[slots[-1]] + part.shortfall >= float(task.low[-1]))


def widen(site: Site, plan: Plan) -> Site:
    """The site with its limits moved out to what the plan does, or the same site if the plan keeps them."""
    tasks = tuple(
        _widen_task(task, power_kw, site.slot_hours)
        for task, power_kw in zip(site.tasks, plan.power_kw, strict=True)
    )
    if site.inverter and not _is_within(through_kw := site.through_inverter_kw(plan), *site.inverter):
        low_kw, high_kw = site.inverter
        site = replace(
            site, inverter=Inverter(np.minimum(low_kw, through_kw), np.maximum(high_kw, through_kw))
        )
    if _is_within(plan.net_kw, site.low_kw, site.high_kw) and all(
        new is old for new, old in zip(tasks, site.tasks, strict=True)
    ):
        return site
    low_kw, high_kw = np.minimum(site.low_kw, plan.net_kw), np.maximum(site.high_kw, plan.net_kw)
    return replace(site, low_kw=low_kw, high_kw=high_kw, tasks=tasks)


def _widen_task(task: Task, power_kw: Floats, slot_hours: float) -> Task:
    if isinstance(task, Cycle):
        energy_kwh = float(power_kw.sum()) * slot_hours
        if energy_kwh < task.energy_kwh - NOISE:
            task = replace(task, energy_kwh=energy_kwh)
        if energy_kwh > task.most_kwh + NOISE:
            task = replace(task, most_kwh=energy_kwh)
        if task.slots_run and task.slots_run + len(power_kw) < task.min_slots:
            task = replace(task, min_slots=task.slots_run + len(power_kw))
    elif isinstance(task, Reservoir):
        states = np.array(task.trajectory(power_kw.tolist()).states)
        if not _is_within(states, task.low, task.high):
            task = replace(task, low=np.minimum(task.low, states), high=np.maximum(task.high, states))
    return task


def _is_within(values: Floats, low: Floats, high: Floats) -> bool:
    return bool(np.all((values >= low - NOISE) & (values <= high + NOISE)))
