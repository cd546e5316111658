"""Small inputs that are easy to get wrong, each with its right value from an independent model."""

from pathlib import Path

import pytest

from loadweave.documents import read_document
from loadweave_sim import schedule
from tests.support.check import check_result

FAULTS = Path(__file__).parents[1] / "faults"
OPTIMA = {
    "last-step.yaml": 0.615,
    "heater-off-all-day.json": 18.86,
    "two-evs.yaml": 6.01,
    "three-homes-5min.json": 19.3932,
    "eight-homes-15min-gap.json": 42.896,
    "export-limit-gap.json": -8.7055,
    "export-zero-gap.json": -2.5706,
}


@pytest.mark.parametrize(("name", "optimum"), OPTIMA.items())
def test_it_ends_within_a_hundredth_of_its_optimum(name, optimum):
    result = schedule(FAULTS / name)
    assert result.feasible and not result.warnings and not result.fallbacks
    assert result.objective == pytest.approx(optimum, rel=0.01)
    if name.endswith(".json"):
        check_result(read_document(FAULTS / name), result.model_dump(mode="json"))


@pytest.mark.parametrize("name", ["last-step.yaml", "heater-off-all-day.json"])
def test_the_fast_solver_needs_no_check_for_it(name, monkeypatch):
    monkeypatch.setattr("loadweave_household.fleet.SPARE_S", 0.0)
    assert schedule(FAULTS / name).objective == pytest.approx(OPTIMA[name], rel=1e-3)


def test_a_huge_discomfort_does_not_outbid_the_connection():
    result = schedule(FAULTS / "big-discomfort.yaml")
    home, neighbour = result.households
    assert home.devices["heater"].power_kw == [0, 2]
    assert neighbour.net_kw == [0, 0]
    assert not result.warnings and not result.fallbacks


def test_the_nearest_schedule_has_no_spike():
    result = schedule(FAULTS / "nearest-spike.yaml")
    assert not result.feasible
    assert result.peak_kw == pytest.approx(6, rel=0.01)
