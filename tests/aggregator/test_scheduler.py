"""On SQLite and on Postgres. Each `scheduler()` is as after a restart. Times are hours after midnight."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from pytest import approx

from loadweave.errors import InputError
from loadweave.recurrence import RunSchedule
from loadweave.rest import Prices
from loadweave_aggregator.errors import ConflictError
from loadweave_aggregator.scheduler import Scheduler
from loadweave_aggregator.settings import Settings
from loadweave_aggregator.store import database
from loadweave_aggregator.store.journal import Journal
from loadweave_aggregator.store.lease import Lease
from loadweave_aggregator.store.prices import PriceBook
from loadweave_aggregator.store.runs import Runs
from loadweave_aggregator.store.schedules import Schedules
from tests.support.clocks import Clock
from tests.support.databases import database_url, postgres  # noqa: F401

ROLLING = {"timezone": "Europe/Berlin", "slot_minutes": 60, "every_minutes": 60, "hours": 4}
at = Clock(datetime.fromisoformat("2026-01-15T00:00+01:00")).at


class Desk:
    def __init__(self, engine):
        self.engine, self.runs, self.prices = engine, Runs(engine), PriceBook(engine)

    def scheduler(self, **settings):
        return Scheduler(Settings(**settings), Schedules(self.engine), self.prices, self.runs)

    def put(self, **fields):
        self.scheduler().put("s", RunSchedule(**ROLLING | fields))

    def tick(self, *hours):
        for hour in hours:
            self.scheduler().tick(at(hour))

    def queued(self):
        return [(run.horizon.start.hour, run.status) for run in reversed(self.runs.page(None, 100, 0).items)]

    def latest(self):
        return self.runs.request(self.runs.page(None, 1, 0).items[0].id)

    def error(self):
        return self.scheduler().describe(at(0))["s"].error


@pytest.fixture
def desk(database_url):  # noqa: F811
    engine = database.connect(database_url)
    database.ensure_schema(engine)
    yield Desk(engine)
    engine.dispose()


def test_a_moment_fires_once_whatever_happens(desk):
    desk.put()
    with ThreadPoolExecutor(4) as aggregators:
        list(aggregators.map(desk.tick, [0.1] * 4))
    desk.tick(0.2, -3)
    desk.put(hours=8)
    desk.tick(0.3)
    desk.scheduler().delete("s")
    desk.put(hours=6)
    desk.tick(0.4)
    assert desk.queued() == [(0, "queued")]
    assert desk.latest().warm_start


def test_runs_do_not_pile_up(desk):
    desk.put()
    desk.tick(0, 0.99, 9.5)
    assert desk.queued() == [(0, "cancelled"), (1, "cancelled"), (9, "queued")]


@pytest.mark.parametrize(("hour", "status"), [(1, "running"), (5, "cancelled")])
def test_a_slow_run_may_end_but_not_one_from_before_an_outage(desk, hour, status):
    desk.put()
    desk.tick(0)
    lease = Lease(desk.engine, 600)
    assert lease.acquire()
    Journal(desk.engine, lease, desk.runs.next_id()).enter("solving")
    desk.tick(hour)
    assert desk.queued() == [(0, status), (hour, "queued")]


def test_a_run_waits_for_its_prices_and_says_which_are_missing(desk, caplog):
    desk.put(pushed_prices=True)
    desk.prices.push(Prices(start=at(0), step_minutes=60, values=[0.1, 0.2]))
    desk.prices.push(Prices(start=at(3), step_minutes=60, values=[0.4]))
    desk.tick(0, 0.1)
    assert "no prices were pushed for 2026-01-15T02:00+01:00 to 2026-01-15T03:00+01:00" in desk.error()
    assert [line.why for line in caplog.records if line.levelname == "ERROR"] == [desk.error()]
    assert desk.queued() == []
    desk.prices.push(Prices(start=at(1.5), step_minutes=30, values=[0.4, 0.2, 0.4]))
    desk.tick(0.2)
    assert desk.latest().market.c1 == approx([0.1, 0.3, 0.3, 0.4]) and desk.error() is None


def test_a_horizon_ends_with_the_prices_down_to_its_least(desk):
    desk.put(pushed_prices=True, min_hours=2)
    desk.prices.push(Prices(start=at(0), step_minutes=60, values=[0.1, 0.2, 0.3]))
    for hour, expected in enumerate([[0.1, 0.2, 0.3], [0.2, 0.3], [0.2, 0.3]]):
        desk.tick(hour)
        assert desk.latest().market.c1 == expected
    assert "no prices" in desk.error()


def test_a_price_file_is_read_anew_for_each_run(desk, tmp_path):
    def publish(*prices):
        rows = [f"{at(hour).isoformat()},{price}" for hour, price in enumerate(prices)]
        (tmp_path / "prices.csv").write_text("\n".join(["time,price", *rows]))

    settings = tmp_path / "schedules.yaml"
    settings.write_text(
        "schedules:\n  s: {timezone: Europe/Berlin, slot_minutes: 60, every_minutes: 60, hours: 2,\n"
        "      market: {c1: {file: prices.csv, unit: per_mwh}}}"
    )
    scheduler = desk.scheduler(schedules=settings)
    publish(100, 200)
    assert scheduler.tick(at(0)) and desk.latest().market.c1 == approx([0.1, 0.2])
    assert not scheduler.tick(at(1)) and "prices.csv" in scheduler.describe(at(1))["s"].error
    publish(100, 250, 300)
    assert scheduler.tick(at(1.1)) and desk.latest().market.c1 == approx([0.25, 0.3])
    assert not desk.scheduler(schedules=settings).tick(at(1.2))
    with pytest.raises(ConflictError, match="schedules file"):
        scheduler.delete("s")
    settings.write_text("schedules: {s: {timezone: Berlin}}")
    with pytest.raises(InputError, match=r"schedules\.yaml.*Europe/Berlin"):
        desk.scheduler(schedules=settings)


def test_a_metered_total_that_strays_brings_one_replan(desk):
    desk.put(replan_at_kw=5)
    strayed = {0.2: 4.9, 0.3: -5.0, 0.4: 9.0}
    scheduler = Scheduler(
        Settings(),
        Schedules(desk.engine),
        desk.prices,
        desk.runs,
        strayed_kw=lambda now, since: next(kw for hour, kw in strayed.items() if at(hour) == now),
    )
    scheduler.tick(at(0.1))
    desk.runs.cancel(desk.runs.page(None, 1, 0).items[0].id)
    counts = []
    for hour in strayed:
        scheduler.tick(at(hour))
        counts.append(len(desk.queued()))
    assert counts == [1, 2, 2]
