"""Fleets drawn from the ranges of the paper's numerical evaluation, or from today's homes.

The paper does not publish its solar, weather, thermal constants or windows; those here are made up.
"""

import math
from collections import defaultdict
from datetime import datetime
from typing import Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOMES
from loadweave.model import Floats
from loadweave.windows import Timeline
from loadweave_sim import present_day, streets
from loadweave_sim.present_day import Draw, Json, window

Season = Literal["summer", "winter"]
Mix = Literal["paper", "present-day"]

DEFAULT_START = {"summer": "2026-01-15T12:00:00+11:00", "winter": "2026-07-15T12:00:00+10:00"}
PAPER_C2 = [0.003] * 5 + [0.004] * 3 + [0.007] * 6 + [0.004] * 5 + [0.01] * 5
"""By local hour."""
HOMES_AT_PAPER_C2 = 20
"""The size of fleet at which the paper's `c2` gives prices near 0.25 per kWh."""
PRESENT_DAY_C2 = 0.03
"""For one home on hourly slots: a mean load of 1 kW adds 0.06 to the price."""
FRUGAL_C = 19.0
FEEDER_MARGIN = 1.1
STREET_KW_PER_HOME = {"summer": 1.3, "winter": 3.5}


def generate(
    homes: int,
    seed: int,
    *,
    distinct: int | None = None,
    season: Season = "summer",
    slot_minutes: int = 60,
    start: datetime | str | None = None,
    mix: Mix = "paper",
    network: bool = False,
) -> Json:
    """A scenario of 24 hours, as JSON data. Home `i` is the same in a fleet of any size.

    With `distinct`, that many homes are repeated and `c2` is the paper's. Otherwise all differ, and `c2`
    shrinks as the fleet grows. In winter every home has a heat pump on all day, under a feeder limit.
    The windows suit a `start` at noon; another start cuts some of them.

    The `present-day` homes pay their own tariffs, so the market is only a square cost for the fleet's peaks.
    With `network`, the homes stand in streets of a made-up AC grid.
    """
    for name, value, choices in (("mix", mix, get_args(Mix)), ("season", season, get_args(Season))):
        if value not in choices:
            raise InputError(f"{name}: is {value!r}; {' or '.join(choices)} would do")
    if not 1 <= homes <= MAX_HOMES:
        raise InputError(f"homes: is {homes}; 1 to {MAX_HOMES} would do")
    if distinct is not None and distinct < 1:
        raise InputError(f"distinct: is {distinct}; 1 or more would do")
    if not 5 <= slot_minutes <= 60 or 60 % slot_minutes:
        raise InputError(f"slot_minutes: is {slot_minutes}; 5, 6, 10, 12, 15, 20, 30 or 60 would do")
    horizon = _horizon(start or DEFAULT_START[season], slot_minutes)
    moments = [horizon.local_time(slot) for slot in range(horizon.slots)]
    hours = [moment.hour + (moment.minute + slot_minutes / 2) / 60 for moment in moments]
    scale = 1.0 if distinct else HOMES_AT_PAPER_C2 / homes
    market: Json = {"c2": [PAPER_C2[moment.hour] * scale / horizon.slot_hours for moment in moments]}
    mean_c, swing_c = (26.5, 5.5) if season == "summer" else (8.0, 4.0)
    outdoor_c = [round(mean_c + swing_c * math.cos((hour - 15) * math.pi / 12), 2) for hour in hours]
    sun = [_sun_kw(hour, season) for hour in hours]

    def draw_home(number: int) -> Json:
        if mix == "paper":
            return _household(seed, number, season, sun)
        return present_day.household(Draw(f"{seed}/{number}"), number, season == "winter", sun)

    households = [{"id": f"h{index:05}"} | draw_home(index % (distinct or homes)) for index in range(homes)]
    if mix == "present-day":
        market["c2"] = PRESENT_DAY_C2 / homes / horizon.slot_hours
    elif season == "winter":
        peak_kw = _frugal_load_kw(households, horizon, outdoor_c).max()
        market["max_import_kw"] = round(FEEDER_MARGIN * float(peak_kw), 1)
    ids = [household["id"] for household in households]
    wires = {"network": streets.network(ids, STREET_KW_PER_HOME[season])} if network else {}
    return {
        "format": 1,
        "horizon": horizon.model_dump(mode="json", exclude_none=True),
        "market": market,
        "outdoor_c": outdoor_c,
        **wires,
        "households": households,
    }


