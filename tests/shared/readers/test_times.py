from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from loadweave.errors import InputError
from tests.support.series_files import read, table


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%d.%m.%y %H.%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%y %H:%M", "%a, %d %B %Y %H:%M", "%b %d, %Y %I %p", "%Y%m%d%H%M", "%Y%m%dT%H%M%S",
        "%d. Jänner %Y, %H:%M Uhr", "%Y-%m-%d %H:%M+0100", "%Y-%m-%d %H:%M CET", "%Y-%m-%d %H:00 - %H:59",
    ],
)  # fmt: skip
def test_spellings_of_a_time(spelling):
    times = [datetime(2026, 1, 15, hour).strftime(spelling) for hour in range(3)]
    assert read(table(times, separator=";")) == [1, 2, 3]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time (UTC+1)", ["46037", "46037.04167", "46037.08333"]),
        ("timestamp", [1768431600 + 3600 * hour for hour in range(3)]),
        ("timestamp", [1768431600000 + 3600000 * hour for hour in range(3)]),
        ("at", ["2026-01-14T23:00Z", "2026-01-15T05:30+05:30", "2026-01-14T20:00-05:00"]),
        ("date,time (UTC+1)", [f"2026-01-15 00:00:00,{hour}:00" for hour in range(3)]),
        ("date (UTC+1),hour", [f"2026-01-15,{hour}" for hour in range(3)]),
        ("date (UTC+1),hour ending", [f"2026-01-15,{hour + 1}" for hour in range(3)]),
        ("date (UTC+1),to,from", [f"2026-01-15,{hour + 1}:00,{hour}:00" for hour in range(3)]),
        ("period_end (UTC)", [f"2026-01-15 0{hour}:00" for hour in range(3)]),
        ("local,time (UTC+1)", [f"15.1.26 {hour + 5}:00,15.1.26 {hour}:00" for hour in range(3)]),
    ],
)  # fmt: skip
def test_columns_of_times(heading, times):
    assert read(table(times, time=heading)) == [1, 2, 3]


def test_day_order_is_asked_for_unless_a_date_shows_it():
    lines = table([f"01/02/2026 0{hour}:00" for hour in range(3)])
    with pytest.raises(InputError, match=r"'01/02/2026' may be day first.*--date-order"):
        read(lines, "2026-02-01T00:00+01:00")
    assert read(lines, "2026-02-01T00:00+01:00", date_order="dmy") == [1, 2, 3]
    assert read(lines, "2026-01-02T00:00+01:00", date_order="mdy") == [1, 2, 3]
    assert read([*lines, "01/13/2026 00:00,4"], "2026-01-02T00:00+01:00") == [1, 2, 3]


def test_an_impossible_date_names_its_line():
    with pytest.raises(InputError, match="line 5: '2026-02-30 00:00' is not a real date"):
        read([*table(), "2026-02-30 00:00,4"])


@pytest.mark.parametrize("midnight", ["2026-01-16 00:00", "2026-01-15 00:00"])
def test_times_that_may_end_their_intervals_are_asked_about(midnight):
    lines = table([*(f"2026-01-15 {hour}:00" for hour in range(1, 24)), midnight], range(24))
    with pytest.raises(InputError, match="--stamps"):
        read(lines)
    assert read(lines, slots=24, stamps="end") == list(range(24))


def test_24_00_shows_that_times_end_their_intervals():
    lines = table([f"2026-01-15 {hour}:00" for hour in range(1, 25)], range(24))
    assert read(lines, slots=24) == list(range(24))


@pytest.mark.parametrize("day", ["2026-03-28", "2026-10-24"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("form", ["start", "end", "start plus step", "range", "range plus step"])
def test_wall_time_through_a_clock_change(day, minutes, newest_first, form):
    step, first = timedelta(minutes=minutes), datetime.fromisoformat(f"{day}T20:00").replace(tzinfo=UTC)
    walls = [(first + n * step).astimezone(ZoneInfo("Europe/Berlin")).replace(tzinfo=None) for n in range(33)]
    times = {
        "start": walls[:-1],
        "end": walls[1:],
        "start plus step": [wall + step for wall in walls[:-1]],
        "range": [f"{walls[n]} - {walls[n + 1]}" for n in range(32)],
        "range plus step": [f"{wall} - {wall + step}" for wall in walls[:-1]],
    }[form]
    headings, *rows = table(times, range(32), value="kWh")
    lines = [headings, *(rows[::-1] if newest_first else rows)]
    values = read(lines, first, minutes, 32, stamps="start" if form == "start" else "end")
    assert values == [kwh * 60 / minutes for kwh in range(32)]


def test_a_value_in_the_skipped_hour_is_reported(caplog):
    times = [f"2026-03-29 0{hour}:00" for hour in range(4)]
    assert read(table(times, [1, 2, 0, 3]), "2026-03-29T00:00+01:00") == [1, 2, 3]
    assert not caplog.text
    assert read(table(times, [1, 2, 9, 3]), "2026-03-29T00:00+01:00") == [1, 2, 3]
    assert "Line 4 is left out" in caplog.text


def test_a_repeated_hour_given_once_is_a_gap():
    lines = table([f"2026-10-25 0{hour}:00" for hour in range(5)], range(5))
    with pytest.raises(InputError, match=r"gap from 2026-10-25T03:00\+02:00 to 2026-10-25T04:00"):
        read(lines, "2026-10-25T00:00+02:00", slots=5)


def test_a_file_may_change_its_resolution():
    minutes = [*range(0, 300, 60), *range(300, 420, 15)]
    lines = table([datetime(2026, 1, 15) + timedelta(minutes=m) for m in minutes], [1] * 13, value="kWh")
    assert read(lines, slots=7) == [1, 1, 1, 1, 1, 4, 4]


def test_rows_that_overlap_are_refused():
    with pytest.raises(InputError, match="lines 2 and 3 overlap"):
        read(table([f"2026-01-15 0{hour}:00 - 0{hour + 2}:00" for hour in range(3)]))


@pytest.mark.parametrize("slot_minutes", [5, 20, 45, 60])
def test_energy_is_kept_at_any_slot_length(slot_minutes):
    times = [datetime(2026, 1, 15) + timedelta(minutes=30 * n) for n in range(6)]
    power_kw = read(
        table(times, [3, 1, 4, 1, 5, 9], value="kWh"), slot_minutes=slot_minutes, slots=180 // slot_minutes
    )
    assert sum(power_kw) * slot_minutes / 60 == pytest.approx(23)
