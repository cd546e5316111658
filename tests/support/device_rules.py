"""Each device's rules, for `check`. A rule returns the device's costs, and what it misses by code."""

import math
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

SLACK = 1e-5


def is_within(values, low, high):
    return bool(np.all((values >= low - SLACK) & (values <= high + SLACK)))


def is_off_or_within(power_kw, limits):
    low, high = limits if isinstance(limits, list) else (0, limits)
    return is_within(power_kw[power_kw > SLACK], low, high)


def distance(values, low, high):
    return np.abs(values - np.clip(values, low, high))


def levels_of(power_kw, device):
    """The index of each slot's level, with 0 for off."""
    gaps = np.abs(np.subtract.outer(power_kw, np.append(0, device["levels_kw"])))
    assert is_within(gaps.min(axis=1), 0, 0), "a power is not a level"
    return gaps.argmin(axis=1)


def assert_off_outside(power_kw, spans):
    rest = power_kw.copy()
    for span in spans:
        rest[span] = 0
    assert is_within(rest, 0, 0), "runs outside its sessions"


def base_load(grid, device, power_kw):
    assert is_within(power_kw - grid.series(device["power_kw"]), 0, 0), "is not its fixed power"
    return 0.0, []


def adjustable(grid, device, power_kw):
    spans = [grid.cut(*window) for window in grid.windows(device.get("window"), device.get("days"))]
    assert_off_outside(power_kw, spans)
    costs = np.append(device["off_discomfort"], device.get("level_discomfort", np.zeros(20)))
    per_slot = costs[levels_of(power_kw, device)] * grid.hours
    return sum(per_slot[span].sum() for span in spans), []


def cycles_owed(grid, device, power_kw, hours):
    """Each cycle's slots, and the discomfort of all."""
    windows = grid.windows(device.get("window"), device.get("days"))
    owed = [(a, b) for a, b in windows if 0 <= a + b < 2 * grid.slots]
    owed = (
        owed or [each for each in windows if len(power_kw[grid.cut(*each)]) * grid.hours >= hours - 1e-7][:1]
    )
    assert owed or not power_kw.any(), "runs with no cycle owed"
    splits = [0, *((one[1] + other[0]) / 2 for one, other in pairwise(owed)), grid.slots]
    spans, cost = [grid.cut(*share) for share in pairwise(splits)][: len(owed)], 0.0
    for (opens, closes), span in zip(owed, spans, strict=True):
        for slot in np.flatnonzero(power_kw[span] > SLACK) + span.start:
            cost += device.get("early_discomfort", 1) * max(math.floor(opens) - slot, 0) * grid.hours**2
            cost += device.get("late_discomfort", 1) * max(slot + 1 - math.floor(closes), 0) * grid.hours**2
    return spans, cost


def shiftable(grid, device, power_kw):
    on, misses, run_hours = levels_of(power_kw, device) > 0, [], device.get("min_on_minutes", 0) / 60
    spans, cost = cycles_owed(
        grid, device, power_kw, max(run_hours, device["energy_kwh"] / np.max(device["levels_kw"]))
    )
    for span in spans:
        runs = [len(list(run)) * grid.hours for running, run in groupby(on[span]) if running]
        assert min(runs, default=math.inf) >= run_hours - SLACK, "a run is too short"
        assert len(runs) <= 1 or not device.get("single_run"), "runs twice"
        energy_kwh = power_kw[span].sum() * grid.hours
        misses.append(("target_unreachable", device["energy_kwh"] - energy_kwh))
        misses.append(("energy_cap_exceeded", energy_kwh - device.get("max_energy_kwh", math.inf)))
    return cost, misses


def fixed_cycle(grid, device, power_kw):
    minutes, by_minute = grid.horizon.slot_minutes, np.repeat(device["profile_kw"], device["step_minutes"])
    programme_kw = np.append(by_minute, np.zeros(-len(by_minute) % minutes)).reshape(-1, minutes).mean(axis=1)
    spans, cost = cycles_owed(grid, device, power_kw, len(by_minute) / 60)
    runs = [np.trim_zeros(power_kw[span] * (power_kw[span] > 1e-9)) for span in spans]
    assert all(len(run) == 0 or np.allclose(run, programme_kw, atol=SLACK) for run in runs), (
        "is not its programme"
    )
    return cost, [("target_unreachable", by_minute.sum() / 60) for run in runs if len(run) == 0]


def starts(device, on):
    return device.get("start_cost", 0) * np.count_nonzero(
        np.diff(on, prepend=int(device.get("was_running", False))) > 0
    )


def storage_session(grid, device, power_kw, target_kwh, discharge_kw):
    assert is_off_or_within(power_kw, device["charge_kw"]), "charges outside its limits"
    assert is_off_or_within(-power_kw, discharge_kw), "discharges outside its limits"
    flow_kw = np.maximum(power_kw, 0) * device.get("charge_efficiency", 1)
    flow_kw += np.minimum(power_kw, 0) / device.get("discharge_efficiency", 1)
    stored_kwh = device["initial_kwh"] + np.append(0, flow_kw.cumsum()) * grid.hours
    outside_kwh = distance(stored_kwh, device.get("min_kwh", 0), device["max_kwh"])
    assert outside_kwh.max() <= outside_kwh[0] + SLACK, "is driven out of its range"
    cost = starts(device, power_kw > SLACK) - device.get("end_value_per_kwh", 0) * (
        stored_kwh[-1] - stored_kwh[0]
    )
    cost += device.get("wear_per_kwh", 0) * np.maximum(-power_kw, 0).sum() * grid.hours
    return cost, [
        ("storage_out_of_range", outside_kwh.max()),
        ("target_unreachable", target_kwh - stored_kwh[-1]),
    ]


