"""Checks a result against its scenario by the rules in docs/scenarios.md, apart from the product's replay.

Both are plain JSON data. A limit may be missed only if a warning admits it, and by how much.
"""

import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from numpy.testing import assert_allclose
from pydantic import TypeAdapter

from loadweave.horizon import Horizon
from loadweave.series import Series, resolve
from loadweave.weekdays import weekdays
from tests.support.device_rules import RULES, SLACK, is_within
from tests.support.networks import check_network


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
    if scenario.get("network") and result.get("feasible", True):
        check_network(scenario["network"], result["households"])
    c2, c1, c0 = (grid.series(market.get(name, 0)) for name in ("c2", "c1", "c0"))
    energy_kwh = total_kw * grid.hours
    objective = float(np.sum(c2 * energy_kwh**2 + c1 * energy_kwh + c0)) + discomfort
    assert_allclose(result["objective"], objective, rtol=1e-6, atol=1e-6)
    if result.get("lower_bound") is not None:
        assert result["lower_bound"] <= objective + 1e-6 * max(1, abs(objective))
    return objective


def check_household(scenario, home, plan, warnings):
    """Asserts one home's rules, and returns its discomfort and own costs."""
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
    discomfort += bill(grid, home.get("tariff", {}), net_kw)
    inverted_kw = pv_kw - unused_kw
    for device in home.get("devices", []):
        if device["type"] == "battery":
            power_kw = np.array(plan["devices"][device["name"]]["power_kw"])
            inverted_kw = inverted_kw - power_kw
            assert device.get("charge_from_grid", True) or np.minimum(power_kw, net_kw).max() <= SLACK
            assert device.get("discharge_to_grid", True) or np.maximum(power_kw, net_kw).min() >= -SLACK
    missed[None, "inverter_limit_exceeded"] = max(
        np.abs(inverted_kw).max() - home.get("inverter_kw", np.inf), 0
    )
    assert_allclose(plan["discomfort"], discomfort, rtol=1e-6, atol=1e-6)
    missed[None, "import_limit_exceeded"] = max(net_kw.max() - home["max_import_kw"], 0)
    missed[None, "export_limit_exceeded"] = max(-net_kw.min() - home.get("max_export_kw", 0), 0)
    admitted = Counter()
    for warning in warnings:
        admitted[warning.get("device"), warning["code"]] += warning.get("shortfall") or 0
    for key in {*missed, *admitted}:
        assert abs(missed[key] - admitted[key]) < 1e-3, f"{key}: {missed[key]}, warned of {admitted[key]}"
    return discomfort


def bill(grid, tariff, net_kw):
    bought = grid.series(tariff.get("import_per_kwh", 0)) @ np.maximum(net_kw, 0)
    sold = grid.series(tariff.get("export_per_kwh", 0)) @ np.maximum(-net_kw, 0)
    above_kw = max(net_kw.max() - tariff.get("peak_so_far_kw", 0), 0)
    return (bought - sold) * grid.hours + tariff.get("peak_per_kw", 0) * above_kw


class Grid:
    def __init__(self, scenario):
        self.horizon = Horizon.model_validate(scenario["horizon"])
        self.slots, self.hours = self.horizon.slots, self.horizon.slot_minutes / 60
        self.outdoor_c = self.series(scenario.get("outdoor_c", 20))

    def series(self, value):
        if isinstance(value, dict):
            return resolve(TypeAdapter(Series).validate_python(value), self.horizon, None, "series")
        return np.broadcast_to(np.array(value, dtype=float), self.slots)

    def windows(self, window, days=None):
        """The edges, in slots, of each occurrence that overlaps the horizon."""
        if window is None:
            return [(0, self.slots)]
        opens, closes = (int(text.split(":")[0]) % 24 * 60 + int(text.split(":")[1]) for text in window)
        closes += 1440 * (closes <= opens)
        clock = wall_clock(self.horizon.start.astimezone(UTC), self.horizon.zone, self.slots * self.hours)
        midnights = np.arange(clock[0] // 1440 + 1, clock[-1] // 1440 - 1) * 1440
        if days:  # The clock counts from a Saturday.
            midnights = midnights[
                np.isin((midnights // 1440 + 5) % 7, weekdays(",".join(np.atleast_1d(days))))
            ]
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


def starting_from(home, state):
    """The home as it is when a horizon starts, after the plan that it followed until then."""
    devices = []
    for device in home["devices"]:
        known = state.get("devices", {}).get(device["name"], {})
        if known.get("water_c") is not None:
            final_c = device.get("final_c", device["initial_c"])
            device = device | {"initial_c": known["water_c"], "final_c": final_c}
        if known.get("stored_kwh") is not None and device["type"] == "battery":
            final_kwh = device.get("final_kwh", device["initial_kwh"])
            device = device | {"initial_kwh": known["stored_kwh"], "final_kwh": final_kwh}
        if known.get("indoor_c") is not None and "window" not in device:
            device = device | {"initial_c": known["indoor_c"]}
        devices.append(device | {"was_running": bool(known.get("running"))})
    return home | {"devices": devices}
