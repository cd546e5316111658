import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from loadweave import readers
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.problem import Problem
from loadweave.series import Series, resolve
from loadweave.validation import validate
from tests.support.series_files import table

HOURS = {"daily": list(range(24))}


def prices(series, start="2026-01-15T00:00+01:00", base_dir=None, **horizon):
    data = {"horizon": {"start": start, "slot_minutes": 60, "slots": 3} | horizon, "market": {"c1": series}}
    return validate(Problem, data, base_dir=base_dir).supply().c1.tolist()


def test_numbers_and_lists():
    assert prices(2) == [2, 2, 2]
    assert prices([1, -2.5, 3]) == [1, -2.5, 3]


@pytest.mark.parametrize(
    ("start", "hours"), [("2026-03-29T00:00", [0, 1, 3, 4, 5]), ("2026-10-25T00:00", [0, 1, 2, 2, 3])]
)
def test_a_daily_profile_follows_the_local_clock(start, hours):
    assert prices(HOURS, start, slots=5, timezone="Europe/Berlin") == hours


def test_a_daily_profile_is_averaged_over_a_slot_that_holds_a_clock_change():
    assert prices(HOURS, "2026-03-29T01:30", slots=1, timezone="Europe/Berlin") == [2]


def test_the_same_instant_on_two_clocks_has_two_daily_profiles():
    assert prices(HOURS, "2026-01-15T23:00+00:00") == [23, 0, 1]
    assert prices(HOURS, "2026-01-16T04:30+05:30") == [4.5, 5.5, 6.5]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(-100, 100), min_size=1, max_size=50), st.sampled_from([5, 15, 45, 60]))
def test_resampling_keeps_the_mean(values, slot_minutes):
    stepped = {"start": "2026-01-15T00:00", "step_minutes": 1440 / len(values), "values": values}
    for series in (stepped, {"daily": values}):
        per_slot = prices(series, slot_minutes=slot_minutes, slots=1440 // slot_minutes)
        assert sum(per_slot) / len(per_slot) == pytest.approx(sum(values) / len(values), abs=1e-6)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([0.1] * 24, r'market.c1: has 24 values for 48 slots.*"step_minutes": 60.*"daily"'),
        (True, "market.c1: is true"),
        ([1, False], r"market.c1\[1\]: is false"),
        ({"daily": [float("nan")]}, r"market.c1.daily\[0\]: is NaN"),
        ({"hourly": [1]}, "it should be a number, a list"),
        ({"start": "2026-01-15T01:00", "step_minutes": 1440, "values": [1]}, "cover 2026-01-15T01:00"),
        ({"file": "prices.csv"}, "a file cannot be named here"),
    ],
)
def test_refusals(series, message):
    with pytest.raises(InputError, match=message):
        prices(series, slot_minutes=30, slots=48)


def test_a_file_is_parsed_once_and_again_when_it_changes(tmp_path, monkeypatch):
    parsed, read_table = [], readers.read_table
    monkeypatch.setattr(readers, "read_table", lambda *given: parsed.append(given) or read_table(*given))
    path = tmp_path / "prices.csv"
    path.write_text("\n".join(table(value="EUR/kWh")))
    assert prices({"file": path.name}, base_dir=tmp_path) == [1, 2, 3]
    assert prices({"file": path.name, "scale": 2}, base_dir=tmp_path) == [2, 4, 6]
    assert len(parsed) == 1
    path.write_text("\n".join(table(values=[4, 5, 6], value="EUR/kWh")))
    os.utime(path, (0, 0))
    assert prices({"file": path.name}, base_dir=tmp_path) == [4, 5, 6]


def test_shifted_days_keep_their_local_time(tmp_path):
    lines = table([f"2026-03-25 0{hour}:00" for hour in range(3)], value="EUR/kWh")
    (tmp_path / "winter.csv").write_text("\n".join(lines))
    series = {"file": "winter.csv", "shift_days": 7}
    assert prices(series, "2026-04-01T00:00", tmp_path, timezone="Europe/Berlin") == [1, 2, 3]


def test_a_files_error_names_the_field_and_the_file(tmp_path):
    with pytest.raises(InputError, match=r"market.c1: .*absent.csv: cannot be read"):
        prices({"file": "absent.csv"}, base_dir=tmp_path)


def test_a_weekly_series_follows_the_local_day():
    horizon = Horizon(start="2026-03-27T23:00", timezone="Europe/Berlin", slot_minutes=60, slots=50)
    series = TypeAdapter(Series).validate_python(
        {"weekly": {"mon-fri": [1, 2], "Saturday": 3, "sun": [4, 5, 6]}}
    )
    assert resolve(series, horizon, None, "x").tolist() == [2] + [3] * 24 + [4] * 7 + [5] * 8 + [6] * 8 + [
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("weekly", "words"), [({"mon-fri": 1}, "leaves out sat"), ({"sat-fri": 1, "tue": 2}, "repeats tue")]
)
def test_a_weekly_series_names_each_day_once(weekly, words):
    with pytest.raises(ValueError, match=words):
        TypeAdapter(Series).validate_python({"weekly": weekly})
