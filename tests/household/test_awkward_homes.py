"""Replays each case in awkward/ on both solvers.

A case is one home: `horizon`, `devices`, and optionally `prices`, `outdoor_c`, more fields of the `home`
and a measured `state`. It has either the figures to `expect`, or the words with which it is `refused`.
"""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave_household.state import HomeState
from tests.support.check import Grid, check_household
from tests.support.households import exact_plan, fast_plan, plan_alone

CASES = {
    f"{path.stem}: {name}": case
    for path in sorted(Path(__file__).with_name("awkward").glob("*.yaml"))
    for name, case in read_document(path).items()
}


def running(power_kw):
    """The [first, stop] of each stretch of slots with power."""
    on = np.abs(power_kw) > 1e-6
    return np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).tolist()


def figures(scenario, plan, warnings):
    grid, devices = Grid(scenario), plan["devices"]
    return plan | {
        "slots": len(plan["net_kw"]),
        "cost": grid.series(scenario["market"]["c1"]) @ plan["net_kw"] * grid.hours,
        "running": {name: running(device["power_kw"]) for name, device in devices.items()},
        "energy_kwh": {name: sum(device["power_kw"]) * grid.hours for name, device in devices.items()},
        "warnings": warnings,
        "shortfall": {
            code: sum(each["shortfall"] or 0 for each in warnings if each["code"] == code)
            for code in {each["code"] for each in warnings}
        },
        **{
            series: {name: device[series] for name, device in devices.items()}
            for series in ("power_kw", "stored_kwh", "indoor_c")
        },
    }


def matches(found, expected):
    """Equal, but for rounding and for keys that `expected` leaves out."""
    if isinstance(expected, dict):
        return all(matches(found.get(key), value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(matches, found, expected))
    return found == approx(expected, abs=1e-4)


@pytest.mark.parametrize("solver", [fast_plan, exact_plan])
@pytest.mark.parametrize("name", CASES)
def test_awkward_home(name, solver):
    case = CASES[name]
    home = {"id": "home", "max_import_kw": 14, "devices": case.get("devices", [])} | case.get("home", {})
    scenario = {
        "horizon": case["horizon"],
        "market": {"c1": case.get("prices", 0.2)},
        "outdoor_c": case.get("outdoor_c", 20),
        "households": [home],
    }
    if "refused" in case:
        with pytest.raises(InputError) as refusal:
            plan_alone(scenario, solver)
        assert [words for words in case["refused"] if words not in str(refusal.value)] == []
        return

    state = HomeState(devices=case["state"]) if "state" in case else None
    plan, warnings = plan_alone(scenario, solver, state)

    found = figures(scenario, plan, warnings)
    unless_stated = {} if "shortfall" in case["expect"] else {"warnings": []}
    for figure, expected in (unless_stated | case["expect"]).items():
        assert matches(found[figure], expected), f"{figure} is {found[figure]}"
    assert all(each["household"] == "home" and each["message"] for each in warnings)
    if state is None:
        check_household(scenario, home, plan, warnings)
