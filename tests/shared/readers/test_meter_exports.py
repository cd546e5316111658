"""What meters and utilities export: running totals, blocks, registers, and columns that are no values."""

import random
from itertools import accumulate

import pytest

from loadweave import doubts
from loadweave.errors import InputError
from tests.support.series_files import hours, lines_of, read

USE_KWH = [1, 2, 3, *(0.5 + n % 5 / 4 for n in range(45))]
TOTAL_KWH = list(accumulate(USE_KWH, initial=6900))
DAY_TWO = "2026-01-16T00:00+01:00"


def changed(values, at, value):
    return [*values[:at], value, *values[at + 1 :]]


def test_a_running_total_with_a_small_dip_is_read_as_one_and_says_so():
    lines = lines_of("state", changed(TOTAL_KWH, 25, TOTAL_KWH[24] - 0.07))
    with pytest.raises(InputError, match=r"running total.*to kwh, wh or mwh$"):
        read(lines)
    with doubts.collecting() as warnings:
        assert read(lines, unit="kwh") == [1, 2, 3]
    assert "running total" in warnings[0]
    assert "dips by 0.07 at line 27" in warnings[1]
    assert read(lines, DAY_TWO, slots=1, unit="kwh") == [0]


@pytest.mark.parametrize("glitch", [0, 99999])
def test_a_total_that_drops_out_or_leaps_gives_no_false_energy(glitch):
    lines = lines_of("kWh", changed(TOTAL_KWH, 25, glitch))
    for start in (DAY_TWO, "2026-01-16T01:00+01:00"):
        with pytest.raises(InputError, match=r"running total (falls|leaps)"):
            read(lines, start, slots=1)


def test_a_total_read_at_any_moments():
    times = ["00:00:00", "00:07:11", "00:59:00", "01:00:00", "01:31:07", "02:00:00"]
    rows = [f"2026-01-15T{time}+01:00,{kwh}" for time, kwh in zip(times, [5, 5.1, 5.9, 6, 7, 8], strict=True)]
    assert read(["time,kWh", *rows], slots=2, energy="cumulative") == [1, 2]


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([*accumulate(USE_KWH[:24]), *accumulate(USE_KWH[24:])], id="starts again each day"),
        pytest.param(list(accumulate([1, -2, 2, -0.5] * 12, initial=6900)), id="solar turns it backwards"),
        pytest.param([6900, 6901, 6900.9, 6903, 6904, 6906], id="short, with a dip"),
    ],
)
def test_what_may_be_a_total_is_asked_about(values):
    with pytest.raises(InputError, match="--energy"):
        read(lines_of("kWh", values))


@pytest.mark.parametrize("seed", range(20))
def test_a_total_never_reads_as_its_level_and_a_load_never_as_a_total(seed):
    chance = random.Random(seed)
    use_kwh = [round(chance.expovariate(1) + 0.1, 3) for _ in range(chance.randint(30, 200))]
    assert read(lines_of("kWh", use_kwh)) == use_kwh[:3]
    totals = list(accumulate(use_kwh, initial=chance.uniform(500, 50_000)))
    at = chance.randrange(6, len(totals))
    assert read(lines_of("kWh", changed(totals, at, totals[at - 1] - 0.05))) == pytest.approx(use_kwh[:3])


@pytest.mark.parametrize("headings", ["time,wind (km/h),air (°C)", "time,air (°C),wind (km/h)"])
def test_each_block_is_read_under_its_own_headings(headings):
    now = ["time,air (°C),wind (km/h)", "2026-01-15T01:15+01:00,9,12", ""]
    cells = "21,4" if headings.startswith("time,wind") else "4,21"
    assert read([*now, headings, *(f"{time},{cells}" for time, _ in hours(range(3)))]) == [4, 4, 4]


def test_tables_of_other_things_in_one_file():
    lines = [*lines_of("air (°C)", [4, 5, 6]), "", *lines_of("load (kW)", [1, 2, 3])]
    assert read(lines, quantity="c") == [4, 5, 6]
    assert read(lines, quantity="kw") == [1, 2, 3]


@pytest.mark.parametrize("between", [["====", "Meter Reading", "time,Usage (kWh)"], ["Next meter"]])
def test_blocks_for_the_same_times_are_series_apart(between):
    first, *others = (lines_of("Usage (kWh)", values) for values in ([0, 0, -1], [0, 2, 4], [1, 2, 3]))
    lines = first + [line for block in others for line in between + block[1:]]
    with pytest.raises(InputError, match=r"block 1.*block 2.*block 3") as refusal:
        read(lines, fill="zero")
    assert "fill" not in str(refusal.value)
    assert read(lines, column="block 3") == [1, 2, 3]


