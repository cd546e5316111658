"""Random homes that between them use every field for own costs, batteries' rules and heat.

They are less sensible than generated homes, and some cannot keep their limits.
"""

import numpy as np

from tests.support import ordinary
from tests.support.ordinary import bump, clock_hours, draw

DAYS = [{}, {}, {"days": "mon-fri"}, {"days": ["wed", "sat"]}]
"""The horizon starts on a Tuesday."""


def own_scenario(seed, homes=1):
    rng = np.random.default_rng([4, seed])
    slots = int(rng.choice([24, 24, 48]))
    data = ordinary.scenario_of(rng, slots, [_household(rng, slots, f"h{number}") for number in range(homes)])
    data["market"]["c1"] = (np.array(data["market"]["c1"]) * rng.choice([0, 0.3])).round(4).tolist()
    return data


def _one_of(rng, *options):
    return options[rng.integers(len(options))]


def _maybe(rng, share, **fields):
    return fields if rng.random() < share else {}


def _household(rng, slots, name):
    hours = clock_hours(slots)
    home = ordinary.household(rng, slots, name, [], tight=False)
    kinds = ordinary.pick(rng, KINDS, rng.integers(1, 4))
    home["devices"] += [
        {"name": f"{kind.__name__}{number}"} | kind(rng, hours) for number, kind in enumerate(kinds)
    ]
    home |= {"max_import_kw": _one_of(rng, 12.5, 17, 17), "max_export_kw": _one_of(rng, 0, 5, 5)}
    home |= _maybe(rng, 0.4, inverter_kw=draw(rng, 2, 5)) | _maybe(rng, 0.1, asset=True)
    return home | _maybe(rng, 0.85, tariff=_tariff(rng, hours))


def _tariff(rng, hours):
    spot = 0.05 + 0.15 * bump(hours, 19, 2.5) - 0.12 * bump(hours, 13, 2.5) + rng.normal(0, 0.01, len(hours))
    night = {"weekly": {"mon,tue": [0.09, 0.3, 0.25, 0.4], "wed-sun": [0.08, 0.2, 0.3]}}
    return {
        "import_per_kwh": _one_of(rng, 0.3, night, (spot + _one_of(rng, 0.03, 0.15)).round(4).tolist()),
        "export_per_kwh": _one_of(rng, 0.05, 0.15, spot.round(4).tolist()),
    } | _maybe(rng, 0.3, peak_per_kw=draw(rng, 0.1, 0.7), peak_so_far_kw=_one_of(rng, 0, 2.5))


def battery(rng, hours):
    return (
        ordinary.battery(rng)
        | _maybe(rng, 0.6, wear_per_kwh=draw(rng, 0.01, 0.05))
        | _maybe(rng, 0.4, end_value_per_kwh=draw(rng, 0.05, 0.3), final_kwh=1.4)
        | _maybe(rng, 0.3, charge_from_grid=False)
        | _maybe(rng, 0.3, discharge_to_grid=False)
    )


def car(rng, hours):
    stay = {
        "arrive": "2026-03-10T15:00",
        "leave": "2026-03-11T10:00",
        "initial_kwh": 20,
        "final_kwh": draw(rng, 25, 50),
    }
    own = _maybe(rng, 0.5, start_cost=draw(rng, 0.02, 0.2)) | _maybe(rng, 0.5, wear_per_kwh=0.03)
    return ordinary.car(rng) | own | _one_of(rng, *DAYS) | _maybe(rng, 0.2, stays=[stay])


def heat_pump(rng, hours):
    device = ordinary.heat_pump(rng)
    floor_c = np.where((hours > 7) & (hours < 22), 19.5, 17).tolist()
    mass = {"air_per_hour": draw(rng, 0.05, 0.25), "mass_per_hour": draw(rng, 0.02, 0.08)}
    return (
        device
        | {
            "c_per_kwh": round(device["c_per_kwh"] / 3, 3),
            "cop": _one_of(rng, 3.2, [[-7, 2.6], [2, 3.4], [12, 4.2]]),
        }
        | _maybe(
            rng, 0.6, range_c=[floor_c, 24], comfort_c=_one_of(rng, 21, [each + 1.5 for each in floor_c])
        )
        | _maybe(rng, 0.5, mass=mass | _maybe(rng, 0.5, initial_c=20))
        | _maybe(rng, 0.3, start_cost=0.05)
    )


def _tank(rng, hours):
    draw_kw = (draw(rng, 0.8, 2) * (bump(hours, 7, 1.2) + bump(hours, 20, 1.5))).round(3).tolist()
    floor_c = _one_of(rng, 45, np.where((hours > 6) & (hours < 8), 52, 42).tolist())
    tank = {"litres": draw(rng, 180, 320), "loss_w_per_c": _one_of(rng, 0, 1.5, 2.5), "draw_kw": draw_kw}
    extras = (
        _maybe(rng, 0.3, final_c=draw(rng, 46, 58))
        | _maybe(rng, 0.3, room_c=12)
        | _maybe(rng, 0.4, start_cost=0.08)
    )
    return tank | {"range_c": [floor_c, 72], "initial_c": draw(rng, 48, 58)} | extras


def water_heater(rng, hours):
    heater = _one_of(
        rng,
        {"power_kw": [0, 3]},
        {"power_kw": [2, 2]},
        {"power_kw": [0.7, 0.7], "cop": [[0, 2.4], [20, 3.6]]},
    )
    return {"type": "water_heater"} | _tank(rng, hours) | heater


def chp(rng, hours):
    most_kw = draw(rng, 0.7, 1.5)
    unit = {"power_kw": [_one_of(rng, 0, 0.3, most_kw), most_kw], "heat_per_kwh": draw(rng, 1, 2.5)}
    costs = {"fuel_per_kwh": draw(rng, 0.1, 0.3)} | _maybe(rng, 0.6, running_per_hour=0.02)
    return {"type": "chp"} | _tank(rng, hours) | unit | costs | _maybe(rng, 0.75, boiler_per_kwh=0.11)


def washer(rng, hours):
    device = ordinary.washer(rng) | _one_of(rng, *DAYS)
    levels = _maybe(rng, 0.4, levels_kw=[round(device["levels_kw"][0] / 2, 4), *device["levels_kw"]])
    return device | levels | {"max_energy_kwh": device["energy_kwh"] * _one_of(rng, 1, 1, 1.6)}


def dishwasher(rng, hours):
    window = {
        key: value for key, value in ordinary.washer(rng).items() if "discomfort" in key or key == "window"
    }
    profile = {
        "profile_kw": [0.2, draw(rng, 1.5, 2.2), 0, 0, 0, 1.8, 0.1],
        "step_minutes": _one_of(rng, 10, 20, 30),
    }
    return {"type": "fixed_cycle"} | window | profile | _one_of(rng, *DAYS)


KINDS = [battery, battery, car, car, heat_pump, water_heater, chp, washer, dishwasher]
