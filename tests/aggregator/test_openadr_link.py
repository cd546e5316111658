"""Against a stand-in server of each version, on a clock of our own. Times are hours after midnight."""

import logging
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from urllib.parse import quote_plus

import pytest

from loadweave.errors import InputError
from loadweave.messages import Metered
from loadweave.recurrence import RunSchedule
from loadweave_aggregator.openadr.events import IMPORT_LIMIT, PRICE
from loadweave_aggregator.openadr.inbox import Inbox
from loadweave_aggregator.openadr.totals import Totals
from loadweave_aggregator.openadr.utility import Utility
from loadweave_aggregator.scheduler import Scheduler
from loadweave_aggregator.settings import Settings
from loadweave_aggregator.store import database
from loadweave_aggregator.store.events import UtilityEvents
from loadweave_aggregator.store.ledger import Ledger
from loadweave_aggregator.store.prices import PriceBook
from loadweave_aggregator.store.readings import Readings
from loadweave_aggregator.store.runs import Runs
from loadweave_aggregator.store.schedules import Schedules
from tests.support.clocks import Clock
from tests.support.databases import database_url, postgres  # noqa: F401
from tests.support.vtn import SECRET, StandIn, event, figures

MIDNIGHT = datetime.fromtimestamp(time.time() // 86400 * 86400, UTC) - timedelta(days=3)
at = Clock(MIDNIGHT).at
ROLLING = {"timezone": "UTC", "slot_minutes": 60, "every_minutes": 240, "hours": 4, "openadr": True}
FREE = 1e9


class Desk:
    """The aggregator's parts, without its threads."""

    def __init__(self, engine, server):
        self.engine, self.server, self.runs = engine, server, Runs(engine)
        self.readings, self.owners = Readings(engine, 30 * 86400), {"a": "m", "b": "m"}
        self.hour, self.utility = 0.0, None
        self.restart()

    def restart(self, **changes):
        if self.utility:
            self.utility.ven.close()
        settings = Settings(**self.server.settings | changes)
        inbox = Inbox(settings.utility(), UtilityEvents(self.engine))
        stores = Schedules(self.engine), PriceBook(self.engine), self.runs
        self.scheduler = Scheduler(settings, *stores, signals=inbox.signals)
        totals = Totals(Ledger(self.engine, self.engine.begin), self.readings)
        self.utility = Utility(inbox, self.scheduler, self, totals, lambda: at(self.hour).timestamp())

    def follow(self, **fields):
        self.scheduler.put("s", RunSchedule(**ROLLING | fields))

    def tick(self, hour):
        """The requests of the runs that it queues."""
        self.hour, before = hour, self.runs.page(None, 1, 0).total
        self.utility.ven.tick()
        self.scheduler.tick(at(hour))
        page = self.runs.page(None, 100, 0)
        return [self.runs.request(run.id) for run in page.items[: page.total - before]][::-1]

    def limits(self, hour):
        return [request.market.max_import_kw for request in self.tick(hour)]

    def statuses(self):
        return {each.id: each.status for each in self.utility.describe().events}

    def meter(self, home, hour, *net_kw):
        values = [kw for kw in net_kw for _ in range(12)]
        self.readings.add(
            [Metered.model_validate_json(Metered.encode(homes=[home], start=at(hour), net_kw=[values]))]
        )


def desk_on(url, version):
    engine = database.connect(url)
    database.ensure_schema(engine)
    with StandIn(version) as server:
        yield (made := Desk(engine, server))
        made.utility.ven.close()
    engine.dispose()


@pytest.fixture(params=["3.0", "3.1"])
def desk(request, tmp_path):
    yield from desk_on(f"sqlite:///{tmp_path / 'test.db'}", request.param)


@pytest.fixture
def stored_desk(database_url):  # noqa: F811
    yield from desk_on(database_url, "3.1")


def limit(hour, *kw, **fields):
    return event(at(hour), "PT1H", IMPORT_LIMIT, *kw, **fields)


def test_a_new_changed_or_cancelled_event_brings_one_replan(desk):
    desk.follow()
    assert desk.limits(0.1) == [None]
    desk.server.put("e", limit(1, 9))
    assert desk.limits(0.2) == [[FREE, 9, FREE, FREE]]
    desk.server.put("e", limit(1, 9, eventName="Renamed"))
    desk.server.put("later", limit(30, 1))
    assert desk.limits(0.3) == []
    desk.server.put("e", limit(1, 8, 7))
    assert desk.limits(1.5) == [[8, 7, FREE]]
    desk.server.put("e", limit(1, 8, 7) | {"intervalPeriod": {"start": "0001-01-01", "duration": "PT0S"}})
    assert desk.limits(1.6) == [None]
    desk.server.put("f", limit(2, 5))
    desk.server.put("g", limit(2, 6, 6))
    assert desk.limits(1.7) == [[FREE, 5, 6]]
    del desk.server.events["g"]
    assert desk.limits(1.8) == [[FREE, 5, FREE]]
    assert desk.limits(3.1) == []
    assert desk.statuses() == {"e": "cancelled", "f": "followed", "g": "cancelled", "later": "followed"}
    assert desk.utility.describe().version == desk.server.version


def test_events_outlast_a_restart_and_an_outage(stored_desk):
    desk = stored_desk
    desk.follow()
    desk.server.upset = lambda *_: (0, "")
    assert desk.tick(0.1) == []
    assert "has not answered yet: no answer" in desk.scheduler.describe(at(0.1))["s"].error
    desk.server.upset = lambda *_: None
    desk.server.put("e", event("0001-01-01", "PT5H", IMPORT_LIMIT, 9))
    desk.server.put("odd\0", {"eventName": "\0\ud800"})
    assert desk.limits(1) == [[9, 9, 9]]
    desk.restart()
    assert desk.limits(2) == []
    for hour, upset in [(3, (500, "oops")), (3.5, (200, "<html>")), (3.75, (200, {}))]:
        desk.server.upset = lambda _, path, __, upset=upset: upset if path == "/events" else None
        assert desk.limits(hour) == [] and desk.utility.describe().trouble
    desk.restart()
    assert desk.limits(4) == [[9, 9, FREE, FREE]]
    desk.server.upset = lambda *_: None
    assert desk.limits(4.2) == [] and not desk.utility.describe().trouble
    assert "odd" in desk.utility.describe().model_dump_json()


def test_a_limit_reaches_today_while_tomorrow_waits_for_its_prices(desk):
    desk.follow(every_minutes=None, hours=24, daily_at="14:00")
    desk.server.put("today", event(at(0), "PT24H", PRICE, 0.2))
    assert [run.horizon.slots for run in desk.tick(1)] == [23]
    desk.server.put("e", limit(22, 9))
    assert desk.limits(21.5) == [[FREE, 9, FREE]]
    assert "has sent no price" in desk.scheduler.describe(at(21.5))["s"].error
    assert desk.tick(21.6) == []
    desk.server.put("tomorrow", event(at(24), "PT24H", PRICE, 0.3))
    desk.server.put("e", limit(22, 8))
    runs = desk.tick(21.7) + desk.tick(21.8)
    assert [(run.market.c1[0], run.market.max_import_kw) for run in runs[-2:]] == [
        (0.2, [FREE, 8, FREE]),
        (0.3, None),
    ]
    assert desk.tick(21.9) == []


@pytest.mark.parametrize("page", [50, 7])
def test_every_page_is_read_and_one_that_shifts_cancels_nothing(desk, page):
    desk.server.page = page
    for number in range(120):
        desk.server.put(f"e{number}", limit(1, 9))
    desk.server.put("foreign", limit(1, 1, programID="other1"))
    desk.tick(0)
    assert len(desk.statuses()) == 120

    def delete_meanwhile(_, path, query):
        if path == "/events" and query["skip"] != "0":
            desk.server.events.pop("e0", None)

    desk.server.upset = delete_meanwhile
    desk.tick(0.1)
    desk.tick(0.2)
    assert [id for id, status in desk.statuses().items() if status == "cancelled"] == ["e0"]


def test_a_token_is_kept_until_it_expires_or_is_refused(desk):
    desk.server.expires_in = 3600
    desk.tick(0)
    desk.tick(0.5)
    assert len(desk.server.tokens) == 1
    desk.server.expires_in = None
    desk.tick(0.95)
    desk.tick(50)
    assert len(desk.server.tokens) == 2
    desk.server.tokens.clear()
    desk.tick(51)
    assert desk.utility.describe().fetched_at == at(51)


@pytest.mark.parametrize("wait", ["1800", format_datetime(at(0.5), usegmt=True)], ids=["seconds", "date"])
def test_retry_after_is_honoured_even_across_a_restart(desk, wait):
    desk.server.upset = lambda *_: (429, {}, {"Retry-After": wait})
    desk.tick(0)
    desk.restart()
    desk.server.upset = lambda *_: None
    desk.tick(0.49)
    assert len(desk.server.requests) == 1
    desk.tick(0.51)
    assert desk.utility.describe().fetched_at


def test_the_secret_is_in_no_log_or_answer(desk, caplog):
    caplog.set_level(logging.DEBUG)
    desk.restart(openadr_client_id="unknown")
    desk.tick(0)
    state = desk.utility.describe()
    assert "invalid_client" in state.trouble
    told = caplog.text + state.model_dump_json() + repr(Settings(**desk.server.settings).utility())
    assert SECRET[:6] not in told + repr(Settings(**desk.server.settings)) and quote_plus(SECRET) not in told


def test_an_event_that_is_not_followed_is_named_in_the_log_once_and_in_the_run(desk, caplog):
    desk.follow()
    desk.server.put("e", event(at(0), "PT4H", "SIMPLE", 2))
    (run,) = desk.tick(0.1)
    desk.tick(0.2)
    assert [record.event for record in caplog.records if "not followed" in record.message] == ["e"]
    assert "'SIMPLE' are not followed" in run.input_warnings[0]


def test_targets_that_a_server_shows_only_on_request(stored_desk):
    desk = stored_desk
    desk.follow()
    desk.server.hides_targets = True
    desk.server.put("e", limit(0, 9, targets=["north"]))
    desk.restart(openadr_names="north", openadr_ask_for="north")
    assert desk.limits(0.1) == [[9, FREE, FREE, FREE]]


def test_metered_reports_wait_for_readings_and_go_once(desk):
    asked = [
        {"payloadType": "USAGE", "frequency": 2, "repeat": -1},
        {"payloadType": "READING", "units": "KW", "numIntervals": 1},
    ]
    desk.server.put("e", event(at(0), "PT2H", PRICE, 1, 1, 1, 1, reportDescriptors=asked))
    desk.meter("a", 0, 1, 1, 2, 2, 3, 3)
    desk.tick(0)
    desk.tick(4.01)
    assert not desk.server.reports
    desk.meter("b", 0, 10, 10, 10, 10)
    desk.server.upset = lambda method, path, _: (503, "") if path == "/reports" else None
    desk.tick(4.1)
    desk.server.upset = lambda *_: None
    desk.tick(4.2)
    desk.restart()
    desk.tick(9)
    desk.tick(10)
    first, second, reading = desk.server.reports
    assert figures(first) == [[22], [24]] and figures(second) == [[6, "BAD"], ["MISSING"]]
    assert figures(reading) == [["MISSING"]]
    resource = first["resources"][0]
    assert resource["resourceName"] == "AGGREGATED_REPORT"
    assert [each["id"] for each in resource["intervals"]] == [90, 89]
    assert desk.utility.describe().reports_sent == 3


def test_a_refused_report_is_named_and_holds_up_nothing(stored_desk):
    desk = stored_desk
    desk.server.put("e", limit(0, 9, reportDescriptors=[{"payloadType": "USAGE"}]))
    desk.server.upset = lambda _, path, __: (400, "no thanks") if path == "/reports" else None
    for hour in (0, 2, 3):
        desk.tick(hour)
    assert desk.server.requests.count(("POST", "/reports")) == 1
    assert "no thanks" in desk.utility.describe().events[0].reasons[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"openadr_program": None}, "OPENADR_PROGRAM: is missing"),
        ({"openadr_url": "https://me:hush@vtn.example"}, "no login"),
        ({"openadr_ca_file": "absent.pem"}, "CA_FILE"),
    ],
)
def test_settings_that_will_not_do(changes, message):
    with StandIn() as server, pytest.raises(InputError, match=message) as refusal:
        Settings(**server.settings | changes).utility()
    assert "hush" not in str(refusal.value)