@pytest.mark.parametrize("fill", [None, "zero", "previous", "linear"])
def test_nothing_stands_in_for_rows_that_disagree(fill):
    with pytest.raises(InputError, match="different values; keep one of them"):
        read(lines_of("kW", [1, 2, 3]) + lines_of("kW", [4, 5, 6])[1:], fill=fill)


@pytest.mark.parametrize("fill", [None, "previous"])
@pytest.mark.parametrize("lengths", [False, True])
def test_hourly_energy_on_rows_of_quarter_hours(fill, lengths):
    cells = [f"{n // 4 + 1}" + ",60min" * lengths if n % 4 == 0 else "-" + ",-" * lengths for n in range(16)]
    assert read(lines_of("kWh" + ",Interval" * lengths, cells, minutes=15), fill=fill) == [1, 2, 3]


def test_hourly_energy_whose_hour_is_not_clear_is_refused():
    with pytest.raises(InputError, match="one row in 4"):
        read(lines_of("kWh", ["-", "-", "-", 2] * 4, minutes=15), fill="previous")


def test_the_same_energy_at_two_steps_is_no_doubt_and_the_finer_is_read():
    def lines(hourly):
        cells = [f"{hourly},kwh,0.5,kwh", "-,-,1.5,kwh"] * 4
        return lines_of("Usage,Units,Usage,Units", cells, minutes=30)

    assert read(lines(2), slot_minutes=30) == [1, 3, 1]
    with pytest.raises(InputError, match="several columns"):
        read(lines(2.1))


REGISTERS = ["From;EAN code;Register;Volume;Unit"] + [
    f'{time};="541448800000000001";{flow} {"Night" if kwh == 1 or kwh > 7 else "Day"};{kwh * share},0;kWh'
    for time, kwh in hours(range(1, 14))
    for flow, share in (("Offtake", 1), ("Injection", 0))
]


def test_registers_that_take_turns():
    assert read(REGISTERS, column="offtake") == [1, 2, 3]
    assert read(REGISTERS, column=["offtake night", "offtake day"]) == [1, 2, 3]
    with pytest.raises(InputError, match="'Volume Offtake Day' has other times") as refusal:
        read(REGISTERS, column="offtake night")
    assert "fill" not in str(refusal.value)
    with pytest.raises(InputError, match="several columns") as refusal:
        read(REGISTERS)
    assert "EAN" not in str(refusal.value)


def test_several_columns_are_summed_and_a_gap_in_one_is_a_gap():
    lines = lines_of("low (kWh),high (Wh),air (°C)", ["1,0,4", "0.5,1500,4", "0,3000,4", "1,,4"])
    assert read(lines, column=["low", "high"]) == [1, 2, 3]
    for options, message in [
        ({"column": ["low", "high"], "slots": 4}, r"in 'high \(Wh\)', line 5 has no value"),
        ({"column": ["low", "LOW"]}, "twice"),
        ({"column": ["low", "air"]}, "cannot be summed"),
    ]:
        with pytest.raises(InputError, match=message):
            read(lines, **options)


def test_running_totals_are_summed_by_their_rises():
    cells = [f"{total},{total + 700}" for total in TOTAL_KWH]
    assert read(lines_of("T1 (kWh),T2 (kWh)", cells), column=["T1", "T2"]) == [2, 4, 6]


@pytest.mark.parametrize("heading", ["Gas", "Gas (kWh)", "Volume (m³)"])
def test_gas_is_no_electricity(heading):
    assert read(lines_of(f"{heading},Electricity", ["9,1", "9,2", "9,3"]), unit="kwh") == [1, 2, 3]
    alone = lines_of(heading, [9, 9, 9])
    with pytest.raises(InputError, match="no price, power or energy of electricity"):
        read(alone, unit="kwh")
    with doubts.collecting() as warnings:
        assert read(alone, unit="kwh", column=heading) == [9, 9, 9]
    assert "does not seem to be about electricity" in warnings[0]


def test_units_in_a_column_part_electricity_from_gas():
    rows = [f"{time},{cell}" for time, kwh in hours([1, 2, 3]) for cell in (f"{kwh}000,Wh", "9,therms")]
    assert read(["time,usage,units", *rows]) == [1, 2, 3]


def test_prices_that_look_as_if_they_were_per_mwh():
    with doubts.collecting() as warnings:
        assert read(lines_of("price", [0.1, 17.5, 0.3]), unit="per_kwh") == [0.1, 17.5, 0.3]
        read(lines_of("price", [80, 90, 100]), unit="per_kwh", scale=0.001)
        assert not warnings
        read(lines_of("price", [80, 90, 100]), unit="per_kwh")
    assert "a typical price is 90 per kWh, which looks like a price per MWh" in warnings[0]
