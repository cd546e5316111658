import pytest

from loadweave.errors import InputError
from tests.support.series_files import FILES, read

WHOLE = (FILES / "nem12-solar.csv").read_text().splitlines()
HEADER, *_, CHANNEL, DAY, END = WHOLE


def day_kw(lines, **options):
    return read(lines, "2023-03-01T00:00+10:00", slots=24, **options)


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        pytest.param(WHOLE, {"column": "E1"}, id="whole"),
        pytest.param([CHANNEL, DAY], {}, id="no header or end"),
        pytest.param([CHANNEL.rstrip(","), DAY.split(",A,")[0]], {}, id="no trailing fields"),
        pytest.param([line + "," * 300 for line in (CHANNEL, DAY.split(",A,")[0])], {}, id="padded"),
        pytest.param([DAY], {"unit": "kwh"}, id="days alone"),
        pytest.param(["Your usage", CHANNEL.upper(), DAY, "500,O,S1,,", END], {}, id="title and capitals"),
        pytest.param([CHANNEL, DAY.replace("20230301", "20230302"), CHANNEL, DAY, DAY], {}, id="repeats"),
        pytest.param([CHANNEL, DAY.replace("300,20230301", "300.0,20230301.0")], {}, id="saved as decimals"),
        pytest.param([line.replace(",", ";").replace(".", ",") for line in (CHANNEL, DAY)], {}, id="German"),
    ],
)
def test_a_day_keeps_its_energy_however_the_file_was_cut(lines, options):
    assert sum(day_kw(lines, **options)) == pytest.approx(8.848)


def test_a_channel_may_change_its_interval():
    half_hours = ["200,NMI0000001,E1,E1,E1,N1,OLD,kWh,30,", f"300,20230228,{'0.5,' * 48}A"]
    assert read([*half_hours, CHANNEL, DAY], "2023-02-28T23:00+10:00", slots=2) == [1, 0.36]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (WHOLE, "'NMI0000001 B1', 'NMI0000001 E1'"),
        ([CHANNEL, DAY.replace(",A,", ",N,")], "line 2 has 'quality N'"),
        ([CHANNEL, DAY.replace(",A,", ",V,"), "400,1,12,A,,", "400,13,24,N,,"], "gap from 2023-03-01T01:00"),
        ([CHANNEL, DAY.replace(".03,", "", 1)], "line 2 has '287 of 288 values'"),
        ([DAY], "--unit"),
        ([HEADER.replace("NEM12", "NEM13")], "ask for interval data"),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(InputError, match=message):
        day_kw(lines)
