"""What events mean for a horizon of four hours, and which reports they ask for."""

import copy
import random
from datetime import UTC, datetime

import pytest
from pytest import approx

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.market import Market
from loadweave_aggregator.openadr.events import EXPORT_LIMIT, IMPORT_LIMIT, PRICE, Context, read_event
from loadweave_aggregator.openadr.reports import requests_of
from loadweave_aggregator.openadr.signals import Signals
from loadweave_aggregator.openadr.status import outcome
from tests.support.clocks import Clock
from tests.support.vtn import event

at = Clock(datetime(2026, 1, 15, tzinfo=UTC)).at
HORIZON = Horizon(start=at(0), slot_minutes=60, slots=4)
NOW, FREE, OWN = "0001-01-01", 1e9, 0.5
GROUPS = ["T1", "T2"]


def signals(*bodies, seen=0, gives_prices=False, **context):
    events = [
        read_event(f"e{n}", body, at(seen).timestamp() + n, Context(**context))
        for n, body in enumerate(bodies)
    ]
    return Signals(events, ["us"], gives_prices)


def market(*bodies, own=None, **options):
    return signals(*bodies, **options).market(own or Market(c1=OWN), HORIZON, GROUPS, has_prices=True)


def timed(body, **periods):
    for place, period in periods.items():
        body["intervals"][int(place[1:])]["intervalPeriod"] = period
    return body


def prices(*values, start=0, length="PT1H", **fields):
    return event(start if isinstance(start, str) else at(start), length, PRICE, *values, **fields)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        pytest.param(prices(1, 2, 3), [1, 2, 3, OWN], id="back to back"),
        pytest.param(prices(1, 2, length="P0Y0M0DT1H30M0S"), [1, 1.5, 2, OWN], id="all parts spelt"),
        pytest.param(timed(prices(1, 2, 3), i1={"duration": "PT2H"}), [1, 2, 2, 3], id="own length"),
        pytest.param(
            timed(prices(1, 2, 3), i1={"start": "2026-01-15 02:00:00.000Z"}), [1, OWN, 2, 3], id="own start"
        ),
        pytest.param(
            timed(prices(1, 2), i1={"start": "0001-01-01T00:00:00"}), [1, 2, OWN, OWN], id="follows on"
        ),
        pytest.param(prices(7, start=-9000, length="P9999Y"), [7] * 4, id="for ever"),
        pytest.param(prices(7, start=-31 * 24 + 1, length="P1M"), [7, OWN, OWN, OWN], id="a month"),
        pytest.param(prices([1, 2, 3], length="PT3H"), [1, 2, 3, OWN], id="several values"),
        pytest.param(prices(1, 2, 3, start=-3001, duration="P9999Y"), [2, 3, 1, 2], id="loops"),
        pytest.param(prices(1, 2, duration="PT3H"), [1, 2, 1, OWN], id="loops, then ends"),
        pytest.param(prices(1, 2, 3, duration="PT90M"), [1, 1.25, OWN, OWN], id="cut"),
        pytest.param(
            prices(1, 2, duration="PT0S", priority=None, targets=None), [1, 2, OWN, OWN], id="defaults"
        ),
        pytest.param(
            prices(-40, payloadDescriptors=[{"payLoadType": PRICE, "units": "MWH"}]),
            [-0.04, OWN, OWN, OWN],
            id="per MWh",
        ),
    ],
)
def test_prices(body, expected):
    assert market(body).c1 == approx(expected)


def test_the_beginning_of_time_is_when_the_event_was_first_seen():
    assert market(prices(1, 2, start=NOW), seen=1).c1 == [OWN, 1, 2, OWN]


def test_no_duration_is_for_ever_in_3_0_and_nothing_in_3_1_and_with_no_start_it_cancels():
    assert market(prices(7, start=1, length="PT0S"), version="3.0").c1 == [OWN, 7, 7, 7]
    assert "no duration" in signals(prices(7, start=1, length="PT0S")).events[0].reasons[0]
    for version in ("3.0", "3.1"):
        body = timed(prices(7, start=NOW, length="PT0S"), i0={"start": at(0).isoformat(), "duration": "PT1H"})
        assert signals(body, version=version).events[0].cancelled
        assert market(body, version=version).c1 == OWN


