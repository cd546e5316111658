"""From which state a run plans a home. Times are hours after noon."""

import json
from datetime import datetime
from itertools import count

import numpy as np
import pytest
from pytest import approx

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.measurements import Measurements
from loadweave_household.agent.outset import Outset
from loadweave_household.agent.schedule import Schedule
from loadweave_household.home import prepare
from loadweave_household.household import Household
from tests.support.clocks import Clock
from tests.support.households import fast_plan

CYCLE = {"levels_kw": 2, "energy_kwh": 4, "min_on_minutes": 120}
HOME = Household(
    id="h",
    max_import_kw=20,
    devices=[
        # At a flat price each starts as early as it may.
        {"type": "battery", "name": "wall", "max_kwh": 10, "initial_kwh": 2, "final_kwh": 8, "charge_kw": 2},
        {
            "type": "ev",
            "name": "car",
            "window": ["19:00", "7:00"],
            "max_kwh": 48,
            "initial_kwh": 20,
            "charge_kw": 7,
        },
        {"type": "shiftable", "name": "washer", "window": ["22:00", "6:00"], **CYCLE},
        {
            "type": "thermostat",
            "name": "heater",
            "power_kw": 3,
            "c_per_kwh": 1,
            "leak_per_hour": 0.1,
            "range_c": [20, 20],
        },
    ],
)


class Agent:
    """It reads its commits from the disk each time, as after a restart."""

    def __init__(self, folder):
        self.folder = folder
        self.clock = Clock(datetime.fromisoformat("2026-01-15T12:00+01:00"))
        self.measurements = Measurements()
        self._runs = count()

    def measure(self, hour, device, **fields):
        self.measurements.add(HOME, device, json.dumps(fields).encode(), self.clock.at(hour))

    def state(self, start, now):
        horizon = Horizon(start=self.clock.at(start), slot_minutes=60, slots=24)
        return Outset(horizon, self.clock.at(now), CommitStore(self.folder), self.measurements).state(HOME)

    def run(self, start, now=None):
        now = start if now is None else now
        horizon = Horizon(start=self.clock.at(start), slot_minutes=60, slots=24)
        state = self.state(start, now)
        home = prepare(HOME, horizon, np.full(24, 10.0), state)
        plan, warnings = home.report(fast_plan(home, np.full(24, 0.2)))
        commitment = Commitment(
            run=str(next(self._runs)),
            horizon=horizon,
            outdoor_c=[10] * 24,
            read_at=self.clock.at(now),
            began={"h": state} if state else {},
            households=[plan],
            warnings=warnings,
        )
        CommitStore(self.folder).add(commitment, self.clock.at(now))
        return {name: device.power_kw for name, device in plan.devices.items()}


@pytest.fixture
def agent(tmp_path):
    return Agent(tmp_path)


def test_without_measurements_a_cycle_and_a_charge_happen_once(agent):
    followed = [agent.run(hour, hour - 0.1) for hour in range(20)]
    assert [hour for hour, plan in enumerate(followed) if plan["washer"][0]] == [10, 11]
    assert sum(plan["car"][0] for plan in followed) == approx(28, abs=0.01)
    assert len(CommitStore(agent.folder).commitments) == 2


def test_a_measurement_moves_on_with_the_plan_and_counts_once(agent):
    agent.run(0)
    agent.measure(0.5, "wall", stored_kwh=1)
    agent.measure(0.5, "heater", indoor_c=18)
    state = agent.state(1, 0.9)
    assert state.of("wall").stored_kwh == approx(2, abs=0.01)
    assert state.of("heater").indoor_c == approx(20 - 2 * np.exp(-0.05), abs=0.01)
    agent.run(1, 0.9)
    assert agent.state(2, 1.2).of("wall").stored_kwh == approx(4, abs=0.01)


def test_a_cycle_that_was_started_by_hand_is_finished_and_not_begun_again(agent):
    agent.run(0)
    agent.measure(7.5, "washer", energy_done_kwh=1, minutes_running=30)
    assert np.flatnonzero(agent.run(8, 7.9)["washer"]).tolist() == [0]
    assert not any(agent.run(9)["washer"])


def test_a_cycle_that_did_not_start_is_still_owed(agent):
    agent.run(0)
    agent.measure(13, "washer", energy_done_kwh=0, minutes_running=0)
    assert agent.run(13)["washer"][:3] == [2, 2, 0]


def test_the_last_cycles_progress_is_not_the_next_ones(agent):
    agent.run(0)
    agent.run(20)
    agent.measure(25.5, "washer", energy_done_kwh=4)
    assert sum(agent.run(26, 25.9)["washer"]) == 4


def test_a_cycle_that_ends_as_the_next_ones_turn_comes_is_not_taken_for_it(agent):
    agent.run(0)
    agent.measure(24, "washer", energy_done_kwh=0)
    assert agent.run(24)["washer"][:3] == [2, 2, 0]
    agent.measure(26, "washer", energy_done_kwh=4, minutes_running=0)
    assert np.flatnonzero(agent.run(26)["washer"]).tolist() == [8, 9]


def test_an_ev_seen_plugged_in_before_a_deadline_that_it_misses_keeps_charging(agent):
    agent.run(0)
    agent.measure(18, "car", stored_kwh=30, plugged_in=True)
    assert agent.run(18)["car"][:2] == approx([7, 0])
    assert agent.run(19, 18.9)["car"][:3] == approx([7, 4, 0], abs=0.01)


