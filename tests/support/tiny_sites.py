"""Sites small enough to search in full, and the rules of a task written out with no solver."""

from itertools import groupby, product

import numpy as np

from loadweave_household.tasks import Choice, Cycle, Plan, Reservoir, Site, Tariff

TOLERANCE = 1e-7


def site_of(*tasks, slots=4, base_kw=0.0, pv_kw=0.0, low_kw=0.0, high_kw=20.0, slot_hours=1.0):
    series = (np.full(slots, value, dtype=float) for value in (base_kw, pv_kw, low_kw, high_kw))
    return Site(slot_hours, *series, tasks)


def tariff_of(linear, square=0.0, slots=4):
    return Tariff(np.full(slots, linear, dtype=float), np.full(slots, square, dtype=float))


def store(initial, final, charge_kw, discharge_kw=(0.0, 0.0), *, slots=4, least=0.0, most=50.0, loss=0.0):
    low, high = np.array([least] * (slots - 1) + [max(least, final)]), np.full(slots, most)
    return Reservoir(
        0, slots, initial, 1.0, np.zeros(slots), charge_kw, discharge_kw, 1 - loss, 1 + loss, low, high
    )


def random_case(seed, *, stepped=True, slots=4):
    """A site and a tariff. With `stepped`, every power has a few values, so that all plans can be listed."""
    rng = np.random.default_rng(seed)

    def draw(low, high, size=None):
        return np.round(rng.uniform(low, high, size), 2)

    def power_range():
        most_kw = draw(0.5, 2.5)
        return (most_kw if stepped else most_kw * draw(0, 0.6), most_kw)

    def choice():
        return Choice(1, 3, (0.0, draw(0.1, 0.5), draw(0.6, 1)), tuple(draw(0, 0.3, 3)))

    def cycle():
        levels_kw = tuple(np.unique(draw(0.5, 2.5, rng.integers(1, 3))))
        min_slots, single_run = int(rng.integers(1, 4)), bool(rng.integers(2))
        slots_run = int(rng.choice([0, 0, 1, 2]))
        return Cycle(0, slots, levels_kw, draw(0, 2.5), min_slots, single_run, draw(0, 0.2, slots), slots_run)

    def battery():
        return store(
            draw(1, 4), draw(0, 4), power_range(), power_range(), slots=slots, least=1.0, most=5.0, loss=0.1
        )

    def heater():
        span = slots - 1
        low, high, gain = np.full(span, 18.0), np.full(span, 24.0), draw(0.8, 2)
        drift = draw(0.5, 1.8, span)
        return Reservoir(
            1, slots, draw(18, 22), 0.9, drift, power_range(), (0, 0), gain, gain, low, high, 21, 0.05
        )

    kinds = [choice, cycle, cycle, battery, battery, heater]
    tasks = [kinds[index]() for index in rng.choice(len(kinds), 2 if stepped else 4, replace=False)]
    site = site_of(
        *tasks,
        slots=slots,
        base_kw=draw(0, 0.8, slots),
        pv_kw=draw(-2, 2, slots).clip(0),
        low_kw=rng.choice([0.0, 0.0, -1.0]),
        high_kw=draw(2, 6),
        slot_hours=rng.choice([0.5, 1.0]),
    )
    return site, tariff_of(draw(-0.15, 0.5, slots), rng.choice([0.0, 0.05]), slots)


def states_of(task, power_kw):
    state, states = task.initial, []
    for drift, kw in zip(task.drift, power_kw, strict=True):
        state = task.keep * state + drift + kw * (task.charge_gain if kw > 0 else task.discharge_gain)
        states.append(state)
    return np.array(states)


def _within(values, low, high):
    return bool(np.all((low - TOLERANCE <= values) & (values <= high + TOLERANCE)))


def _level(kw, levels_kw):
    return next((index for index, level in enumerate(levels_kw) if abs(kw - level) <= TOLERANCE), None)


def _choice_discomfort(task, power_kw, _slot_hours):
    levels = [_level(kw, task.levels_kw) for kw in power_kw]
    return np.inf if None in levels else sum(task.discomfort[level] for level in levels)


def _cycle_discomfort(task, power_kw, slot_hours):
    on = [kw != 0 for kw in power_kw]
    runs = [len(list(run)) for is_on, run in groupby([True] * task.slots_run + on) if is_on]
    kept = (
        all(_level(kw, (0, *task.levels_kw)) is not None for kw in power_kw)
        and all(run >= task.min_slots for run in runs)
        and not (task.single_run and len(runs) > 1)
        and sum(power_kw) * slot_hours >= task.energy_kwh - TOLERANCE
    )
    return task.discomfort @ on if kept else np.inf


def _reservoir_discomfort(task, power_kw, _slot_hours):
    states = states_of(task, power_kw)
    kept = _within(states, task.low, task.high) and all(
        kw == 0 or _within(abs(kw), *(task.charge_kw if kw > 0 else task.discharge_kw)) for kw in power_kw
    )
    return task.weight * np.sum((states - task.comfort) ** 2) if kept else np.inf


DISCOMFORT = {Choice: _choice_discomfort, Cycle: _cycle_discomfort, Reservoir: _reservoir_discomfort}


def load_of(site, powers_kw):
    load_kw = site.base_kw.copy()
    for task, power_kw in zip(site.tasks, powers_kw, strict=True):
        load_kw[task.first : task.stop] += power_kw
    return load_kw


def cost_of(site, tariff, plan):
    """A plan's objective, or infinity if it breaks a rule."""
    load_kw, net_kw = load_of(site, plan.power_kw), plan.net_kw
    if not (_within(net_kw, site.low_kw, site.high_kw) and _within(net_kw, load_kw - site.pv_kw, load_kw)):
        return np.inf
    return (tariff.linear + tariff.square * net_kw) @ net_kw + sum(
        DISCOMFORT[type(task)](task, power_kw, site.slot_hours)
        for task, power_kw in zip(site.tasks, plan.power_kw, strict=True)
    )


def _schedules(task, slot_hours):
    stepped = isinstance(task, Reservoir)
    steps_kw = {0.0, *((task.charge_kw[1], -task.discharge_kw[1]) if stepped else task.levels_kw)}
    for power_kw in product(steps_kw, repeat=task.stop - task.first):
        if DISCOMFORT[type(task)](task, power_kw, slot_hours) < np.inf:
            yield np.array(power_kw)


def all_powers(site):
    """Every way in which the tasks of a stepped site keep their own rules."""
    return product(*(_schedules(task, site.slot_hours) for task in site.tasks))


def brute_force(site, tariff):
    """The least objective of a stepped site, or infinity if it has no plan."""
    wanted_kw = -tariff.linear / (2 * tariff.square + 1e-12)
    best = np.inf
    for powers_kw in all_powers(site):
        load_kw = load_of(site, powers_kw)
        net_kw = wanted_kw.clip(site.low_kw, site.high_kw).clip(load_kw - site.pv_kw, load_kw)
        best = min(best, cost_of(site, tariff, Plan(net_kw, powers_kw)))
    return best
