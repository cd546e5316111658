"""Each publisher's layout, on made-up files."""

import json

import pytest

from loadweave.errors import InputError
from loadweave_sim.cli import main
from tests.support.series_files import FILES, read

GERMANY = "--column Deutschland/Luxemburg"
SYDNEY = "--unit kw --timezone Australia/Sydney"
RIGHT_VALUES = [
    ("aemo-30min.csv", "2011-11-09T15:00+10:00", 30, "", "per_kwh", [6.49776, 0.0881]),
    ("aemo-5min.csv", "2024-08-26T10:50+10:00", 5, "", "per_kwh", [-0.35164]),
    ("aemo-5min.csv", "2024-08-26T10:40+10:00", 20, "", "per_kwh", [-0.105125]),
    ("entsoe-old.csv", "2020-10-25T02:00+02:00", 60, "", "per_kwh", [0.00015, 0.00009, -0.00125]),
    ("entsoe-old.csv", "2020-03-29T01:00+01:00", 60, "", "per_kwh", [0.022, 0.023]),
    ("entsoe-new.csv", "2025-03-18T00:00+01:00", 15, "", "per_kwh", [0.0922, 0.0905]),
    ("entsoe-new.csv", "2025-03-18T00:00+01:00", 15, "--column sequence_2", "per_kwh", [0.1205]),
    ("smard.csv", "2024-10-27T02:00+02:00", 60, GERMANY, "per_kwh", [0.08223, 0.08043, 1.0755]),
    ("smard.csv", "2024-03-31T00:00+01:00", 60, "--column dänemark", "per_kwh", [0.041, 0.042, 0.043]),
    ("nordpool.json", "2024-11-05T16:00Z", 60, "", "per_kwh", [0.21586]),
    ("nem12-two-meters.csv", "2003-12-04T00:00+10:00", 15, "--column NCDE001111:E1", "kw", [0.04, 0.14]),
    ("ausgrid.csv", "2012-07-01T00:00+10:00", 30, "--column GC", "kw", [1.71, 0.5]),
    ("ausgrid.csv", "2012-07-01T23:30+10:00", 30, "--column GC", "kw", [1.0, 1.71]),
    ("bare-meter.csv", "2012-01-15T13:00", 30, f"--column GC {SYDNEY}", "kw", [1.236]),
    ("bare-meter.csv", "2012-01-15T02:00Z", 30, f"--column GG {SYDNEY}", "kw", [0.338]),
    ("open-meteo.csv", "2023-03-29T04:00Z", 60, "", "c", [-15.4]),
    ("pvgis.csv", "2020-06-21T11:00Z", 60, "", "kw", [0.60617]),
    ("pvgis.csv", "2020-06-21T11:00Z", 60, "--column T2m", "c", [22.5]),
]  # fmt: skip


@pytest.mark.parametrize(("name", "start", "minutes", "options", "unit", "values"), RIGHT_VALUES)
def test_the_command_prints_the_right_values(name, start, minutes, options, unit, values, capsys):
    horizon = f"--start {start} --slot-minutes {minutes} --slots {len(values)}"
    assert main(["series", str(FILES / name), *f"{horizon} {options}".split()]) == 0
    assert json.loads(capsys.readouterr().out) == {"unit": unit, "values": values}


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("smard.csv", "", "--column"),
        ("nem12-two-meters.csv", "--column E1", "'NCDE001111 E1', 'NMI0000002 E1'"),
        ("nem12-two-meters.csv", "--column Q1", "no known unit"),
        ("bare-meter.csv", "--column GC", "--unit"),
        ("bare-meter.csv", "--column GC --unit kw", "--timezone"),
        ("aemo-5min.csv", "", "covers 2024-08-26T00:40+00:00 to 2024-08-26T01:00+00:00"),
        ("aemo-5min.csv", "--timezone sydney", "such as Australia/Sydney"),
        ("absent.csv", "", "cannot be read"),
    ],
)
def test_the_command_says_what_is_wrong(name, options, advice, capsys):
    words = f"--start 2026-01-15T00:00Z --slot-minutes 60 --slots 1 {options}".split()
    assert main(["series", str(FILES / name), *words]) == 2
    assert advice in capsys.readouterr().err


