"""Random households that are valid but need not be sensible, and ways to plan them.

Each generator draws from a `random.Random`.
"""

import numpy as np

from loadweave.validation import validate
from loadweave_household.home import prepare
from loadweave_household.tasks import Tariff
from loadweave_sim.scenario import Scenario

STARTS = [
    {"start": "2026-01-15T12:00+11:00"},
    {"start": "2026-06-01T00:00+02:00"},
    {"start": "2026-06-01T05:40-03:30"},
    {"start": "2026-03-28T22:00", "timezone": "Europe/Berlin"},
    {"start": "2026-10-24T23:00", "timezone": "Europe/Berlin"},
]


def random_scenario(draw, *, homes=1, max_slots=30, max_devices=4):
    slots = draw.randint(1, max_slots)
    mean_c = draw.choice([-5, 12, 21, 35])
    return {
        "horizon": draw.choice(STARTS) | {"slot_minutes": draw.choice([15, 30, 45, 60, 60]), "slots": slots},
        "market": {"c1": [between(draw, -0.1, 0.5) for _ in range(slots)]},
        "outdoor_c": [between(draw, mean_c - 5, mean_c + 5) for _ in range(slots)],
        "households": [random_household(draw, slots, f"h{n}", max_devices) for n in range(homes)],
    }


def random_household(draw, slots, name="h", max_devices=4):
    kinds = [draw.choice(KINDS) for _ in range(draw.randint(0, max_devices))]
    return {
        "id": name,
        "max_import_kw": draw.choice([14, 14, 5, 2.5, 0]),
        "max_export_kw": draw.choice([0, 0, 1, 5]),
        "pv_kw": draw.choice([0, [between(draw, 0, 5) for _ in range(slots)]]),
        "pv_curtailable": draw.choice([True, True, True, False]),
        "devices": [
            {"type": kind.__name__, "name": f"{kind.__name__}{n}"} | kind(draw, slots)
            for n, kind in enumerate(kinds)
        ],
    }


def between(draw, low, high):
    return round(low + (high - low) * draw.randint(0, 100) / 100, 3)


def window(draw):
    times = [f"{draw.randint(0, 23)}:{draw.choice(['00', '00', '30', '10'])}" for _ in range(2)]
    return draw.choice([{"window": times}] * 4 + [{}])


def power_range(draw, most_kw):
    """With no minimum, with one, or only on and off."""
    high = between(draw, 0.5, most_kw)
    return [draw.choice([0, 0, round(high / 4, 3), high]), high]


def levels(draw, most_kw):
    return [between(draw, 0.1, most_kw) for _ in range(draw.randint(1, 3))]


def base_load(draw, slots):
    return {"power_kw": draw.choice([between(draw, 0, 1), [between(draw, 0, 4) for _ in range(slots)]])}


def adjustable(draw, slots):
    levels_kw = levels(draw, 1)
    return window(draw) | {
        "levels_kw": levels_kw,
        "level_discomfort": [between(draw, 0, 0.1) for _ in levels_kw],
        "off_discomfort": between(draw, 0, 0.3),
    }


def shiftable(draw, slots):
    return window(draw) | {
        "levels_kw": levels(draw, 4),
        "energy_kwh": between(draw, 0, 8),
        "min_on_minutes": draw.choice([0, 30, 70, 120, 200]),
        "early_discomfort": between(draw, 0, 0.2),
        "late_discomfort": between(draw, 0, 0.2),
        "single_run": draw.choice([False, True]),
    }


def battery(draw, slots):
    max_kwh = between(draw, 1, 30)
    return {
        "min_kwh": between(draw, 0, max_kwh / 3),
        "max_kwh": max_kwh,
        "initial_kwh": between(draw, 0, 1.2 * max_kwh),
        "final_kwh": draw.choice([max_kwh, between(draw, 0, max_kwh), between(draw, 0, max_kwh / 2)]),
        "charge_kw": power_range(draw, 7),
        "discharge_kw": draw.choice([[0, 0], power_range(draw, 5), power_range(draw, 5)]),
        "charge_efficiency": between(draw, 0.8, 1),
        "discharge_efficiency": between(draw, 0.8, 1),
    }


def ev(draw, slots):
    return window(draw) | battery(draw, slots)


def thermostat(draw, slots):
    low_c = between(draw, 16, 21)
    return window(draw) | {
        "power_kw": power_range(draw, 5),
        "c_per_kwh": draw.choice([1, -1]) * between(draw, 0.3, 2),
        "leak_per_hour": between(draw, 0, 0.3),
        "initial_c": between(draw, 14, 28),
        "comfort_c": between(draw, 19, 23),
        "range_c": [low_c, low_c + between(draw, 0.5, 8)],
        "discomfort": draw.choice([0, between(draw, 0, 0.1)]),
    }


KINDS = [base_load, adjustable, shiftable, battery, ev, thermostat]


def fast_plan(home, prices):
    from loadweave.rounds import Signal
    from loadweave_household.fleet import Fleet

    fleet = Fleet([home])
    fleet.respond(Signal(prices), 1)
    return fleet.plan(0, 1)


def exact_plan(home, prices):
    from loadweave_household import exact

    tariff = Tariff(prices * home.site.slot_hours, np.zeros_like(prices))
    plan = exact.solve(home.site, tariff).plan
    if plan is None:
        site, start = exact.ease(home.site)
        plan = exact.solve(site, tariff, start=start).plan
    return plan


def plan_alone(scenario, solver, state=None):
    """The schedule and warnings, as JSON data, of a scenario's first home at the market's `c1`."""
    checked = validate(Scenario, scenario)
    home = prepare(checked.households[0], checked.horizon, checked.outdoor(), state)
    schedule, warnings = home.report(solver(home, checked.supply().c1))
    return schedule.model_dump(), [warning.model_dump() for warning in warnings]
