import csv
import io

import pytest

from loadweave.horizon import Horizon
from loadweave.result import DevicePlan, HouseholdPlan
from loadweave.schedule_csv import home_csv

AUTUMN = Horizon(start="2026-10-25T02:00+02:00", slot_minutes=60, slots=2, timezone="Europe/Berlin")


def rows(id, device, delimiter=","):
    plan = DevicePlan(power_kw=[-1.5, -1e-12], stored_kwh=[1 / 3, None])
    content = home_csv(AUTUMN, HouseholdPlan(id=id, net_kw=[0.25, 2], devices={device: plan}))
    assert content.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=delimiter))


def test_a_row_is_a_series_and_a_column_a_slot_in_local_time():
    assert rows('Zoë, "no. 5"', "car-1") == [
        ["household", "device", "quantity", "2026-10-25T02:00:00+02:00", "2026-10-25T02:00:00+01:00"],
        ['Zoë, "no. 5"', "", "net_kw", "0.25", "2.0"],
        ['Zoë, "no. 5"', "car-1", "power_kw", "-1.5", "0.0"],
        ['Zoë, "no. 5"', "car-1", "stored_kwh", "0.333333", ""],
    ]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "name", ["=1+1", "+a", "-a", "@SUM(A1)", " =1", "\t=1", "\r=1", "a\n=1", "a;=1", 'a;"=1', 'a",=1', "＝1"]
)
def test_no_name_becomes_a_formula_whatever_the_spreadsheet_splits_on(name, delimiter):
    cells = [cell.strip() for row in rows(name, name, delimiter) for cell in row if cell != "-1.5"]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@＝"))]


def test_different_names_stay_different():
    assert rows("=1", "'=1")[2][:2] == ["'=1", "''=1"]
