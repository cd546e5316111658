from datetime import date

import pytest
from pydantic import TypeAdapter, ValidationError

from loadweave.horizon import Horizon
from loadweave.windows import Timeline, Window

read_window = TypeAdapter(Window).validate_python


def calendar(window, start, slots=24, slot_minutes=60, timezone=None):
    horizon = Horizon(start=start, slots=slots, slot_minutes=slot_minutes, timezone=timezone)
    return Timeline.of(horizon).calendar(window)


def edges(days):
    return [(each.opens, each.closes) for each in days.inside]


@pytest.mark.parametrize(
    ("typed", "read"), [("7:00", "07:00"), ("24:00", "00:00"), (" 19:30 ", "19:30"), ("07:05:00", "07:05")]
)
def test_clock_times_as_people_type_them(typed, read):
    assert read_window([typed, "01:00"]) == (read, "01:00")


@pytest.mark.parametrize("typed", ["24:01", "25:00", "7:60", "7", "7pm", "7.30", "07:00:30", "", 7, None, []])
def test_what_is_no_clock_time_is_refused(typed):
    with pytest.raises(ValidationError, match="is not a clock time"):
        read_window(["01:00", typed])


@pytest.mark.parametrize("typed", ["19:00-07:00", ["19:00"], ["1:00", "2:00", "3:00"]])
def test_a_window_is_two_times(typed):
    with pytest.raises(ValidationError, match="two clock times"):
        read_window(typed)


def test_occurrences_keep_the_edges_that_the_horizon_cuts():
    days = calendar(("22:00", "06:00"), "2026-01-15T00:00+01:00")
    assert edges(days) == [(-2, 6), (22, 30)]
    assert [(each.day.day, first, stop) for each, first, stop in days.spans] == [(14, 0, 6), (15, 22, 24)]


def test_a_window_that_only_touches_the_horizon_is_not_inside():
    assert edges(calendar(("06:00", "12:00"), "2026-01-15T12:00Z", slots=18)) == []


def test_equal_times_make_a_whole_day_and_no_window_the_whole_horizon():
    assert edges(calendar(("00:00", "00:00"), "2026-01-15T00:00Z", slots=48)) == [(0, 24), (24, 48)]
    assert edges(calendar(None, "2026-01-15T00:00Z", slots=48)) == [(0, 48)]


def test_one_instant_with_two_offsets_is_two_clocks():
    assert edges(calendar(("14:00", "15:00"), "2026-01-15T12:00Z")) == [(2, 3)]
    assert edges(calendar(("14:00", "15:00"), "2026-01-15T13:00+01:00")) == [(1, 2)]


def test_the_timezone_and_not_the_offset_is_the_local_clock():
    assert edges(calendar(("14:00", "15:00"), "2026-01-15T12:00Z", timezone="Europe/Berlin")) == [(1, 2)]


@pytest.mark.parametrize(
    ("start", "zone", "hours"),
    [
        ("2026-03-28T22:00", "Europe/Berlin", 7),
        ("2026-10-24T22:00", "Europe/Berlin", 9),
        ("2026-10-03T22:00", "Australia/Lord_Howe", 7.5),
        ("2026-09-05T22:00", "America/Santiago", 7),
    ],
)
def test_a_night_with_a_clock_change(start, zone, hours):
    assert edges(calendar(("22:00", "06:00"), start, slots=12, timezone=zone)) == [(0, hours)]


def test_edges_inside_slots():
    (evening,) = calendar(("18:20", "21:40"), "2026-01-15T12:00Z").inside
    assert evening.span(24) == (6, 9)
    assert evening.whole_slots(24) == (7, 9)


def test_the_nearest_and_the_upcoming_occurrence():
    days = calendar(("19:00", "07:00"), "2026-01-15T08:00Z")
    assert days.nearest(0).day == date(2026, 1, 14)
    assert days.nearest(6).day == days.upcoming().day == date(2026, 1, 15)
