import json
from pathlib import Path

import pytest

from loadweave.errors import LoadweaveError
from loadweave.validation import validate
from loadweave_sim.central import solve_central
from loadweave_sim.direct import schedule
from loadweave_sim.scenario import Scenario
from tests.support.check import check_result

PAPER_10 = json.loads((Path(__file__).parents[1] / "cases" / "paper-10.json").read_text())
PAPER_10_BOUND, PAPER_10_BEST_KNOWN = 20.5959, 20.6257
WASHER = {
    "type": "shiftable",
    "name": "washer",
    "levels_kw": [2.0],
    "energy_kwh": 2.0,
    "min_on_minutes": 30,
    "early_discomfort": 0.0,
    "late_discomfort": 0.0,
}


def washers(homes, *, slots=4, devices=(WASHER,), **market):
    """Each washer needs 1 kWh in each of two slots."""
    return {
        "horizon": {"start": "2026-01-15T12:00:00+11:00", "slot_minutes": 30, "slots": slots},
        "market": {"c2": 0.1, "c1": 0.2, "c0": 1.0, **market},
        "households": [{"id": f"h{i}", "max_import_kw": 5, "devices": list(devices)} for i in range(homes)],
    }


def solve(scenario, time_limit_s=60, **options):
    return solve_central(validate(Scenario, scenario), time_limit_s=time_limit_s, **options)


def test_proves_the_optimum_of_a_small_fleet_and_reports_the_root_gap():
    result = solve(washers(3))
    check_result(washers(3), result.model_dump())
    assert sorted(result.total_kw) == pytest.approx([2, 2, 4, 4])
    assert result.objective == pytest.approx(4 + 0.2 * 6 + 0.1 * 10)
    assert (result.algorithm, result.stopped_by, result.relaxed) == ("central", "converged", False)
    assert 0 <= result.gap <= 1e-4
    assert result.root_gap == pytest.approx(0.1 / 6.2, abs=2e-4)


def test_the_relaxation_is_cheaper_and_says_that_it_cannot_be_carried_out():
    result = solve(washers(3), relaxed=True)
    assert result.total_kw == pytest.approx([3] * 4, abs=0.05)
    assert result.objective == pytest.approx(4 + 0.2 * 6 + 0.1 * 9, abs=1e-4)
    assert result.relaxed
    assert [warning.code for warning in result.warnings] == ["relaxed_schedule"]
    assert all(plan.devices is None for plan in result.households)


def test_keeps_a_grid_limit():
    result = solve(washers(2, c2=0, c1=[0.1, 0.1, 0.5, 0.5], max_import_kw=3))
    assert result.total_kw == pytest.approx([2] * 4)


def test_a_grid_limit_that_no_schedule_keeps_is_an_error():
    with pytest.raises(LoadweaveError, match=r"no schedule keeps the market's grid limits.*slot"):
        solve(washers(3, max_import_kw=3))


def test_too_little_time_is_an_error():
    with pytest.raises(LoadweaveError, match="allow more time"):
        solve(washers(3), time_limit_s=1e-9)


def test_an_awkward_home_gets_a_plan_and_a_warning():
    large = [{**WASHER, "name": name, "levels_kw": [4.0], "energy_kwh": 6.0} for name in ("one", "two")]
    result = solve(washers(1, devices=large))
    assert result.total_kw == pytest.approx([4] * 4)
    assert sum(warning.shortfall for warning in result.warnings) == pytest.approx(4)


def test_the_papers_fleet_gets_a_schedule_and_a_true_bound():
    result = solve(PAPER_10, time_limit_s=8)
    check_result(PAPER_10, result.model_dump())
    assert PAPER_10_BOUND <= result.objective <= result.start_objective + 1e-3
    assert result.lower_bound is None or result.lower_bound <= PAPER_10_BEST_KNOWN


def test_the_papers_algorithm_ends_its_fleet_within_one_percent_of_the_bound():
    result = schedule(PAPER_10, algorithm="fast-gradient")
    assert result.rounds == 60
    assert PAPER_10_BOUND <= check_result(PAPER_10, result.model_dump()) <= 1.01 * PAPER_10_BOUND
