"""Checks a result against its scenario by the rules in docs/scenarios.md, apart from the product's replay.

Both are plain JSON data. A limit may be missed only if a warning admits it, and by how much.
"""

import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import groupby, pairwise

import numpy as np
from numpy.testing import assert_allclose
from pydantic import TypeAdapter

from loadweave.horizon import Horizon
from loadweave.series import Series, resolve

SLACK = 1e-5


def check_result(scenario, result):
    """Asserts every rule, and returns the objective worked out afresh."""
    grid, market = Grid(scenario), scenario.get("market", {})
    plans = {plan["id"]: plan for plan in result["households"]}
    assert sorted(plans) == sorted(home["id"] for home in scenario["households"])
    discomfort = 0.0
    for home in scenario["households"]:
        warnings = [each for each in result["warnings"] if each.get("household") == home["id"]]
        discomfort += check_household(scenario, home, plans[home["id"]], warnings)
    total_kw = np.sum([plan["net_kw"] for plan in plans.values()], axis=0)
    assert_allclose(result["total_kw"], total_kw, atol=SLACK)
    for limit, flow_kw in (("max_import_kw", total_kw), ("max_export_kw", -total_kw)):
        if market.get(limit) is not None and result.get("feasible", True):
            assert np.all(flow_kw <= grid.series(market[limit]) + SLACK * len(plans)), f"market.{limit}"
    c2, c1, c0 = (grid.series(market.get(name, 0)) for name in ("c2", "c1", "c0"))
    energy_kwh = total_kw * grid.hours
    objective = float(np.sum(c2 * energy_kwh**2 + c1 * energy_kwh + c0)) + discomfort
    assert_allclose(result["objective"], objective, rtol=1e-6, atol=1e-6)
    if result.get("lower_bound") is not None:
        assert result["lower_bound"] <= objective + 1e-6 * max(1, abs(objective))
    return objective


def check_household(scenario, home, plan, warnings):
    """Asserts one home's rules, and returns its discomfort."""
    grid = Grid(scenario)
    missed, discomfort, demand_kw = Counter(), 0.0, np.zeros(grid.slots)
    for device in home.get("devices", []):
        power_kw = np.array(plan["devices"][device["name"]]["power_kw"])
        assert power_kw.shape == (grid.slots,)
        try:
            cost, misses = RULES[device["type"]](grid, device, power_kw)
        except AssertionError as error:
            raise AssertionError(f"{home['id']}/{device['name']}: {error}: {power_kw.tolist()}") from None
        for code, amount in misses:
            missed[device["name"], code] += amount if amount > SLACK else 0
        discomfort += cost
        demand_kw += power_kw
    net_kw, pv_kw = np.array(plan["net_kw"]), grid.series(home.get("pv_kw", 0))
    unused_kw = net_kw - demand_kw + pv_kw
    assert is_within(unused_kw, 0, pv_kw * home.get("pv_curtailable", True)), f"{home['id']}: net_kw"
    assert_allclose(plan.get("curtailed_kw") or 0, unused_kw, atol=SLACK)
    assert_allclose(plan["discomfort"], discomfort, rtol=1e-6, atol=1e-6)
    missed[None, "import_limit_exceeded"] = max(net_kw.max() - home["max_import_kw"], 0)
    missed[None, "export_limit_exceeded"] = max(-net_kw.min() - home.get("max_export_kw", 0), 0)
    admitted = Counter()
    for warning in warnings:
        admitted[warning.get("device"), warning["code"]] += warning.get("shortfall") or 0
    for key in {*missed, *admitted}:
        assert abs(missed[key] - admitted[key]) < 1e-3, f"{key}: {missed[key]}, warned of {admitted[key]}"
    return discomfort