def test_the_program_gives_the_default_units():
    program = {"payloadDescriptors": [{"payloadType": PRICE, "units": "MWH", "currency": "EUR"}]}
    assert market(prices(80), program=program).c1[0] == 0.08


def test_a_random_start_moves_all_intervals_alike_and_survives_a_restart():
    body = timed(prices(1, 2, 3), i2={"start": at(3).isoformat()})
    body["intervalPeriod"]["randomizeStart"] = "-PT10M"

    def shifts_s(client):
        intervals = signals(body, client=client).events[0].intervals
        return {each.start_s - at(hour).timestamp() for each, hour in zip(intervals, (0, 1, 3), strict=True)}

    shifts = [shifts_s(str(client)) for client in range(20)]
    assert all(len(each) == 1 for each in shifts) and shifts[0] == shifts_s("0")
    assert -600 <= min(map(min, shifts)) < 0 < max(map(max, shifts)) <= 600


def test_priority_0_is_highest_and_null_lowest_and_among_equals_the_lowest_limit_and_latest_price_count():
    assert market(
        prices(1, priority=0), prices(2, 2, priority=5), prices(3, 3, 3), prices(4, start=2)
    ).c1 == [1, 2, 4, OWN]
    limits = [
        event(at(0), "PT1H", IMPORT_LIMIT, 50, priority=0),
        event(at(0), "PT1H", IMPORT_LIMIT, 10, 10, 30),
        event(at(1), "PT1H", IMPORT_LIMIT, 20, 20),
    ]
    assert market(*limits).max_import_kw == [50, 10, 20, FREE]


def test_a_limit_on_part_of_a_slot_holds_for_all_of_it_and_never_raises_the_schedules_own():
    found = market(event(at(0.75), "PT30M", EXPORT_LIMIT, 4, 90), own=Market(max_export_kw=60))
    assert found.max_export_kw == [4, 4, 60, 60] and found.max_import_kw is None


def test_a_slot_with_no_price_is_never_free():
    with pytest.raises(InputError, match="no price for 2026-01-15T02:00"):
        signals(prices(1, 2), gives_prices=True).market(Market(), HORIZON, [], has_prices=False)


def typed(**kinds):
    return [{"type": kind, "values": [name]} for kind, name in kinds.items()]


@pytest.mark.parametrize(
    ("targets", "places", "status"),
    [
        (["us"], [""], "followed"),
        (["T1", "T2"], GROUPS, "followed"),
        (["us", "T1"], ["T1"], "followed"),
        (["T1", "T9"], ["T1"], "partly_followed"),
        (["them"], [], "not_followed"),
        (typed(GROUP="T2", VEN_NAME="us"), ["T2"], "followed"),
        (typed(GROUP="T9", VEN_NAME="us"), [], "not_followed"),
        (typed(GROUP="T1", VEN_NAME="them"), [], "not_followed"),
    ],
)
def test_targets(targets, places, status):
    body = event(at(0), "PT4H", IMPORT_LIMIT, 9, targets=targets)
    found = signals(body)
    assert [""] * bool(market(body).max_import_kw) + list(found.group_limits(HORIZON, GROUPS)) == places
    given, reasons = outcome(found.events[0], found, GROUPS, is_scheduled=True)
    assert (given, bool(reasons)) == (status, status != "followed")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (event(at(0), "PT1H", "SIMPLE", 1), "'SIMPLE' are not followed"),
        (event(at(0), "PT1H", "CURVE", {"x": 1, "y": 2}), "'CURVE' are not followed"),
        (event(at(0), "PT1H", IMPORT_LIMIT, -1), "is -1, and no limit"),
        (prices("cheap"), "'cheap', and no price"),
        (prices(float("nan")), "nan, and no price"),
        (prices(1, targets=["T1"]), "a price for a group"),
        (prices(1, length="an hour"), "no duration such as"),
        (prices(1, start="soon"), "no time such as"),
        (prices([1, 2], length="P9999Y"), "that its values could share"),
        (prices(1, length="PT1S", duration="P9999Y"), "repeat within"),
        (prices(1, payloadDescriptors=[{"payloadType": PRICE, "units": "THERMS"}]), "'THERMS'"),
        ({"intervals": prices(1)["intervals"]}, "has a start"),
        ({"eventName": "empty"}, "no price, no limit"),
        ({"reportDescriptors": [{"payloadType": "STORAGE_CHARGE_LEVEL"}]}, "are not sent"),
        ({"reportDescriptors": [{"payloadType": "READING", "units": "VOLTS"}]}, "'VOLTS' are not sent"),
        ("text", "an object"),
    ],
)
def test_what_cannot_be_followed_is_named(body, reason):
    found = signals(body)
    status, reasons = outcome(found.events[0], found, GROUPS, is_scheduled=True)
    assert status == "not_followed" and reason in reasons[0]
    assert market(body) == Market(c1=OWN)


