from datetime import date, datetime, timedelta
from itertools import groupby
from random import Random

import numpy as np
import pytest
from pytest import approx

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave_household.devices.base import Course, DeviceState, Switched
from loadweave_household.home import prepare
from loadweave_household.household import Household
from loadweave_household.state import HomeState, carry_on
from tests.support.households import fast_plan

NOON = datetime.fromisoformat("2026-01-15T12:00+01:00")
TODAY = date(2026, 1, 15)
DEVICES = {
    "car": {"type": "ev", "window": ["19:00", "7:00"], "max_kwh": 48, "initial_kwh": 20, "charge_kw": 7},
    "wall": {"type": "battery", "max_kwh": 10, "initial_kwh": 2, "final_kwh": 8, "charge_kw": 2},
    "washer": {
        "type": "shiftable",
        "window": ["22:00", "6:00"],
        "levels_kw": 2,
        "energy_kwh": 4,
        "min_on_minutes": 120,
        "single_run": True,
    },
    "heater": {
        "type": "thermostat",
        "window": ["18:00", "23:00"],
        "power_kw": 2,
        "c_per_kwh": 1,
        "leak_per_hour": 0,
        "initial_c": 14,
        "range_c": [18, 24],
    },
}


class Owner:
    """A home with one device, which follows its plans. Times are hours after NOON."""

    def __init__(self, name, **changes):
        self.name = name
        self.household = Household(
            id="h", max_import_kw=14, devices=[DEVICES[name] | changes | {"name": name}]
        )
        self.committed = None

    def state(self, hour):
        return carry_on(self.household, *self.committed[:3], NOON + timedelta(hours=hour), self.committed[3])

    def replan(self, hour, prices=(0.2,) * 24, **measured):
        state = self.state(hour) if self.committed else HomeState()
        state = state.merge(HomeState(devices={self.name: measured}))
        horizon = Horizon(start=NOON + timedelta(hours=hour), slot_minutes=60, slots=len(prices))
        outdoor_c = np.full(len(prices), 10.0)
        home = prepare(self.household, horizon, outdoor_c, state)
        plan, self.warnings = home.report(fast_plan(home, np.array(prices)))
        self.committed = horizon, outdoor_c, plan, state
        return plan.devices[self.name].power_kw

    def live(self, hours, every, ahead):
        """The power that it draws when each plan meets new prices."""
        draw, power_kw = Random(1), []
        for hour in range(0, hours, every):
            power_kw += self.replan(hour, [draw.uniform(0.1, 0.4) for _ in range(ahead)])[:every]
            assert self.warnings == []
        return power_kw


@pytest.mark.parametrize(
    ("name", "hour", "expected"),
    [
        ("wall", -1, {}),
        ("wall", 1.5, {"stored_kwh": 5}),
        ("wall", 30, {"stored_kwh": 8}),
        ("car", 3, {}),
        ("car", 8.5, {"stored_kwh": 30.5, "occurrence": TODAY}),
        ("car", 20, {"stored_kwh": 48, "occurrence": TODAY}),
        ("car", 28, {}),
        ("washer", 9, {"energy_done_kwh": 0, "occurrence": TODAY}),
        ("washer", 11.25, {"energy_done_kwh": 2.5, "minutes_running": 75, "occurrence": TODAY}),
        ("washer", 13, {"energy_done_kwh": 4, "minutes_running": 0, "occurrence": TODAY}),
        ("heater", 5, {}),
        ("heater", 7.5, {"indoor_c": 17}),
        ("heater", 11, {}),
    ],
)
def test_the_state_part_of_the_way_through_a_plan(name, hour, expected):
    owner = Owner(name)
    owner.replan(0)
    assert owner.state(hour).of(name).model_dump(exclude_none=True) == approx(expected)


