"""Random homes and small fleets of the kinds that users have, each drawn from a seed.

They have on/off and semi-continuous devices, several stores, tight connections and negative prices.
"""

import numpy as np

START = "2026-03-10T12:00:00+01:00"
CHARGERS_KW = [(3.7, 3.7), (7.4, 7.4), (11, 11), (1.4, 7.2), (4.1, 11), (4.1, 7.4), (0, 7.4)]


def home_scenario(seed):
    """One home on a day's prices."""
    rng = np.random.default_rng([1, seed])
    slots = int(rng.choice([24, 24, 48, 48, 96]))
    return scenario_of(rng, slots, [household(rng, slots, "home", pick(rng, KINDS, rng.integers(1, 5)))])


def fleet_scenario(seed):
    """A few homes on linear prices, with no grid limit yet."""
    rng = np.random.default_rng([2, seed])
    slots = int(rng.choice([24, 48, 96, 288], p=[0.6, 0.25, 0.12, 0.03]))
    kinds = [car] if slots > 96 or rng.random() < 0.25 else KINDS
    homes = [
        household(rng, slots, f"h{number}", pick(rng, kinds, rng.integers(1, 3)), tight=False)
        for number in range(rng.integers(2, 7 if slots < 96 else 5))
    ]
    return scenario_of(rng, slots, homes)


def pick(rng, options, count):
    return [options[index] for index in rng.permutation(len(options))[:count]]


def draw(rng, low, high):
    return round(float(rng.uniform(low, high)), 3)


def clock_hours(slots):
    return (12 + (np.arange(slots) + 0.5) * 24 / slots) % 24


def bump(hours, at, width):
    return np.exp(-(((hours - at) / width) ** 2))


def scenario_of(rng, slots, households):
    hours = clock_hours(slots)
    if rng.random() < 0.25:
        prices = np.where(hours < rng.integers(4, 8), 0.08, np.where((hours > 16) & (hours < 20), 0.4, 0.26))
    else:
        prices = 0.12 + 0.25 * bump(hours, 19, 2.5) + 0.1 * bump(hours, 8, 2) + rng.normal(0, 0.02, slots)
        prices -= rng.choice([0, 0.25]) * bump(hours, rng.choice([3, 13]), 2.5)
    return {
        "horizon": {"start": START, "slot_minutes": 1440 // slots, "slots": slots},
        "market": {"c1": prices.round(4).tolist()},
        "outdoor_c": (draw(rng, 4, 12) + 5 * bump(hours, 14, 5)).round(1).tolist(),
        "households": households,
    }


def household(rng, slots, name, kinds, tight=True):
    hours = clock_hours(slots)
    base_kw = (0.25 + 0.7 * bump(hours, 19, 2)) * rng.uniform(0.5, 1.5, slots)
    devices = [{"type": "base_load", "name": "house", "power_kw": base_kw.round(3).tolist()}]
    devices += [{"name": f"{kind.__name__}{number}"} | kind(rng) for number, kind in enumerate(kinds)]
    least_kw = max(each.get("charge_kw", each.get("levels_kw", each.get("power_kw")))[0] for each in devices)
    sun = np.maximum(1 - ((hours - 12.5) / 6) ** 2, 0) * rng.uniform(0.6, 1, slots)
    return {
        "id": name,
        "max_import_kw": round(max(least_kw, 3) + draw(rng, 0.7, 4), 2)
        if tight and rng.random() < 0.7
        else 23,
        "max_export_kw": float(rng.choice([0, 0, 3.7, 10])),
        "pv_kw": (rng.choice([0, draw(rng, 2, 7)]) * sun).round(3).tolist(),
        "devices": devices,
    }


def car(rng):
    initial_kwh, discharges = draw(rng, 10, 30), rng.random() < 0.15
    charge_kw = list(CHARGERS_KW[rng.integers(len(CHARGERS_KW))])
    return {
        "type": "ev",
        "window": [f"{rng.integers(17, 22)}:00", f"{rng.integers(6, 9)}:00"],
        "min_kwh": 6,
        "max_kwh": 64,
        "initial_kwh": initial_kwh,
        "final_kwh": round(initial_kwh + draw(rng, 4, 20), 3),
        "charge_kw": charge_kw,
        "discharge_kw": [min(charge_kw[0], 1.4), 5] if discharges else [0, 0],
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.9,
    }


def battery(rng):
    kwh, least_kw = float(rng.choice([5, 10, 13.5])), float(rng.choice([0, 0, 0.5]))
    return {
        "type": "battery",
        "min_kwh": kwh / 10,
        "max_kwh": kwh,
        "initial_kwh": kwh / 2,
        "final_kwh": kwh / 2,
        "charge_kw": [least_kw, min(kwh / 2, 5)],
        "discharge_kw": [least_kw, min(kwh / 2, 5)],
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
    }


def tank(rng):
    power_kw = float(rng.choice([2, 3]))
    return {
        "type": "thermostat",
        "power_kw": [power_kw, power_kw],
        "c_per_kwh": draw(rng, 2.8, 4.5),
        "leak_per_hour": draw(rng, 0.01, 0.03),
        "range_c": [45, 65],
        "initial_c": draw(rng, 48, 58),
        "comfort_c": 55,
        "discomfort": 0,
    }


def heat_pump(rng):
    most_kw = draw(rng, 2, 3)
    return {
        "type": "thermostat",
        "power_kw": [round(most_kw * rng.choice([0, 0.25, 0.5, 1]), 3), most_kw],
        "c_per_kwh": draw(rng, 0.7, 1.1),
        "leak_per_hour": draw(rng, 0.03, 0.07),
        "range_c": [18, 24],
        "initial_c": 20.5,
        "comfort_c": 21,
        "discomfort": float(rng.choice([0, 0.01, 0.05])),
    }


def washer(rng):
    power_kw, opens = draw(rng, 0.8, 2.2), rng.integers(13, 20)
    return {
        "type": "shiftable",
        "window": [f"{opens}:00", f"{opens + 4}:00"],
        "levels_kw": [power_kw],
        "energy_kwh": 2 * power_kw,
        "min_on_minutes": 120,
        "early_discomfort": 0.04,
        "late_discomfort": 0.03,
        "single_run": bool(rng.integers(2)),
    }


def heater(rng):
    return {
        "type": "adjustable",
        "window": ["17:00", "23:00"],
        "levels_kw": [1, 2],
        "level_discomfort": [0.2, 0],
        "off_discomfort": float(rng.choice([0.6, 2])),
    }


KINDS = [car, car, car, battery, battery, tank, heat_pump, washer, heater]
