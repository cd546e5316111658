"""Typical years, and days whose periods are numbered."""

import pytest

from loadweave.errors import InputError
from tests.support.series_files import read

DAYS = [(2011, 1, 1), (2011, 1, 31), (2007, 2, 1), (2007, 2, 28), (2019, 3, 1), (2015, 7, 1), (2009, 12, 31)]
HOURS = [
    (year, month, day, hour, month + day / 100 + hour * 100)
    for year, month, day in DAYS
    for hour in range(24)
]
EPW = [
    "LOCATION,Somewhere,-,X,TMY,0,45.0,8.0,1.0,250",
    "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
    *(f"{y},{m},{d},{h + 1},60,?9?9,{value},1.5,80" for y, m, d, h, value in HOURS),
]
PVWATTS = [
    "PVWatts Hourly PV Performance Data",
    "Month,Day,Hour,DC Array Output (W),AC System Output (W)",
    *(f"{m},{d},{h},9,{value * 1000:.0f}" for _, m, d, h, value in HOURS),
    "Totals,,,99,99",
]
PVGIS = ["month,year", "1,2011", "time(UTC),T2m,G(h)"] + [
    f"{y}{m:02}{d:02}:{h:02}00,{value},0" for y, m, d, h, value in HOURS
]
ENDING = ["Date,Time,Air (°C)"] + [
    f"{m:02}/{d:02}/{y},{h + 1:02}:00,{value}" for y, m, d, h, value in HOURS if m < 4
]
BERLIN = {"timezone": "Europe/Berlin"}
YEARS = [(EPW, "+01:00", {}), (PVWATTS, "+01:00", BERLIN), (PVGIS, "Z", {}), (ENDING, "+01:00", BERLIN)]


@pytest.mark.parametrize(("lines", "offset", "options"), YEARS, ids=["epw", "pvwatts", "pvgis", "other"])
@pytest.mark.parametrize("separator", [",", ";"])
def test_a_typical_year_stands_for_any(lines, offset, options, separator):
    if separator == ";":
        lines = [line.replace(",", ";").replace(".", ",") for line in lines]

    def two(start):
        return read(lines, start + offset, slots=2, **options)

    assert two("2031-01-31T23:00") == [2301.31, 2.01]
    assert two("2027-02-28T23:00") == [2302.28, 3.01]
    assert two("2028-02-28T23:00") == [2302.28, 2.28]
    with pytest.raises(InputError, match="typical year with no rows for 5 May"):
        two("2027-05-05T00:00")


def test_a_typical_year_wraps_and_keeps_standard_time():
    assert read(EPW, "2026-12-31T23:00+01:00", slots=2) == [2312.31, 1.01]
    assert read(PVWATTS, "2026-07-01T13:00+02:00", slots=1, **BERLIN) == [1207.01]


def test_an_empty_output_is_not_replaced_by_the_temperature_beside_it():
    lines = ["Month,Day,Hour,Ambient Temperature (C),AC System Output (W)"]
    lines += [f"1,1,{hour},16," for hour in range(24)]
    with pytest.raises(InputError, match="has no values under 'AC System Output'"):
        read(lines, "2026-01-01T00:00+01:00", **BERLIN)
    assert read(lines, "2026-01-01T00:00+01:00", quantity="c", **BERLIN) == [16] * 3


def test_a_missing_temperature_in_an_epw_file_is_a_gap():
    with pytest.raises(InputError, match="for missing"):
        read([line.replace(",1.01,", ",99.9,") for line in EPW], "2026-01-01T00:00+01:00")


def test_columns_of_year_month_day_and_hours_to_24_are_real_dates():
    lines = ["Year,Month,Day,Hour,kW", *(f"2026,1,15,{hour},{hour}" for hour in range(1, 25))]
    assert read(lines, **BERLIN) == [1, 2, 3]
    with pytest.raises(InputError, match="covers 2026"):
        read(lines, "2027-01-15T00:00+01:00", **BERLIN)


def omie(day, headings):
    return [
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2026 - 13:00;;{day};Precio (EUR/MWh)",
        ";" + ";".join(map(str, headings)),
        *(
            f"{name};" + ";".join(f"{base + n},00" for n in range(len(headings)))
            for name, base in [
                ("Precio marginal en el sistema español (EUR/MWh)", 10),
                ("Precio marginal en el sistema portugués (EUR/MWh)", 50),
                ("Energía total sistema español (MWh)", 900),
            ]
        ),
    ]


def test_numbered_periods_count_elapsed_time():
    autumn = omie("25/10/2026", range(1, 26))
    assert read(autumn, "2026-10-25T02:00+02:00", column="espanol") == [0.012, 0.013, 0.014]
    quarters = omie("15/01/2026", [f"H{hour}Q{part}" for hour in range(1, 25) for part in range(1, 5)])
    assert read(quarters, slots=1, column="portugués") == [0.0515]
    with pytest.raises(InputError, match="24 periods of 60 minutes, but 25/10/2026 has 25 hours"):
        read(omie("25/10/2026", range(1, 25)), column="español")
