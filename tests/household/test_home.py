from pathlib import Path
from random import Random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from loadweave.documents import read_document
from loadweave.windows import Timeline
from loadweave_household.devices.base import UNKNOWN
from loadweave_household.home import prepare
from loadweave_household.tasks import Cycle, Reservoir
from loadweave_sim.scenario import load_scenario
from tests.support.check import check_household
from tests.support.households import exact_plan, fast_plan, plan_alone, random_scenario

CASES = Path(__file__).parents[1] / "cases"
# A smaller seed is no simpler a home, so nothing is shrunk.
SEEDED = {"derandomize": True, "database": None, "deadline": None, "phases": [Phase.generate]}


@settings(max_examples=60, **SEEDED)
@given(st.integers(0, 2**32))
def test_every_valid_household_has_a_plan(seed):
    scenario = random_scenario(Random(seed))
    check_household(scenario, scenario["households"][0], *plan_alone(scenario, fast_plan))


@settings(max_examples=25, **SEEDED)
@given(st.integers(0, 2**32))
def test_the_exact_solver_finds_one_too(seed):
    scenario = random_scenario(Random(seed), max_slots=8)
    check_household(scenario, scenario["households"][0], *plan_alone(scenario, exact_plan))


def test_ordinary_homes_keep_their_own_limits_and_the_whole_horizon():
    scenario = load_scenario(CASES / "mixed-160.json.gz")
    timeline, outdoor_c = Timeline.of(scenario.horizon), scenario.outdoor()
    for household in scenario.households:
        asked = [each.task for it in household.devices for each in it.sessions(timeline, outdoor_c, UNKNOWN)]
        site = prepare(household, scenario.horizon, outdoor_c).site
        assert (set(site.low_kw), set(site.high_kw)) == ({0}, {14})
        for task, own in zip(site.tasks, asked, strict=True):
            if isinstance(task, Cycle):
                assert (task.first, task.stop, task.energy_kwh) == (0, 24, own.energy_kwh)
            elif isinstance(task, Reservoir):
                assert np.array_equal([task.low, task.high], [own.low, own.high])


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda plan: plan["devices"]["ev"]["power_kw"].__setitem__(0, 1), "outside its sessions"),
        (lambda plan: plan["devices"]["ev"].update(power_kw=[0] * 24), "net_kw"),
        (lambda plan: plan["devices"]["washer0"]["power_kw"].__setitem__(20, 1), "not a level"),
        (lambda plan: plan.update(discomfort=0), "Not equal"),
    ],
)
def test_the_checker_catches_a_spoilt_plan(spoil, complaint):
    scenario = read_document(CASES / "paper-10.json") | {"market": {"c1": 0.2}}
    plan, warnings = plan_alone(scenario, fast_plan)
    check_household(scenario, scenario["households"][0], plan, warnings)
    spoil(plan)
    with pytest.raises(AssertionError, match=complaint):
        check_household(scenario, scenario["households"][0], plan, warnings)
