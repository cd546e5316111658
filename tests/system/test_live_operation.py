"""Readings, meters that misbehave, tokens, and trouble with disks, databases and links."""

import errno
import json
import logging
import signal
import threading
from collections import namedtuple
from contextlib import closing
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from pytest import approx
from sqlalchemy import text

from loadweave import lifetime, topics
from loadweave.atomic import replace_file
from loadweave.client import ApiError
from loadweave.link import Endpoint, Link
from loadweave.messages import Metered
from loadweave.validation import validate
from loadweave_aggregator.store import database
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.gateway import Gateway
from loadweave_household.agent.grid_meter import GridMeter
from loadweave_household.agent.local import LocalBroker
from loadweave_household.agent.measurements import Measurements
from loadweave_household.household import Household
from tests.support import scripted
from tests.support.aggregators import Aggregator, AggregatorProcess, broker  # noqa: F401
from tests.support.brokers import PATIENCE_S, EmbeddedBroker, Mosquitto, wait_for
from tests.support.cables import Cable
from tests.support.clients import Probe
from tests.support.databases import database_url, postgres  # noqa: F401
from tests.support.networks import car_home
from tests.support.scripted import DAY, REQUEST
from tests.system.test_service_faults import completed

NOW = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)


@pytest.fixture
def aggregator(broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path, read_token="only-for-reading") as running:
        yield running


def test_readings_that_are_late_repeated_or_missing_are_shown_beside_the_plan(broker, tmp_path, database_url):  # noqa: F811
    start = NOW - timedelta(hours=5)
    with Aggregator(broker, tmp_path, database_url=database_url) as aggregator:
        client, meter = aggregator.client, aggregator.meter("gateway", ["a", "b"])
        aggregator.client.enrol("other")
        request = {"horizon": DAY | {"start": start.isoformat()}, "market": {"c1": 0.2}}
        completed(aggregator, client.submit(request).id)

        def report(hour, homes, *net_kw):
            payload = Metered.encode(homes=homes, start=start + timedelta(hours=hour), net_kw=net_kw)
            meter.link.publish(topics.from_client("gateway", Metered.kind), payload)

        report(1, ["a", "b"], [9.0] * 24, [5.0] * 24)
        report(1, ["a"], [1.8] * 24)
        report(3, ["a", "other"], [2.0] * 2 + [None] * 10, [7.0] * 12)
        report(3, ["b"], [1e6] * 12)
        report(0, ["a", "b"], [1.0, 2.0] * 4, [5.0] * 12)
        plan = wait_for(lambda: (found := client.plan(start, 60, 4)).metered_kw[0] and found)
        assert plan.planned_kw == approx([3.6] * 4) and plan.metered_kw == approx([6.5, 6.8, 6.8, None])
        assert plan.deviation_kw == approx([2.9, 3.2, 3.2, None]) and plan.metered_homes == [2, 2, 2, 0]
        assert plan.off_plan == ["b"] and client.households(search="gateway").items[1].refused == 2
        aggregator.service.readings._keep_s = (datetime.now(UTC) - start).total_seconds() - 3599
        aggregator.service.readings.prune()
        assert client.plan(start, 60, 4).metered_kw[0] is None


def test_a_grid_meters_power_goes_from_the_homes_broker_to_the_aggregator(aggregator, tmp_path):
    homes, grid_meter = [validate(Household, car_home("flat 4"))], GridMeter()
    aggregator.client.enrol("agent", ["flat 4"])
    (tmp_path / "local").mkdir()
    with (
        Mosquitto(tmp_path / "local", anonymous=True) as own,
        LocalBroker(homes, Endpoint.parse(own.url), "agent", Measurements(), grid_meter=grid_meter) as local,
        Gateway(homes, aggregator.broker.endpoint("agent"), "agent", CommitStore(), grid_meter=grid_meter),
        Probe(own, None, client_id="sensor") as sensor,
    ):
        assert local._link.ready.wait(PATIENCE_S)
        start = NOW - timedelta(hours=2)
        for minute, kw in ((0, 2), (10, 2), (20, -1), (5, 5), (5, 5), (25, 9000)):
            sample = {"power_kw": kw, "at": (start + timedelta(minutes=minute)).isoformat()}
            sensor.publish("loadweave/home/flat--204/measured", json.dumps(sample))
        expected = [(2 + 5 + 2) / 3, (2 - 1 - 1) / 3, None]
        wait_for(lambda: aggregator.client.plan(start, 15, 3).metered_kw == approx(expected))


def test_a_slow_meter_is_not_given_more_work_and_does_not_set_the_pace(aggregator):
    aggregator.meter("many", [f"h{number:02}" for number in range(60)])
    slow = aggregator.meter("slow")
    slow.hold(2)
    answer, slow._answer = slow._answer, lambda ask: threading.Timer(1.5, answer, [ask]).start()
    result = completed(aggregator, aggregator.client.submit(REQUEST | {"algorithm": "subgradient"}).id)
    # The deadline is ten minutes, and the meter never answers its second ask.
    assert result.rounds == 6 and not result.unconfirmed
    assert len(slow.asked) == len(set(slow.asked)) < 6