@pytest.mark.parametrize(("every", "ahead"), [(1, 24), (1, 6), (5, 30), (24, 24)])
@pytest.mark.parametrize("window", [["22:00", "6:00"], ["9:00", "14:00"]])
def test_a_washer_runs_once_in_each_window_however_often_it_replans(every, ahead, window):
    power_kw = Owner("washer", window=window).live(80, every, ahead)[:80]
    starts = np.flatnonzero(np.diff(power_kw, prepend=0) > 0)
    days = {(NOON + timedelta(hours=int(hour) - int(window[0][:-3]))).date() for hour in starts}
    assert len(days) == len(starts) >= 3
    assert {len(list(run)) for on, run in groupby(power_kw) if on} == {2}


def test_a_washer_with_no_window_runs_once_a_day():
    assert sum(Owner("washer", window=None).live(72, 24, 24)) == 12
    owner = Owner("washer", window=None)
    assert [sum(owner.replan(hour)) for hour in (0, 1, 3, 11, 12)] == [4, 2, 0, 0, 4]


@pytest.mark.parametrize(("every", "ahead"), [(1, 24), (1, 4), (5, 30), (9, 9)])
def test_an_ev_gets_its_energy_once_each_night(every, ahead):
    days = np.reshape(Owner("car").live(48, every, ahead)[:48], (2, 24))
    assert days[:, 7:19].sum(axis=1) == approx([28, 28])
    assert days.sum() == approx(56)


def test_an_absent_ev_stays_absent_until_its_next_window():
    owner = Owner("car")
    owner.replan(8, plugged_in=False)
    assert np.flatnonzero(owner.replan(10)).tolist() == [21]
    assert owner.state(18).of("car").plugged_in is False
    assert sum(owner.replan(31)[:12]) == approx(28)


def test_an_ev_that_was_out_before_its_window_is_expected_home():
    owner = Owner("car")
    owner.replan(6, plugged_in=False)
    assert owner.replan(7)[0] == approx(7)


def test_an_ev_that_comes_late_and_stays_late_is_filled():
    owner = Owner("car")
    owner.replan(8, plugged_in=False)
    assert owner.replan(18, plugged_in=True)[:2] == approx([7, 0])
    assert owner.replan(19, plugged_in=True)[:4] == approx([7, 7, 7, 0])
    assert owner.replan(20)[:3] == approx([7, 7, 0])
    assert owner.replan(23)[:8] == approx([0] * 8)
    assert sum(owner.replan(31)[:12]) == approx(28)


def test_a_charge_measured_before_the_window_is_kept_for_it():
    owner = Owner("car")
    owner.replan(3, stored_kwh=41)
    owner.replan(5)
    assert sum(owner.replan(7)[:12]) == approx(7)


def test_a_measurement_replaces_only_what_it_gives():
    carried = HomeState(devices={"car": {"stored_kwh": 30, "occurrence": TODAY}, "wall": {"stored_kwh": 5}})
    merged = carried.merge(HomeState(devices={"car": {"plugged_in": False}, "heater": {"indoor_c": 0}}))
    assert merged.devices == {
        "car": DeviceState(stored_kwh=30, plugged_in=False, occurrence=TODAY),
        "wall": DeviceState(stored_kwh=5),
        "heater": DeviceState(indoor_c=0),
    }


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ({"van": {}}, "device 'van': there is no such"),
        ({"car": {"indoor_c": 20}}, "indoor_c: is not a state"),
    ],
)
def test_a_measurement_must_suit_the_home(devices, words):
    household = Owner("car").household
    HomeState(devices={"car": {"stored_kwh": 20}}).check(household)
    with pytest.raises(InputError, match=words):
        HomeState(devices=devices).check(household)


@pytest.mark.parametrize("running", [False, True])
def test_at_a_plans_start_a_device_runs_if_it_did_then_however_the_plan_ends(running):
    device = Switched(name="heater", start_cost=0.1)
    course = Course(None, [], [1.0, 0.0 if running else 1.0], DeviceState(running=running))
    assert device.running(course, 0) is running
