"""What an agent keeps beside its commits: the household's wishes, and the base load that it learns."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave_household.agent.base_loads import BaseLoads
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.overrides import Overrides
from loadweave_household.home import prepare
from loadweave_household.household import Household
from tests.support.households import fast_plan
from tests.support.networks import car_home

START, DAY = datetime(2026, 1, 15, tzinfo=UTC), timedelta(days=1)
HOUSE = {"type": "base_load", "name": "house", "power_kw": 0.5, "learn": True}
HOME = Household(id="h", max_import_kw=25, devices=[HOUSE, *car_home("h")["devices"]])


def day(number):
    return Horizon(start=START + number * DAY, slot_minutes=60, slots=24)


def planned(household, horizon):
    home = prepare(household, horizon, np.full(24, 20.0))
    return home.report(fast_plan(home, np.linspace(0.4, 0.1, 24)))[0]


def test_a_base_load_is_the_weeks_mean_without_the_car_and_outlasts_a_restart(tmp_path):
    commits, loads = CommitStore(), BaseLoads(tmp_path)
    for number, true_kw in enumerate([9, 1, 1, 1, 1, 2, 2, 2.5]):
        horizon = day(number)
        plan = planned(HOME, horizon)
        fields = {"horizon": horizon, "outdoor_c": [20] * 24, "households": [plan], "warnings": []}
        commits.add(Commitment(run=str(number), read_at=horizon.start, **fields), horizon.start)
        metered_kw = np.repeat(np.add(plan.devices["car"].power_kw, true_kw), 12).tolist()
        loads.learn({"h": (horizon.start, [None] * 12 + metered_kw[12:])}, {"h": HOME}, commits)
    assert BaseLoads(tmp_path).applied(HOME, day(8)).devices[0].power_kw == approx(
        [0.5] + [1.5] * 23, abs=1e-3
    )


def test_a_wish_outlasts_a_restart_and_ends_with_its_stay(tmp_path):
    Overrides(tmp_path).add(HOME, "car", b'{"charge_now": true, "target_kwh": 20}', START, day(0))
    kept = Overrides(tmp_path)
    assert planned(kept.applied(HOME, day(0)), day(0)).devices["car"].power_kw == approx([7, 3] + [0] * 22)
    assert kept.applied(HOME, day(1)) is HOME


@pytest.mark.parametrize(
    ("device", "wish", "words"),
    [
        ("car", {"departure": "2026-01-14T07:00Z"}, "next 31 days"),
        ("car", {"target_kwh": 81}, "up to 80"),
        ("car", {"charge_soon": True}, "charge_soon"),
        ("house", {"charge_now": True}, "only a car"),
        (None, {"opt_out_until": "2026-01-15T07:00"}, "opt_out_until"),
    ],
)
def test_a_wish_that_makes_no_sense_is_refused_and_changes_nothing(device, wish, words):
    overrides = Overrides()
    with pytest.raises(InputError, match=words):
        overrides.add(HOME, device, json.dumps(wish).encode(), START, day(0))
    assert overrides.homes() == []