@pytest.mark.parametrize(
    ("fields", "hours"),
    [
        ({}, [[0, 1, 2, 3, 4, 5]]),
        ({"historical": False}, [[0, 1, 2, 3, 4, 5]]),
        ({"startInterval": 4}, [[4, 5]]),
        ({"numIntervals": 2}, [[4, 5]]),
        ({"startInterval": 1, "numIntervals": 3}, [[1, 2, 3]]),
        ({"startInterval": 1, "numIntervals": 2, "frequency": 2, "repeat": 3}, [[0, 1], [2, 3], [4, 5]]),
        ({"frequency": 3, "repeat": -1}, [[0, 1, 2], [3, 4, 5]]),
        (
            {"startInterval": 0, "numIntervals": 3, "frequency": 1, "repeat": 2, "historical": False},
            [[0, 1, 2], [1, 2, 3]],
        ),
        ({"frequency": 0}, [[0], [1], [2], [3], [4], [5]]),
    ],
)
def test_the_intervals_of_each_report(fields, hours):
    body = prices(*range(6), reportDescriptors=[{"payloadType": "USAGE", **fields}])
    request = requests_of(signals(body).events[0])[0][0]
    reports = filter(None, map(request.intervals, range(9)))
    assert [[(each.start_s - at(0).timestamp()) / 3600 for each in report] for report in reports] == hours


def test_an_event_with_no_intervals_implies_them():
    rolling = {"payloadType": "USAGE", "numIntervals": 24, "historical": False, "frequency": 1, "repeat": -1}
    body = {"intervalPeriod": prices(start=-10_000)["intervalPeriod"], "reportDescriptors": [rolling]}
    request = requests_of(signals(body).events[0])[0][0]
    latest = request.intervals(request.latest_by(at(0.5).timestamp()))
    assert (len(latest), latest[0].start_s) == (24, at(0).timestamp())


@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_event_is_followed_or_named_and_never_a_crash(seed):
    chance = random.Random(seed)
    odd = [
        None,
        [],
        {},
        "",
        "x",
        -1,
        0,
        1e308,
        10**400,
        True,
        "P9999Y",
        "PT0S",
        NOW,
        "9999-12-31",
        [[]],
        [1],
        "\ud800",
    ]
    asked = {"payloadType": "USAGE", "numIntervals": 2, "frequency": 1, "repeat": -1, "startInterval": 0}
    whole = prices(
        1, [2, 3], duration="P1D", priority=1, targets=typed(VEN_NAME="us"), reportDescriptors=[asked]
    )
    whole = timed(whole, i1={"start": at(2).isoformat(), "duration": "PT1H", "randomizeStart": "PT1M"})
    for _ in range(300):
        body = copy.deepcopy(whole)
        for _ in range(chance.randint(1, 3)):
            node = body
            while node:
                key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
                if not isinstance(node[key], dict | list) or chance.random() < 0.2:
                    node[key] = copy.deepcopy(chance.choice(odd))
                    break
                node = node[key]
        options = {"version": chance.choice(["3.0", "3.1"])}
        found = signals(body, **options)
        status, reasons = outcome(found.events[0], found, GROUPS, is_scheduled=True)
        assert status in ("followed", "cancelled") or reasons
        market(body, **options).supply(HORIZON)
        for request in requests_of(found.events[0])[0].values():
            request.intervals(request.latest_by(at(9).timestamp()))
