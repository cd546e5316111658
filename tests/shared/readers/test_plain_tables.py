"""A table gives the same values however it was written, or a message with the option that settles it."""

import pytest

from loadweave.errors import InputError
from loadweave.readers.units import unit_in
from tests.support.series_files import read, table

HEADINGS, *ROWS = CLEAN = table()


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param(["My meter", "Exported,2026-02-01 10:00", "", *CLEAN], id="titles"),
        pytest.param([*CLEAN, "", "Total 2026-01-15,6", "Printed 2026-02-01"], id="footer"),
        pytest.param([HEADINGS, ROWS[0], ",", "  ", HEADINGS, *ROWS[1:]], id="blank and repeated rows"),
        pytest.param([HEADINGS, *reversed(ROWS)], id="newest first"),
        pytest.param([HEADINGS, ROWS[1], ROWS[2], ROWS[0], ROWS[1]], id="shuffled, with a repeat"),
        pytest.param([line.upper() for line in CLEAN], id="capitals"),
        pytest.param(["Time zone: Europe/Berlin", "time,load", ",kW", *ROWS], id="row of units"),
        pytest.param(["When,Values", *CLEAN], id="two rows of headings"),
        pytest.param([",".join(reversed(line.split(","))) for line in CLEAN], id="time last"),
        pytest.param([f",{HEADINGS}", *(f"{n},{row}" for n, row in enumerate(ROWS))], id="row numbers"),
        pytest.param([f"{HEADINGS},note,rain (mm)", *(f'{row},"a; b, c",4' for row in ROWS)], id="more"),
        pytest.param(["sep=;", *table(values=["1,0", "2,0", "3,0"], separator=";")], id="semicolons"),
        pytest.param(table(separator="\t"), id="tabs"),
        pytest.param(table(separator=" | "), id="bars"),
        pytest.param(["```csv", *CLEAN, "```"], id="code fence"),
        pytest.param(table(values=["1 kW", "2kW", "3 kW"], value="load"), id="units in cells"),
    ],
)
def test_the_shape_of_the_table_changes_nothing(lines):
    assert read(lines) == [1, 2, 3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert read(line_end.join(table(value="Außen (°C)")).encode(encoding), column="außen") == [1, 2, 3]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1\u00a0234,5", 1234.5), ("1'234.5", 1234.5),
        ("1.234.567", 1234567), ("1,234", 1.234), (",5", 0.5), ("−2,5", -2.5), ("(2,5)", -2.5),
        ("2,5-", -2.5), ("1,5E-2", 0.015), ("１２", 12), ("-€0,25", -0.25), ("0,25 €/kWh", 0.25),
    ],
)  # fmt: skip
def test_spellings_of_a_number(cell, value):
    assert read(table(values=[cell] * 3, value="EUR/kWh", separator=";")) == [value] * 3


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Price [€/MWh]", "per_mwh"), ("price_eur_mwh", "per_mwh"), ("SpotPriceEUR_per_MWh", "per_mwh"),
        ("$/kWh", "per_kwh"), ("price_per_kwh", "per_kwh"), ("Preis inkl. 19% (ct/kWh)", "cents_per_kwh"),
        ("Rate (p/kWh)", "cents_per_kwh"), ("öre/kWh", "cents_per_kwh"), ("Usage (k Wh)", "kwh"),
        ("energyKWh", "kwh"), ("production_kwh", "kwh"), ("kWh/h", "kw"), ("load_kw", "kw"),
        ("power_w", "w"), ("Wh", "wh"), ("temp_c", "c"), ("Outside °F", "f"), ("G (W/m2)", "other"),
        ("gCO2/kWh", "other"), ("kVArh", "other"), ("price", None), ("GC", None),
    ],
)  # fmt: skip
def test_units_in_headings(heading, unit):
    assert unit_in(heading) == unit


def with_rival(heading):
    return [f"{HEADINGS},{heading}", *(f"{row},9" for row in ROWS)]


UNEVEN = [*CLEAN, "2026-01-15 02:07,3", "2026-01-15 02:11,3"]
RUNNING_TOTAL = table([f"2026-01-15 0{hour}:00" for hour in range(4)], [900, 901, 903, 906], value="kWh")
TWO_TIMES = [f"{HEADINGS},sent (UTC)", *(f"{row},2026-01-2{n} 10:00" for n, row in enumerate(ROWS))]
LONG = [
    "time (CET/CEST),meter id,kW",
    *(row.replace(",", f",{n},") + "0" * n for row in ROWS for n in (0, 1)),
]


@pytest.mark.parametrize(
    ("lines", "option", "setting"),
    [
        (with_rival("sun (kW)"), "column", "load"),
        (with_rival("solar"), "column", "LOAD"),
        (with_rival("load (kW)"), "column", "column 2"),
        (LONG, "column", "0"),
        (table(value="load"), "unit", "kw"),
        (table(time="time"), "timezone", "+01:00"),
        (table(time="time (CET)"), "timezone", "Europe/Paris"),
        (table(values=["1.000", "2.000", "3.000"], separator=";"), "decimal", "point"),
        (table(values=["1.000", "2.000", "3.000"], value="W", separator=";"), "decimal", "comma"),
        (table(values=[1, "n/a", 3]), "fill", "linear"),
        (table([f"2026-01-08 0{hour}:00" for hour in range(3)]), "shift_days", 7),
        (UNEVEN, "step_minutes", 60),
        (RUNNING_TOTAL, "energy", "cumulative"),
        (TWO_TIMES, "time_column", "time (CET/CEST)"),
    ],
)  # fmt: skip
def test_each_doubt_names_the_option_that_settles_it(lines, option, setting):
    with pytest.raises(InputError, match=f'"{option}" \\(--{option.replace("_", "-")}\\)'):
        read(lines)
    assert read(lines, **{option: setting}) == [1, 2, 3]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (table(values=[1, "#DIV/0!", 3]), {}, "gap from 2026-01-15T01:00.*line 3 has '#DIV/0!'"),
        (table(values=[1, "inf", 3]), {}, "line 3 has 'inf'"),
        (table(values=["", 2, 3]), {"fill": "previous"}, "to zero"),
        (table(values=["1,5", "2,5", "3,5"]), {}, "line 2 has 3 cells under 2 headings"),
        (table(values=["1 kW", "2 W", "3 kW"], value="load"), {}, "mixes the units kw and w"),
        ([*CLEAN, ROWS[1] + "5"], {}, "lines 3 and 5 give the same time different values"),
        (CLEAN, {"unit": "w"}, "is in kw, but"),
        (CLEAN, {"column": "price"}, r"no column 'price'.*'load \(kW\)'"),
        (CLEAN, {"colum": "load"}, "did you mean column"),
        (["00:00,1", "01:00,2"], {}, "daily"),
        ([""], {}, "is empty"),
    ],
)
def test_refusals(lines, options, message):
    with pytest.raises(InputError, match=message):
        read(lines, **options)


@pytest.mark.parametrize(("fill", "filled"), [("previous", 1), ("linear", 2), ("zero", 0)])
def test_a_missing_row_is_filled_only_on_request(fill, filled):
    lines = [HEADINGS, ROWS[0], ROWS[2], "2026-01-15 03:00,4"]
    with pytest.raises(InputError, match="no row after line 2"):
        read(lines)
    assert read(lines, fill=fill) == [1, filled, 3]


def test_a_gap_outside_the_horizon_does_not_matter():
    assert read(table(values=[1, 2, "-"]), slots=2, scale=-2) == [-2, -4]