def battery(grid, device, power_kw):
    target_kwh = device.get("final_kwh", min(device["initial_kwh"], device["max_kwh"]))
    discharge_kw = device.get("discharge_kw", device["charge_kw"])
    return storage_session(grid, device, power_kw, target_kwh, discharge_kw)


def stays_of(grid, device):
    """The edges of each stay in slots, and the car as it is then. Weekly stays are not known here."""
    start, stays = grid.horizon.start, []
    for stay in (each for each in device.get("stays", []) if each["arrive"][0].isdigit()):
        times = (
            datetime.fromisoformat(stay[end]).replace(tzinfo=start.tzinfo) for end in ("arrive", "leave")
        )
        stays.append((*((each - start) / grid.horizon.step for each in times), device | stay))
    windows = (
        grid.windows(device.get("window"), device.get("days")) if "window" in device or not stays else []
    )
    return stays + [
        (a, b, device) for a, b in windows if not any(a < end and begin < b for begin, end, _ in stays)
    ]


def ev(grid, car, power_kw):
    spans, misses, cost = [], [], 0.0
    for opens, closes, device in stays_of(grid, car):
        span = grid.cut(math.ceil(opens), closes)
        target_kwh, initial_kwh = device.get("final_kwh", device["max_kwh"]), device["initial_kwh"]
        if (opens < 0 and closes < 1) or span.start == grid.slots:
            continue
        if math.floor(closes) > grid.slots:
            share = (grid.slots - span.start) / (math.floor(closes) - span.start)
            target_kwh = min(initial_kwh + share * (target_kwh - initial_kwh), device["max_kwh"])
        spans.append(span)
        own, missed = storage_session(grid, device, power_kw[span], target_kwh, device.get("discharge_kw", 0))
        cost, misses = cost + own, misses + missed
    assert_off_outside(power_kw, spans)
    return cost, misses


def cop(grid, device):
    points = np.array(device.get("cop", 1.0), dtype=float)
    return np.interp(grid.outdoor_c, points[:, 0], points[:, 1]) if points.ndim else grid.series(points)


def thermostat(grid, device, power_kw):
    windows = grid.windows(device.get("window"), device.get("days"))
    if len(windows) > 1 and windows[0][1] == windows[1][0]:
        windows = grid.windows(None)
    spans = [grid.cut(*window) for window in windows]
    assert_off_outside(power_kw, spans)
    assert power_kw.min() >= -SLACK and is_off_or_within(power_kw, device["power_kw"]), "power out of limits"
    low_c, high_c = map(grid.series, device["range_c"])
    comfort_c = grid.series(device.get("comfort_c", (low_c + high_c) / 2))
    heat_c, mass = device["c_per_kwh"] * cop(grid, device) * power_kw, device.get("mass", {})
    cost = degree_hours = 0.0
    for span in (span for span in spans if span.start < span.stop):
        indoor_c = device.get("initial_c", comfort_c[span.start])
        walls_c = mass.get("initial_c", indoor_c)
        cost += starts(device, power_kw[span] > SLACK)
        for slot in range(span.start, span.stop):
            loss_c = device["leak_per_hour"] * (indoor_c - grid.outdoor_c[max(slot - 1, 0)])
            apart_c = (indoor_c - walls_c) * grid.hours
            walls_c += mass.get("mass_per_hour", 0) * apart_c
            indoor_c += (heat_c[slot] - loss_c) * grid.hours - mass.get("air_per_hour", 0) * apart_c
            cost += device.get("discomfort", 0) * (indoor_c - comfort_c[slot]) ** 2 * grid.hours
            degree_hours += distance(indoor_c, low_c[slot], high_c[slot]) * grid.hours
    return cost, [("comfort_out_of_range", degree_hours)]


def tank(grid, device, used_kw, heat_kw):
    assert used_kw.min() >= -SLACK and is_off_or_within(used_kw, device["power_kw"]), "power out of limits"
    (low_c, high_c), kwh_per_c = map(grid.series, device["range_c"]), device["litres"] * 0.001163
    final_c = device.get("final_c", min(device["initial_c"], high_c[-1]))
    cost, water_c, degree_hours = starts(device, used_kw > SLACK), device["initial_c"], 0.0
    for slot, net_kw in enumerate(heat_kw - grid.series(device.get("draw_kw", 0))):
        lost_kw = device.get("loss_w_per_c", 0) * (water_c - device.get("room_c", 20)) / 1000
        water_c += (net_kw - lost_kw) * grid.hours / kwh_per_c
        if "boiler_per_kwh" in device:
            floor_c = max(low_c[slot], final_c) if slot == grid.slots - 1 else low_c[slot]
            cost += device["boiler_per_kwh"] * max(floor_c - water_c, 0) * kwh_per_c
            water_c = max(water_c, floor_c)
        degree_hours += distance(water_c, low_c[slot], high_c[slot]) * grid.hours
    return cost, [
        ("comfort_out_of_range", degree_hours),
        ("target_unreachable", (final_c - water_c) * kwh_per_c),
    ]


def water_heater(grid, device, power_kw):
    return tank(grid, device, power_kw, power_kw * cop(grid, device))


def chp(grid, device, power_kw):
    cost, misses = tank(grid, device, -power_kw, -power_kw * device["heat_per_kwh"])
    hourly = device.get("fuel_per_kwh", 0) * -power_kw + device.get("running_per_hour", 0) * (
        power_kw < -SLACK
    )
    return cost + hourly.sum() * grid.hours, misses


RULES = {
    rule.__name__: rule
    for rule in (base_load, adjustable, shiftable, fixed_cycle, ev, battery, thermostat, water_heater, chp)
}
