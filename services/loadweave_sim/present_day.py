"""Homes as they are today, for `generate`: own tariffs, solar, batteries, cars, heat pumps and tanks.

Every figure is made up, within the ranges of products on sale.
"""

import math
from random import Random
from typing import Any

Json = dict[str, Any]

HOURS = range(24)
CHARGERS_KW = ([1.4, 7.2], [4.1, 11.0], [3.7, 3.7], [7.4, 7.4])
DISHWASHER_KW = [0.15, 2.0, 0.15, 0.15, 1.9, 0.1]


def _bump(hour: int, at: float, width: float) -> float:
    away = (hour + 0.5 - at + 12) % 24 - 12
    return math.exp(-((away / width) ** 2))


def _daily(values: list[float]) -> Json:
    return {"daily": [round(value, 4) for value in values]}


SPOT_PER_KWH = [
    0.07 + 0.13 * _bump(h, 19, 2.5) + 0.06 * _bump(h, 8, 2) - 0.09 * _bump(h, 13, 2.5) for h in HOURS
]
TARIFFS: tuple[Json, ...] = (
    {"import_per_kwh": 0.3, "export_per_kwh": 0.08},
    {"import_per_kwh": _daily([0.09 if h < 5 else 0.28 for h in HOURS]), "export_per_kwh": 0.15},
    {
        "import_per_kwh": _daily([0.46 if 16 <= h < 21 else 0.13 if h < 7 else 0.24 for h in HOURS]),
        "export_per_kwh": 0.05,
    },
    {
        "import_per_kwh": _daily([0.14 + spot for spot in SPOT_PER_KWH]),
        "export_per_kwh": _daily(SPOT_PER_KWH),
    },
    {
        "import_per_kwh": _daily([0.1 + spot for spot in SPOT_PER_KWH]),
        "export_per_kwh": 0.05,
        "peak_per_kw": 0.35,
        "peak_so_far_kw": 3.0,
    },
)
"""Flat; cheap nights for cars; time of use; dynamic; and dynamic with a peak charge."""


class Draw(Random):
    def between(self, low: float, high: float) -> float:
        return round(self.uniform(low, high), 3)

    def levels(self, low_kw: float, high_kw: float) -> list[float]:
        return sorted({self.between(low_kw, high_kw) for _ in range(self.randint(1, 3))})


def window(opens: int, closes: int) -> list[str]:
    return [f"{opens % 24:02}:00", f"{closes % 24:02}:00"]


def household(draw: Draw, index: int, winter: bool, sun_kw: list[float]) -> Json:
    """About half have solar, most of those a battery, and over half a car. One in ten has a fuel cell."""
    home: Json = {"max_import_kw": 17.0, "max_export_kw": 5.0, "tariff": TARIFFS[index % len(TARIFFS)]}
    size = draw.uniform(0.6, 1.5)
    house_kw = [
        size * (0.2 + 0.7 * _bump(h, 19, 2.5) + 0.3 * _bump(h, 7.5, 1.5)) * draw.uniform(0.8, 1.2)
        for h in HOURS
    ]
    devices = [{"type": "base_load", "name": "house", "power_kw": _daily(house_kw)}, _appliance(draw)]
    if draw.random() < 0.5:
        size = draw.uniform(1.5, 3.5)
        home["pv_kw"] = [round(size * kw, 3) for kw in sun_kw]
        if draw.random() < 0.7:
            devices.append(_battery(draw))
            home["inverter_kw"] = 5.0
    if draw.random() < 0.6:
        devices.append(_car(draw))
    if (heat := draw.random()) < 0.6:
        devices.append(_fuel_cell(draw) if heat < 0.1 else _water_heater(draw))
    if draw.random() < 0.5:
        devices.append(_heat_pump(draw) if winter else _air_conditioner(draw))
    return home | {"devices": devices}


def _appliance(draw: Draw) -> Json:
    opens = draw.randint(13, 20)
    common = {"window": window(opens, opens + 4), "early_discomfort": 0.04, "late_discomfort": 0.03}
    if draw.random() < 0.5:
        return {
            "type": "fixed_cycle",
            "name": "dishwasher",
            "profile_kw": DISHWASHER_KW,
            "step_minutes": 15,
        } | common
    power_kw = draw.between(0.6, 2)
    energy = {
        "energy_kwh": 2 * power_kw,
        "max_energy_kwh": 2 * power_kw,
        "min_on_minutes": 120,
        "single_run": True,
    }
    return {"type": "shiftable", "name": "washer", "levels_kw": [power_kw]} | energy | common