def _horizon(start: datetime | str, slot_minutes: int) -> Horizon:
    try:
        return Horizon.model_validate(
            {"start": start, "slot_minutes": slot_minutes, "slots": 24 * 60 // slot_minutes}
        )
    except ValueError:
        raise InputError(
            f"start: is {start}; a time with its UTC offset would do, such as {DEFAULT_START['summer']}"
        ) from None


def _sun_kw(hour: float, season: Season) -> float:
    peak_kw, daylight_hours = (2.0, 13.0) if season == "summer" else (1.2, 10.0)
    phase = (hour - 12.5) / daylight_hours
    return peak_kw * math.cos(math.pi * phase) ** 2 if abs(phase) < 0.5 else 0.0


def _frugal_load_kw(households: list[Json], horizon: Horizon, outdoor_c: list[float]) -> Floats:
    """At least the load of one flat and uncomfortable schedule, so that a limit above it can be kept.

    Lights are off, batteries idle, houses cool, EVs slow, and each washer runs where the load is lowest.
    """
    load_kw, hours, timeline = np.zeros(horizon.slots), horizon.slot_hours, Timeline.of(horizon)
    kinds = defaultdict(list)
    for home in households:
        for device in home["devices"]:
            kinds[device["type"]].append(device)
    load_kw += sum(fridge["power_kw"] for fridge in kinds["base_load"])
    for ev in kinds["ev"]:
        needed_kwh = (ev["final_kwh"] - ev["initial_kwh"]) / ev["charge_efficiency"]
        for night, first, stop in timeline.calendar(tuple(ev["window"])).spans:
            steady_kw = needed_kwh / ((night.closes - max(night.opens, 0)) * hours)
            load_kw[first:stop] += np.clip(steady_kw, *ev["charge_kw"])
    indoor_c, leak, c_per_kwh, limits_kw = (
        np.array([pump[field] for pump in kinds["thermostat"]])
        for field in ("initial_c", "leak_per_hour", "c_per_kwh", "power_kw")
    )
    for slot in range(horizon.slots):
        indoor_c += leak * (outdoor_c[max(slot - 1, 0)] - indoor_c) * hours
        wanted_kw = (FRUGAL_C - indoor_c) / (c_per_kwh * hours)
        power_kw = np.clip(wanted_kw, *limits_kw.T) * (wanted_kw > 0)
        indoor_c += c_per_kwh * power_kw * hours
        load_kw[slot] += power_kw.sum()
    for washer in sorted(kinds["shiftable"], key=lambda washer: -washer["energy_kwh"]):
        slots = timeline.slots_for(washer["min_on_minutes"])
        first = sliding_window_view(load_kw, slots).max(axis=1).argmin()
        load_kw[first : first + slots] += washer["levels_kw"][-1]
    return load_kw


def _household(seed: int, index: int, season: Season, sun_kw: list[float]) -> Json:
    """Of every ten homes, four have PV and a battery, six an EV and, in summer, seven an air conditioner."""
    draw = Draw(f"{seed}/{index}")
    devices = [
        {"type": "base_load", "name": f"fridge{n}", "power_kw": draw.between(0.08, 0.15)}
        for n in range(draw.randint(1, 2))
    ]
    devices += [_light(draw, f"light{n}") for n in range(draw.randint(2, 3))]
    devices += [_washer(draw, f"washer{n}") for n in range(draw.randint(2, 4))]
    home: Json = {"max_import_kw": 14.0}
    if index * 7 % 10 < 6:
        devices.append(_ev(draw))
    if index % 5 in (0, 3):
        devices.append(
            {"type": "battery", "name": "battery"} | _storage(draw, (8, 11), 0.3, 0.3, (0.91, 0.95))
        )
        size = draw.uniform(0.8, 1.5)
        home["pv_kw"] = [round(size * kw, 3) for kw in sun_kw]
    if season == "winter":
        devices.append(_heat_pump(draw))
    elif index * 3 % 10 < 7:
        devices.append(_air_conditioner(draw))
    return home | {"devices": devices}


def _light(draw: Draw, name: str) -> Json:
    levels_kw, opens = draw.levels(0.1, 0.275), draw.randint(16, 20)
    off, *dimmed = sorted((draw.between(0.001, 0.15) for _ in levels_kw), reverse=True)
    return {
        "type": "adjustable",
        "name": name,
        "window": window(opens, opens + draw.randint(2, 5)),
        "levels_kw": levels_kw,
        "level_discomfort": [*dimmed, 0.0],
        "off_discomfort": off,
    }


def _washer(draw: Draw, name: str) -> Json:
    levels_kw, hours, late = draw.levels(0.7, 4), draw.randint(2, 3), draw.between(0.001, 0.15)
    length = hours + draw.randint(1, 4)
    opens = min(draw.randint(13, 31), 36 - length)  # It closes by noon, as the default horizon does.
    return {
        "type": "shiftable",
        "name": name,
        "window": window(opens, opens + length),
        "levels_kw": levels_kw,
        "energy_kwh": round(hours * levels_kw[-1], 3),
        "min_on_minutes": 60 * hours,
        "early_discomfort": round(1.5 * late, 4),
        "late_discomfort": late,
    }


def _storage(
    draw: Draw, size_kwh: tuple[float, float], initial: float, final: float, efficiency: tuple[float, float]
) -> Json:
    max_kwh = draw.between(*size_kwh)
    return {
        "min_kwh": round(0.25 * max_kwh, 4),
        "max_kwh": max_kwh,
        "initial_kwh": round(initial * max_kwh, 4),
        "final_kwh": round(final * max_kwh, 4),
        "charge_kw": [draw.between(0.1, 0.6), draw.between(1.1, 3.3)],
        "discharge_kw": [draw.between(0.1, 0.6), draw.between(1.1, 3.3)],
        "charge_efficiency": efficiency[0],
        "discharge_efficiency": efficiency[1],
    }


def _ev(draw: Draw) -> Json:
    """Drawn again until its charger can fill it overnight."""
    while True:
        opens, closes = draw.randint(18, 20), draw.randint(30, 32)
        ev = _storage(draw, (9, 16), 0.4, 1.0, (0.87, 0.9))
        most_kwh = ev["charge_kw"][1] * ev["charge_efficiency"] * (closes - opens)
        if most_kwh >= ev["final_kwh"] - ev["initial_kwh"]:
            return {"type": "ev", "name": "ev", "window": window(opens, closes)} | ev


def _air_conditioner(draw: Draw) -> Json:
    opens = draw.choice((12, 18))
    return {
        "type": "thermostat",
        "name": "aircon",
        "window": window(opens, opens + 6),
        "power_kw": [draw.between(0.1, 1), draw.between(2, 5)],
        "c_per_kwh": -draw.between(1, 2),
        "leak_per_hour": draw.between(0.1, 0.2),
        "initial_c": draw.between(23, 25),
        "comfort_c": 22.5,
        "range_c": [18, 25],
        "discomfort": draw.between(0.001, 0.15),
    }


def _heat_pump(draw: Draw) -> Json:
    return {
        "type": "thermostat",
        "name": "heat pump",
        "power_kw": [draw.between(0.1, 1), draw.between(3, 5)],
        "c_per_kwh": draw.between(1, 2),
        "leak_per_hour": draw.between(0.1, 0.2),
        "initial_c": draw.between(19, 22),
        "comfort_c": 21.0,
        "range_c": [18, 25],
        "discomfort": draw.between(0.001, 0.15),
    }
