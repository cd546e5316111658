from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from loadweave.errors import InputError
from loadweave.recurrence import RunSchedule
from loadweave.validation import validate

BERLIN = {"timezone": "Europe/Berlin", "slot_minutes": 15}
at = datetime.fromisoformat


def horizons(since, count, **fields):
    """Of the runs that follow a moment."""
    schedule, now, found = RunSchedule(**BERLIN | fields), at(since), []
    for _ in range(count):
        now = schedule.occasions(now)[1].due
        found.append(schedule.horizon(schedule.occasions(now)[0], now))
    return found


@pytest.mark.parametrize("day", ["2026-03-29", "2026-10-25"])
def test_a_rolling_schedule_keeps_its_pace_through_a_clock_change(day):
    found = horizons(f"{day}T00:00+02:00", 12, every_minutes=30)
    assert {later.start - earlier.start for earlier, later in pairwise(found)} == {timedelta(minutes=30)}
    assert {horizon.slots for horizon in found} == {96}


def test_a_slower_one_stays_on_the_local_hours():
    found = horizons("2026-03-28T22:00+01:00", 3, every_minutes=360)
    assert [horizon.start.isoformat()[11:] for horizon in found] == [
        "00:00:00+01:00",
        "06:00:00+02:00",
        "12:00:00+02:00",
    ]


@pytest.mark.parametrize("daily_at", ["14:00", "2:30"])
@pytest.mark.parametrize(("since", "slots"), [("2026-03-27T00:00Z", 92), ("2026-10-23T00:00Z", 100)])
def test_a_day_ahead_schedule_plans_each_local_day_once(since, slots, daily_at):
    found = horizons(since, 4, daily_at=daily_at)
    assert [horizon.slots for horizon in found] == [96, slots, 96, 96]
    assert all(earlier.local_time(earlier.slots) == later.local_time(0) for earlier, later in pairwise(found))
    assert {horizon.start.hour for horizon in found} == {0}


def test_a_run_is_due_ahead_of_its_horizon_and_a_late_one_leaves_out_the_past():
    schedule = RunSchedule(**BERLIN, every_minutes=360, lead_s=120)
    assert schedule.occasions(at("2026-01-15T23:57+01:00"))[1].due == at("2026-01-15T23:58+01:00")
    now = at("2026-01-16T03:20+01:00")
    horizon = schedule.horizon(schedule.occasions(now)[0], now)
    assert (horizon.start, horizon.slots) == (at("2026-01-16T03:15+01:00"), 83)


def test_a_day_may_start_at_noon():
    (horizon,) = horizons("2026-01-15T00:00+01:00", 1, daily_at="9:00", day_starts="12:00")
    assert horizon.start == at("2026-01-15T12:00+01:00")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"every_minutes": None}, "either every_minutes"),
        ({"daily_at": "14:00"}, "either every_minutes"),
        ({"every_minutes": None, "daily_at": "14:00", "hours": 48}, "hours: does not go with daily_at"),
        ({"every_minutes": 20}, "whole slots"),
        ({"hours": 0.25}, "hours: is 0.25"),
        ({"lead_s": 1800}, "less than every_minutes"),
        ({"min_hours": 25}, "24 or less"),
        ({"market": {"c1": [0.1] * 96}}, "fits only one horizon"),
        ({"market": {"c2": -1}}, "0 or more"),
        ({"market": {"c1": 0.1}, "pushed_prices": True}, "give one of them"),
    ],
)
def test_a_bad_schedule_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        validate(RunSchedule, BERLIN | {"every_minutes": 30} | fields)