def _battery(draw: Draw) -> Json:
    kwh = draw.choice((5.0, 10.0, 13.5))
    rule = draw.choice(({}, {}, {"charge_from_grid": False}, {"discharge_to_grid": False}))
    ending = draw.choice(({"final_kwh": kwh / 2}, {"final_kwh": kwh / 10, "end_value_per_kwh": 0.15}))
    return (
        {
            "type": "battery",
            "name": "battery",
            "min_kwh": kwh / 10,
            "max_kwh": kwh,
            "initial_kwh": kwh / 2,
            "charge_kw": [0.0, min(kwh / 2, 5.0)],
            "discharge_kw": [0.0, min(kwh / 2, 5.0)],
            "charge_efficiency": 0.95,
            "discharge_efficiency": 0.95,
            "wear_per_kwh": draw.between(0.01, 0.04),
        }
        | rule
        | ending
    )


def _car(draw: Draw) -> Json:
    initial_kwh = draw.between(12, 35)
    return {
        "type": "ev",
        "name": "car",
        "window": window(draw.randint(17, 21), draw.randint(6, 8)),
        "min_kwh": 6.0,
        "max_kwh": 64.0,
        "initial_kwh": initial_kwh,
        "final_kwh": round(initial_kwh + draw.uniform(5, 20), 3),
        "charge_kw": draw.choice(CHARGERS_KW),
        "discharge_kw": [0.0, 0.0],
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.9,
        "start_cost": draw.choice((0.0, 0.05)),
    }


def _tank(draw: Draw, daily_kwh: float) -> Json:
    use = [0.1 + _bump(h, 7, 1.2) + 0.9 * _bump(h, 20, 1.8) for h in HOURS]
    return {
        "litres": draw.choice((200, 250, 300)),
        "loss_w_per_c": draw.between(1.2, 2.2),
        "draw_kw": _daily([daily_kwh * share / sum(use) for share in use]),
        "range_c": [45, 70],
        "initial_c": draw.between(50, 56),
    }


def _water_heater(draw: Draw) -> Json:
    pump = {"power_kw": [0.7, 0.7], "cop": [[-7, 2.0], [7, 3.0], [20, 3.6]]}
    heater = draw.choice(({"power_kw": [0.0, 3.0]}, {"power_kw": [2.0, 2.0]}, pump))
    return {"type": "water_heater", "name": "hot water"} | _tank(draw, draw.uniform(4, 8)) | heater


def _fuel_cell(draw: Draw) -> Json:
    return {
        "type": "chp",
        "name": "fuel cell",
        "power_kw": [0.3, draw.between(0.7, 1.1)],
        "heat_per_kwh": draw.between(0.8, 1.4),
        "fuel_per_kwh": 0.18,
        "running_per_hour": 0.02,
        "start_cost": 0.1,
        "boiler_per_kwh": 0.11,
    } | _tank(draw, draw.uniform(10, 20))


def _heat_pump(draw: Draw) -> Json:
    walls = {
        "air_per_hour": draw.between(0.1, 0.2),
        "mass_per_hour": draw.between(0.03, 0.05),
        "initial_c": 20.5,
    }
    return {
        "type": "thermostat",
        "name": "heat pump",
        "power_kw": [draw.between(0.4, 0.8), draw.between(3, 4)],
        "cop": [[-7, 2.6], [2, 3.4], [7, 4.2]],
        "c_per_kwh": draw.between(0.2, 0.3),
        "leak_per_hour": draw.between(0.03, 0.05),
        "initial_c": 21.0,
        "comfort_c": 21.0,
        "range_c": [_daily([20 if 7 <= h < 22 else 17 for h in HOURS]), 23],
        "discomfort": 0.01,
    } | draw.choice(({}, {"mass": walls}))


def _air_conditioner(draw: Draw) -> Json:
    return {
        "type": "thermostat",
        "name": "aircon",
        "window": window(14, 23),
        "power_kw": [draw.between(0.2, 0.5), draw.between(2, 3)],
        "cop": [[25, 4.5], [35, 3.2]],
        "c_per_kwh": -draw.between(0.3, 0.45),
        "leak_per_hour": draw.between(0.08, 0.14),
        "initial_c": draw.between(23, 25),
        "comfort_c": 23.0,
        "range_c": [20, 26],
        "discomfort": draw.between(0.005, 0.03),
    }
