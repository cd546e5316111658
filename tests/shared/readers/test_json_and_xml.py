"""JSON in any shape, and the XML of ENTSO-E and Green Button, on made-up files."""

import json
from datetime import datetime

import pytest

from loadweave.errors import InputError
from tests.support.series_files import hours, read

PAIRS = hours([1, 2, 3])
TIMES = [time for time, _ in PAIRS]
UNIX = [int(datetime.fromisoformat(time).timestamp()) for time in TIMES]
RECORDS = [{"id": n + 7, "startsAt": time, "kW": kw} for n, (time, kw) in enumerate(PAIRS)]


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(RECORDS, id="records"),
        pytest.param({"meta": {"from": TIMES[0], "count": 3}, "data": {"rows": RECORDS[::-1]}}, id="deep"),
        pytest.param({"homes": [{"today": RECORDS[:2], "tomorrow": RECORDS[2:]}]}, id="in parts"),
        pytest.param([{"t": t, "v": {"value": kw, "unit": "kW"}} for t, kw in PAIRS], id="nested"),
        pytest.param({"unix_seconds": UNIX, "power": [1, 2, 3], "unit": "kW"}, id="parallel arrays"),
        pytest.param({"time": TIMES, "kinds": [{"name": "kW", "data": [1, 2, 3]}]}, id="arrays lying deeper"),
        pytest.param({"kW": dict(PAIRS)}, id="times as keys"),
        pytest.param({time: {"load_kw": kw} for time, kw in PAIRS}, id="records by time"),
        pytest.param({"unit": "kW", "values": [[t, n + 1] for n, t in enumerate(UNIX)]}, id="pairs"),
        pytest.param([["time", "kW"], *PAIRS], id="rows"),
        pytest.param({"columns": ["kW"], "index": TIMES, "data": [[1], [2], [3]]}, id="pandas split"),
        pytest.param({"time": dict(enumerate(TIMES)), "kW": {0: 1, 1: 2, 2: 3}}, id="pandas columns"),
        pytest.param({"timezone": "Europe/Berlin", "kW": {t[:16]: kw for t, kw in PAIRS}}, id="zone beside"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_any_json(data, encoding):
    assert read(json.dumps(data, indent=1).encode(encoding)) == [1, 2, 3]


def test_json_lines_and_the_line_of_a_gap():
    lines = [json.dumps(record) for record in RECORDS]
    assert read(lines) == [1, 2, 3]
    with pytest.raises(InputError, match="line 2 has no value"):
        read([line.replace('"kW": 2', '"kW": null') for line in lines])


def test_lists_for_the_same_times_are_named_by_their_keys():
    text = json.dumps({"north": [record | {"kW": 9} for record in RECORDS], "south": RECORDS})
    with pytest.raises(InputError, match="'kW north', 'kW south'"):
        read(text)
    assert read(text, column="south") == [1, 2, 3]


def test_a_price_given_twice_is_read_where_it_has_more_digits():
    records = [
        {
            "priceCentPerKWh": round(price / 10, 2),
            "start_timestamp": t * 1000,
            "price": price,
            "unit": "Eur/MWh",
        }
        for t, price in zip(UNIX, [92.85, 89.33, 86.5], strict=True)
    ]
    assert read(json.dumps({"values": records})) == [0.09285, 0.08933, 0.0865]


def test_solcast_stamps_end_their_periods():
    forecasts = [
        {"pv_estimate": kw, "pv_estimate90": 9, "period_end": time, "period": "PT60M"}
        for time, kw in hours([0, 1, 2, 3])
    ]
    assert read(json.dumps({"forecasts": forecasts})) == [1, 2, 3]


def test_forecast_solar_keeps_each_periods_energy_and_is_dark_at_night():
    clocks = {"07:24:00": 0, "08:00:00": 90, "09:00:00": 400, "09:40:59": 60}
    periods = {f"2026-01-15T{clock}+01:00": wh for clock, wh in clocks.items()}
    data = {"result": {"watts": periods, "watt_hours_period": periods}, "message": {"ratelimit": {}}}
    assert read(json.dumps(data), slots=24) == pytest.approx([0] * 7 + [0.09, 0.4, 0.06] + [0] * 14)
    with pytest.raises(InputError, match="does not say what its values are"):
        read(json.dumps(data | {"result": periods}))


def period(start, end, minutes, points):
    listed = "".join(
        f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>"
        for at, price in points.items()
    )
    span = f"<timeInterval><start>{start}Z</start><end>{end}Z</end></timeInterval>"
    return f"<Period>{span}<resolution>PT{minutes}M</resolution>{listed}</Period>"


def market(*series, curve="A03"):
    fields = f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType>"
    body = "".join(f"<TimeSeries>{fields}{each}</TimeSeries>" for each in series)
    return (
        f'<?xml version="1.0"?><Publication_MarketDocument xmlns="urn:x">{body}</Publication_MarketDocument>'
    )


QUARTERS = period("2026-01-14T23:00", "2026-01-15T01:00", 15, {1: 10, 7: -30})
HOURLY = period("2026-01-15T01:00", "2026-01-15T03:00", 60, {1: 40})


def test_entsoe_repeats_an_omitted_point_across_resolutions():
    assert read(market(QUARTERS, HOURLY), slots=4) == [0.01, -0.01, 0.04, 0.04]
    with pytest.raises(InputError, match="has a gap"):
        read(market(QUARTERS, curve="A01"), slots=1)


def test_entsoe_reads_the_main_auction():
    tag = "classificationSequence_AttributeInstanceComponent.position"
    text = market(f"<{tag}>2</{tag}>{QUARTERS.replace('>10<', '>99<')}", f"<{tag}>1</{tag}>{QUARTERS}")
    assert read(text, slots=1) == [0.01]
    assert read(text, slots=1, column="sequence 2") == [0.099]


def green_button(*meters):
    def entry(tag, content, own, *related):
        links = "".join(f'<link rel="related" href="{href}"/>' for href in related)
        links += f'<link rel="self" href="{own}"/>'
        return f"<entry>{links}<content><e:{tag}>{content}</e:{tag}></content></entry>"

    entries = []
    for n, (service, flow, power, values) in enumerate(meters):
        readings = "".join(
            f"<IntervalReading><cost>7</cost><timePeriod><duration>3600</duration><start>{start}</start>"
            f"</timePeriod><value>{value}</value></IntervalReading>"
            for start, value in zip(UNIX, values, strict=True)
        )
        kind = f"<flowDirection>{flow}</flowDirection><powerOfTenMultiplier>{power}</powerOfTenMultiplier>"
        entries += [
            entry("IntervalBlock", readings, f"/Point/{n}/Meter/1/Block/1"),
            entry("UsagePoint", f"<ServiceCategory><kind>{service}</kind></ServiceCategory>", f"/Point/{n}"),
            entry("MeterReading", "", f"/Point/{n}/Meter/1", f"/Type/{n}"),
            entry("ReadingType", f"{kind}<uom>72</uom>", f"/Type/{n}"),
        ]
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="urn:espi">{"".join(entries)}</feed>'


def test_green_button_scales_each_meter_by_its_own_type_and_leaves_out_gas():
    gas, bought, sold = (1, 1, 0, [9, 9, 9]), (0, 1, 3, [1, 2, 3]), (0, 19, -1, [5000, 0, 0])
    assert read(green_button(gas, bought)) == [1, 2, 3]
    assert read(green_button(gas, bought, sold), column="export") == [0.5, 0, 0]
    with pytest.raises(InputError, match="'electricity import 1', 'electricity export 2'"):
        read(green_button(bought, sold))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "absent.txt">]><a>&b;</a>', "entities"),
        (market(QUARTERS)[:-9], "not valid XML"),
        (market(QUARTERS.replace(">7<", ">9<")), "position '9' in a period of 8"),
        (market().replace("></P", "><Reason><text>No data</text></Reason></P"), "No data"),
        ("<a><b/></a>", "neither ENTSO-E's nor Green Button"),
    ],
)
def test_xml_that_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