def test_the_same_horizon_again_gives_the_same_plan(agent):
    agent.run(0)
    agent.measure(7.9, "car", stored_kwh=41, plugged_in=True)
    first = agent.run(8, 8.1)
    assert sum(first["car"][:11]) == approx(6.3, abs=0.01)
    assert agent.run(8, 8.2) == agent.run(8, 12) == first


@pytest.mark.parametrize("days", [-30, 30])
def test_a_what_if_starts_as_described_and_leaves_today_alone(agent, days):
    agent.run(0)
    agent.measure(1, "wall", stored_kwh=9)
    assert agent.state(24 * days, 1) is None
    assert agent.run(24 * days, 1) == agent.run(24 * days, 1.5)
    assert agent.state(2, 1.9).of("wall").stored_kwh == approx(10)


def test_a_day_ahead_run_starts_where_today_will_end(agent):
    today = agent.run(0)
    agent.measure(5, "wall", stored_kwh=5)
    agent.measure(5, "car", plugged_in=False)
    state = agent.state(24, 5)
    assert state.of("wall").stored_kwh == approx(5, abs=0.01) and state.of("car").plugged_in is None
    agent.run(24, 5)
    assert Schedule(HOME, CommitStore(agent.folder)).at(agent.clock.at(7)).power_kw["car"] == today["car"][7]
    assert agent.state(8, 8).of("car").stored_kwh == approx(27, abs=0.01)


def test_after_a_gap_a_battery_holds_what_its_last_commit_left(agent):
    agent.run(0)
    agent.run(-500, 40)
    assert agent.state(50, 50).of("wall").stored_kwh == approx(8, abs=0.01)


def test_the_safe_schedule_carries_on_and_heeds_a_surprising_measurement_at_once(agent):
    agent.run(0)
    schedule = Schedule(HOME, CommitStore(agent.folder), agent.measurements)
    assert schedule.at(agent.clock.at(24)).power_kw["wall"] == approx(0, abs=0.01)
    agent.measure(24.5, "wall", stored_kwh=6)
    assert schedule.at(agent.clock.at(24.9)).power_kw["wall"] == approx(2, abs=0.01)
    assert schedule.at(agent.clock.at(25)).power_kw["wall"] == approx(0, abs=0.01)
    restarted = Schedule(HOME, CommitStore(agent.folder))
    assert [restarted.at(agent.clock.at(hour)).power_kw["washer"] for hour in (35.5, 36)] == [2, 0]
    assert agent.state(36, 36).of("washer").energy_done_kwh == 4


def test_a_safe_schedule_that_starts_late_keeps_a_list_on_its_hours(agent):
    lit = Household(
        id="h", max_import_kw=30, devices=[{"type": "base_load", "name": "b", "power_kw": list(range(24))}]
    )
    for hour in (3, 20):
        schedule = Schedule(lit, CommitStore(agent.folder), timezone="Europe/Berlin")
        assert schedule.at(agent.clock.at(hour)).power_kw == {"b": (12 + hour) % 24}


def test_a_measurement_ages_out_with_a_line_in_the_log(agent, caplog):
    agent.measure(0, "wall", stored_kwh=9)
    assert agent.state(1, 1).of("wall").stored_kwh == 9
    assert agent.state(2, 1.5) is None
    assert [(line.device, "60 minutes old" in line.message) for line in caplog.records] == [("wall", True)]


def test_a_late_message_does_not_replace_a_newer_one(agent):
    agent.measure(0, "car", stored_kwh=30)
    agent.measure(0, "car", stored_kwh=25, plugged_in=True, at="2026-01-15T11:50+01:00")
    car = agent.state(0, 0).of("car")
    assert (car.stored_kwh, car.plugged_in) == (30, True)


@pytest.mark.parametrize(
    ("device", "payload", "words"),
    [
        ("wall", b"unavailable", "JSON"),
        ("wall", b"\xff", "not plain JSON"),
        ("wall", b"5.2", "object of named fields"),
        ("wall", b"{}", "no measured value"),
        ("wall", b" " * 5000, "5000 bytes"),
        ("wall", b'{"stored_kwh": NaN}', "stored_kwh"),
        ("wall", b'{"stored_kwh": -1}', "0 or more"),
        ("wall", b'{"stored_kwh": 85}', "percentage"),
        ("wall", b'{"stored": 5}', "did you mean stored_kwh"),
        ("wall", b'{"indoor_c": 20}', "not a state of this device"),
        ("heater", b'{"indoor_c": 68}', "Fahrenheit"),
        ("wall", b'{"stored_kwh": 5, "at": "2026-01-15T10:00+01:00"}', "more than 60 minutes old"),
        ("wall", b'{"stored_kwh": 5, "at": "2026-01-15T13:00+01:00"}', "in the future"),
        ("wall", b'{"stored_kwh": 5, "at": "2026-01-15T12:00"}', "timezone"),
    ],
)
def test_a_bad_measurement_is_refused_and_the_last_good_one_stays(agent, device, payload, words):
    agent.measure(0, "wall", stored_kwh=9)
    with pytest.raises(InputError, match=words):
        agent.measurements.add(HOME, device, payload, agent.clock.at(0))
    assert agent.state(0, 0).model_dump(exclude_none=True) == {"devices": {"wall": {"stored_kwh": 9}}}