def test_the_field_picks_the_column_of_its_quantity():
    pvgis = (FILES / "pvgis.csv").read_bytes()
    assert read(pvgis, "2020-06-21T11:00Z", slots=1, quantity="c") == [22.5]
    with pytest.raises(InputError, match=r"holds power or energy .*, not prices"):
        read(pvgis, "2020-06-21T11:00Z", slots=1, quantity="per_kwh", column="P")


def test_a_publishers_zone_outranks_the_option_and_says_so(caplog):
    aemo = (FILES / "aemo-30min.csv").read_bytes()
    assert read(aemo, "2011-11-09T15:00+10:00", 30, 1, timezone="Australia/Sydney") == [6.49776]
    assert "Australia/Sydney is not applied" in caplog.text


def test_another_column_never_stands_in_for_the_publishers_main_one():
    text = (FILES / "open-meteo.csv").read_text("utf-8").replace("temperature_2m (°C)", "snow (cm)")
    with pytest.raises(InputError, match="no values under 'temperature_2m'"):
        read(text, "2023-03-29T04:00Z", slots=1)


def test_open_meteo_at_an_offset_as_csv_and_as_json():
    text = (FILES / "open-meteo.csv").read_text("utf-8").replace("0,GMT,GMT", "-12600,America/St_Johns,NST")
    assert read(text, "2023-03-29T04:00-03:30", slots=1) == [-15.4]
    hourly = {"time": ["2026-01-15T00:00", "2026-01-15T01:00"], "temperature_2m": [32, 50]}
    data = {"utc_offset_seconds": 3600, "hourly_units": {"temperature_2m": "°F"}, "hourly": hourly}
    assert read(json.dumps(data), slots=2) == [0, 10]


def test_entsoe_labels_the_repeated_hour_and_renames_its_main_auction():
    lines = [
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh)",
        "26/10/2025 01:00:00 - 26/10/2025 02:00:00 (CEST),BZN|AT,Without Sequence,10",
        "26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00,BZN|AT,Sequence 1,30",
        "26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00,BZN|AT,Sequence 2,99",
        "26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET),BZN|AT,Sequence 1,20",
    ]
    assert read(lines, "2025-10-26T01:00+02:00") == [0.01, 0.02, 0.03]


def test_smard_in_english():
    lines = [
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions",
        "Jan 14, 2026 11:00 PM;Jan 15, 2026 12:00 AM;5.00",
        "Jan 15, 2026 12:00 AM;Jan 15, 2026 1:00 AM;1,010.50",
    ]
    assert read(lines, "2026-01-14T23:00+01:00", slots=2) == [0.005, 1.0105]


def test_a_missing_nord_pool_price_names_its_line():
    text = (FILES / "nordpool.json").read_text().replace("215.86", "null")
    with pytest.raises(InputError, match="line 18 has no value"):
        read(text, "2024-11-05T15:00Z")


def test_ausgrid_keeps_the_energy_of_a_day_whose_clock_goes_back():
    text = (FILES / "ausgrid.csv").read_text().replace("/07/", "/04/")
    assert sum(read(text, "2012-04-01T00:00+11:00", slots=25, column="GC")) == pytest.approx(
        0.855 + 46 * 0.25 + 0.5
    )


@pytest.mark.parametrize("headings", ["{h}:00", "{next}:00", "{h:02}:00 - {next:02}:00"])
def test_any_table_with_a_row_per_day(headings):
    clocks = [headings.format(h=hour, next=hour + 1) for hour in range(24)]
    lines = [",".join(["Date", *clocks]), ",".join(["2026-01-15", *map(str, range(24))])]
    assert read(lines, slots=24, unit="kwh", timezone="Europe/Berlin") == list(range(24))