def test_a_wild_claim_is_flagged_and_not_counted_and_its_home_can_be_suspended(aggregator, monkeypatch):
    client, honest = aggregator.client, scripted.alone
    aggregator.meter("street", list("abcd"))
    before = completed(aggregator, client.submit(REQUEST).id)
    liar = aggregator.meter("liar")

    def boasting(price, count, slots):
        plans = honest(price, count, slots)
        plans.net_kw[:, 1] += 97 * (count == 1)
        return plans

    monkeypatch.setattr(scripted, "alone", boasting)
    result = completed(aggregator, client.submit(REQUEST).id)
    assert [(each.household, each.code) for each in result.warnings] == [("liar", "implausible_reply")]
    assert result.uncoordinated.peak_kw < 1.5 * before.uncoordinated.peak_kw

    client.suspend("liar")
    client.enrol("liar", replace=True)
    asked, last = len(liar.asked), completed(aggregator, client.submit(REQUEST).id)
    assert client.suspended() == ["liar"] and len(liar.asked) == asked
    assert [home.household for home in last.unconfirmed] == ["liar"]
    assert last.households[-1].net_kw == result.households[-1].net_kw
    client.resume("liar")
    assert not completed(aggregator, client.submit(REQUEST).id).unconfirmed
    with pytest.raises(ApiError, match="is not enrolled"):
        client.suspend("nobody")


def test_a_gateway_whose_homes_differ_from_its_enrolment_is_named_on_both_sides(aggregator, caplog):
    aggregator.client.enrol("north", ["enrolled"])
    homes = [validate(Household, car_home("hosted"))]
    with Gateway(homes, aggregator.broker.endpoint("north"), "north", CommitStore()):
        info = aggregator.ended(aggregator.client.submit(REQUEST).id)
    assert "'north' declined 1 of its homes, such as 'enrolled'" in info.error
    named = [record.homes for record in caplog.records if "this gateway" in record.getMessage()]
    assert named == [["enrolled"], ["hosted"]]


def test_the_read_token_only_reads_and_a_wrong_one_is_called_wrong(aggregator):
    def send(method, path, token):
        return httpx.request(method, aggregator.url + path, headers={"Authorization": token}, trust_env=False)

    for path in ("/v1/runs", "/metrics"):
        assert send("GET", path, "Bearer only-for-reading").status_code == 200
    for method, path in (("POST", "/v1/runs"), ("DELETE", "/v1/meters/x"), ("PUT", "/v1/suspensions/x")):
        assert send(method, path, "Bearer only-for-reading").status_code == 403
    assert "the token is wrong" in send("GET", "/v1/runs", "Bearer guess").json()["detail"]
    assert "send the API token" in send("GET", "/v1/runs", "").json()["detail"]


def test_a_full_disk_shows_in_the_health(aggregator, monkeypatch):
    monkeypatch.setattr(database.shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(0))
    answer = aggregator.http.get("/healthz")
    assert answer.status_code == 503 and "disk is full" in answer.json()["reason"]


def test_a_full_disk_leaves_the_old_output_whole(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "old").write_bytes(b"yesterday")
    (tmp_path / "old").chmod(0o640)
    (tmp_path / "link").symlink_to("old")
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", refuse)
        for name in ("link", "new"):
            with pytest.raises(OSError, match="No space"):
                replace_file(tmp_path / name, b"today")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(
        ["old", "link"], b"yesterday"
    )
    replace_file(tmp_path / "link", b"today")
    assert (tmp_path / "old").read_bytes() == b"today" and (tmp_path / "old").stat().st_mode & 0o777 == 0o640


def test_options_in_a_postgres_url_are_kept(postgres):  # noqa: F811
    engine = database.connect(
        postgres.new_database() + "?options=-c%20search_path%3Dfleet&application_name=lw"
    )
    with engine.connect() as connection:
        names = ("search_path", "application_name", "idle_in_transaction_session_timeout")
        assert [connection.scalar(text(f"SHOW {name}")) for name in names] == ["fleet", "lw", "30s"]
    engine.dispose()


def test_sigterm_ends_the_aggregator_while_postgres_hangs(broker, postgres, tmp_path):  # noqa: F811
    address = httpx.URL(postgres.new_database())
    with closing(Cable(address.port)) as cable:
        url = str(address.copy_with(port=cable.through(broker.endpoint(topics.AGGREGATOR)).port))
        with AggregatorProcess(broker, tmp_path, database_url=url) as aggregator:
            cable.swallows = b"\0"
            with pytest.raises(httpx.ReadTimeout):
                aggregator.http.get("/v1/runs", timeout=1)
            aggregator.process.send_signal(signal.SIGTERM)
            assert aggregator.process.wait(PATIENCE_S) == 0
            lifetime.stop(aggregator.process)


def test_a_message_that_a_lost_connection_left_unacknowledged_is_not_sent_again(tmp_path):
    with EmbeddedBroker(tmp_path) as own, closing(Cable(own.port)) as cable:
        own.add("home")
        ready = threading.Semaphore(0)
        endpoint = cable.through(own.endpoint(topics.AGGREGATOR))
        link = Link(
            endpoint,
            topics.AGGREGATOR,
            subscriptions=[topics.public("x")],
            on_message=print,
            on_ready=ready.release,
        )
        with closing(link), Probe(own, "home", topics.to_client("home", "+")) as home:
            link.start()
            assert ready.acquire(timeout=PATIENCE_S)
            cable.swallows = b"stale"
            link.publish(topics.to_client("home", "commit"), b"stale")
            assert cable.swallowed.wait(PATIENCE_S)
            cable.cut()
            cable.mend()
            assert ready.acquire(timeout=PATIENCE_S)
            link.publish(topics.to_client("home", "commit"), b"fresh")
            assert home.next()[1] == b"fresh"


def test_a_connection_that_closes_before_the_login_is_answered_names_tls(tmp_path, caplog):
    with EmbeddedBroker(tmp_path, tls=True) as own, caplog.at_level(logging.WARNING):
        plain = Endpoint("127.0.0.1", own.port)
        with closing(Link(plain, "home", subscriptions=["x"], on_message=print, on_ready=print)) as link:
            link.start()
            wait_for(lambda: "if it expects TLS, use mqtts://" in caplog.text)