class Grid:
    def __init__(self, scenario):
        self.horizon = Horizon.model_validate(scenario["horizon"])
        self.slots, self.hours = self.horizon.slots, self.horizon.slot_minutes / 60
        self.outdoor_c = self.series(scenario.get("outdoor_c", 20))

    def series(self, value):
        if isinstance(value, dict):
            return resolve(TypeAdapter(Series).validate_python(value), self.horizon, None, "series")
        return np.broadcast_to(np.array(value, dtype=float), self.slots)

    def windows(self, window):
        """The edges, in slots, of each occurrence that overlaps the horizon."""
        if window is None:
            return [(0, self.slots)]
        opens, closes = (int(text.split(":")[0]) % 24 * 60 + int(text.split(":")[1]) for text in window)
        closes += 1440 * (closes <= opens)
        clock = wall_clock(self.horizon.start.astimezone(UTC), self.horizon.zone, self.slots * self.hours)
        midnights = np.arange(clock[0] // 1440 + 1, clock[-1] // 1440 - 1) * 1440
        minutes = np.searchsorted(clock, np.add.outer(midnights, [opens, closes])) - MARGIN_MINUTES
        return [(a, b) for a, b in (minutes / self.horizon.slot_minutes).tolist() if b > 0 and a < self.slots]

    def cut(self, first, stop):
        return slice(*(min(max(math.floor(edge), 0), self.slots) for edge in (first, stop)))


MARGIN_MINUTES = 3 * 1440


@cache
def wall_clock(start, zone, hours):
    """The latest time, in minutes, that the local clock has shown at each minute around the horizon."""
    minutes = range(-MARGIN_MINUTES, math.ceil(hours * 60) + MARGIN_MINUTES)
    shown = [(start + timedelta(minutes=each)).astimezone(zone).replace(tzinfo=None) for each in minutes]
    return np.maximum.accumulate([(each - datetime(2000, 1, 1)) // timedelta(minutes=1) for each in shown])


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
    spans = [grid.cut(*window) for window in grid.windows(device.get("window"))]
    assert_off_outside(power_kw, spans)
    costs = np.append(device["off_discomfort"], device.get("level_discomfort", np.zeros(20)))
    per_slot = costs[levels_of(power_kw, device)] * grid.hours
    return sum(per_slot[span].sum() for span in spans), []


def shiftable(grid, device, power_kw):
    on, cost, misses = levels_of(power_kw, device) > 0, 0.0, []
    run_hours = device.get("min_on_minutes", 0) / 60
    windows = grid.windows(device.get("window"))
    owed = [(a, b) for a, b in windows if 0 <= a + b < 2 * grid.slots]
    if not owed:
        hours = max(run_hours, device["energy_kwh"] / np.max(device["levels_kw"]))
        owed = [each for each in windows if len(on[grid.cut(*each)]) * grid.hours >= hours - 1e-7][:1]
    if not owed:
        assert not on.any(), "runs with no cycle owed"
        return cost, misses
    splits = [0, *((one[1] + other[0]) / 2 for one, other in pairwise(owed)), grid.slots]
    for (opens, closes), share in zip(owed, pairwise(splits), strict=True):
        span = grid.cut(*share)
        runs = [len(list(run)) * grid.hours for running, run in groupby(on[span]) if running]
        assert min(runs, default=math.inf) >= run_hours - SLACK, "a run is too short"
        assert len(runs) <= 1 or not device.get("single_run"), "runs twice"
        for slot in np.flatnonzero(on[span]) + span.start:
            cost += device.get("early_discomfort", 1) * max(math.floor(opens) - slot, 0) * grid.hours**2
            cost += device.get("late_discomfort", 1) * max(slot + 1 - math.floor(closes), 0) * grid.hours**2
        misses.append(("target_unreachable", device["energy_kwh"] - power_kw[span].sum() * grid.hours))
    return cost, misses


def storage_session(grid, device, power_kw, target_kwh, discharge_kw):
    assert is_off_or_within(power_kw, device["charge_kw"]), "charges outside its limits"
    assert is_off_or_within(-power_kw, discharge_kw), "discharges outside its limits"
    flow_kw = np.maximum(power_kw, 0) * device.get("charge_efficiency", 1)
    flow_kw += np.minimum(power_kw, 0) / device.get("discharge_efficiency", 1)
    stored_kwh = device["initial_kwh"] + np.append(0, flow_kw.cumsum()) * grid.hours
    outside_kwh = distance(stored_kwh, device.get("min_kwh", 0), device["max_kwh"])
    assert outside_kwh.max() <= outside_kwh[0] + SLACK, "is driven out of its range"
    return [("storage_out_of_range", outside_kwh.max()), ("target_unreachable", target_kwh - stored_kwh[-1])]


def battery(grid, device, power_kw):
    target_kwh = device.get("final_kwh", min(device["initial_kwh"], device["max_kwh"]))
    discharge_kw = device.get("discharge_kw", device["charge_kw"])
    return 0.0, storage_session(grid, device, power_kw, target_kwh, discharge_kw)


def ev(grid, device, power_kw):
    spans, misses = [], []
    for opens, closes in grid.windows(device.get("window")):
        span = grid.cut(math.ceil(opens), closes)
        target_kwh, initial_kwh = device.get("final_kwh", device["max_kwh"]), device["initial_kwh"]
        if (opens < 0 and closes < 1) or span.start == grid.slots:
            continue
        if math.floor(closes) > grid.slots:
            share = (grid.slots - span.start) / (math.floor(closes) - span.start)
            target_kwh = min(initial_kwh + share * (target_kwh - initial_kwh), device["max_kwh"])
        spans.append(span)
        misses += storage_session(grid, device, power_kw[span], target_kwh, device.get("discharge_kw", 0))
    assert_off_outside(power_kw, spans)
    return 0.0, misses


def thermostat(grid, device, power_kw):
    windows = grid.windows(device.get("window"))
    if len(windows) > 1 and windows[0][1] == windows[1][0]:
        windows = grid.windows(None)
    spans = [grid.cut(*window) for window in windows]
    assert_off_outside(power_kw, spans)
    assert power_kw.min() >= -SLACK and is_off_or_within(power_kw, device["power_kw"]), "power out of limits"
    comfort_c, ends_c = device.get("comfort_c", np.mean(device["range_c"])), []
    for span in spans:
        indoor_c = device.get("initial_c", comfort_c)
        for slot in range(span.start, span.stop):
            loss_c = device["leak_per_hour"] * (indoor_c - grid.outdoor_c[max(slot - 1, 0)])
            indoor_c += (device["c_per_kwh"] * power_kw[slot] - loss_c) * grid.hours
            ends_c.append(indoor_c)
    cost = device.get("discomfort", 0) * np.sum((np.array(ends_c) - comfort_c) ** 2) * grid.hours
    return cost, [("comfort_out_of_range", distance(np.array(ends_c), *device["range_c"]).sum() * grid.hours)]


RULES = {rule.__name__: rule for rule in (base_load, adjustable, shiftable, ev, battery, thermostat)}
