from datetime import datetime, timedelta

import pytest

from loadweave.errors import InputError
from loadweave.result import DevicePlan, HouseholdPlan
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.schedule import Schedule
from loadweave_household.household import Household
from tests.support.wire import PROBLEM, household

HOME = Household(**household("a"))


def hour(number):
    return PROBLEM.horizon.start + timedelta(hours=number)


def commitment(run, start_hour, car_kw):
    plan = HouseholdPlan(
        id="a", net_kw=[car_kw] * 24, devices={"secret-car": DevicePlan(power_kw=[car_kw] * 24)}
    )
    horizon = PROBLEM.horizon.model_copy(update={"start": hour(start_hour)})
    return Commitment(
        run=run, horizon=horizon, outdoor_c=[20] * 24, read_at=hour(-12), households=[plan], warnings=[]
    )


def test_a_restarted_home_keeps_to_its_commits_and_then_to_its_safe_schedule(tmp_path):
    CommitStore(tmp_path).add(commitment("today", 0, 1.0), hour(-12))
    CommitStore(tmp_path).add(commitment("tomorrow", 24, 2.0), hour(12))
    schedule = Schedule(HOME, CommitStore(tmp_path))
    assert schedule.at(hour(23.9)).power_kw == {"secret-car": 1.0}
    assert schedule.at(hour(23.9)).until == hour(24)
    assert schedule.at(hour(24)).power_kw == {"secret-car": 2.0}
    alone = [schedule.at(hour(number)) for number in range(48, 96)]
    assert {setpoints.source for setpoints in alone} == {"safe"}
    assert sum(setpoints.power_kw["secret-car"] for setpoints in alone) == pytest.approx(14, abs=0.02)


def test_a_replan_replaces_the_commit_that_it_covers():
    store = CommitStore()
    for number in range(5):
        store.add(commitment(f"run {number}", number, float(number)), hour(number))
    assert [kept.run for kept in store.commitments] == ["run 4"]


def test_a_home_that_never_had_a_commit_plans_a_day_from_this_hour():
    setpoints = Schedule(HOME, CommitStore(), timezone="Europe/Berlin").at(
        datetime.fromisoformat("2026-10-25T22:30Z")
    )
    assert (setpoints.source, setpoints.until.isoformat()) == ("safe", "2026-10-26T00:00:00+01:00")
    assert setpoints.power_kw == {"secret-car": 0, "secret-fridge": 0.25}


def test_state_of_another_format_is_left_alone(tmp_path):
    newer = '{"format": 2, "commitments": []}'
    (tmp_path / "commits.json").write_text(newer)
    with pytest.raises(InputError, match="not in format 1"):
        CommitStore(tmp_path)
    assert (tmp_path / "commits.json").read_text() == newer
