"""The same rules, on the embedded broker and on Mosquitto with the shipped configuration."""

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from loadweave import topics
from loadweave.limits import MAX_MESSAGE_BYTES
from loadweave.link import Endpoint
from loadweave.topics import AGGREGATOR
from loadweave_aggregator.hub import Hub
from tests.support.brokers import BROKERS, EmbeddedBroker, wait_for
from tests.support.clients import Probe
from tests.support.wire import connected_hub

PRICES = topics.public("prices")
REPLY = topics.from_client("ann", "reply")


@pytest.fixture(scope="module", params=BROKERS)
def broker(request, tmp_path_factory):
    with BROKERS[request.param](tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture
def aggregator(broker):
    broker.add("ann", "bob")
    with Probe(broker, AGGREGATOR, f"{topics.ROOT}/#") as probe:
        yield probe


@pytest.mark.parametrize(("user", "password"), [(None, None), ("ann", "wrong"), ("nobody", "wrong")])
def test_a_bad_login_is_refused_and_disturbs_nobody(broker, aggregator, user, password):
    with Probe(broker, user, password=password, client_id=AGGREGATOR) as stranger:
        assert stranger.verdict.is_failure
    aggregator.publish(PRICES, b"still here")
    assert aggregator.next() == (PRICES, b"still here")


def test_a_meter_cannot_take_anothers_client_id(broker, aggregator):
    with Probe(broker, "ann", client_id=AGGREGATOR) as ann:
        ann.publish(REPLY, b"mine")
        assert aggregator.next() == (REPLY, b"mine")


def test_a_meter_writes_only_its_own_topics(broker, aggregator):
    with Probe(broker, "ann") as ann:
        for topic in (PRICES, topics.to_client("bob", "ask"), topics.from_client("bob", "reply"), REPLY):
            ann.publish(topic, b"from ann")
        assert aggregator.next() == (REPLY, b"from ann")


def test_a_meter_reads_only_its_own_and_the_public_topics(broker, aggregator):
    with Probe(broker, "ann") as ann:
        ann.publish(REPLY, b"retained", retain=True)
        aggregator.next()
        with Probe(broker, "bob", "#", REPLY, topics.to_client("ann", "ask")) as bob:
            ann.publish(REPLY, b"", retain=True)
            aggregator.next()
            for topic in (topics.to_client("ann", "ask"), topics.to_client("bob", "ask"), PRICES):
                aggregator.publish(topic, b"news")
            assert [bob.next()[0], bob.next()[0]] == [topics.to_client("bob", "ask"), PRICES]


def test_a_will_keeps_to_the_same_rules(broker, aggregator):
    own = topics.from_client("ann", "presence")
    for topic in (PRICES, own):
        Probe(broker, "ann", will=(topic, b"gone")).die()
    assert aggregator.next() == (own, b"gone")


def test_the_embedded_broker_drops_a_client_that_falls_silent(tmp_path):
    presence = topics.from_client("ann", "presence")
    with EmbeddedBroker(tmp_path) as broker, Probe(broker, AGGREGATOR, presence) as aggregator:
        frozen = Client(CallbackAPIVersion.VERSION2)
        frozen.username_pw_set("ann", broker.add("ann"))
        frozen.will_set(presence, b"gone")
        frozen.connect("127.0.0.1", broker.port, keepalive=1)
        assert aggregator.next() == (presence, b"gone")


def test_a_second_connection_replaces_the_first(broker, aggregator):
    with Probe(broker, "ann") as old, Probe(broker, "ann", PRICES) as new:
        wait_for(lambda: old.dropped)
        aggregator.publish(PRICES, b"news")
        assert new.next() == (PRICES, b"news")


def test_enrolling_and_revoking_need_no_restart(broker, aggregator):
    password = broker.add("cy")
    with Probe(broker, "cy") as meter, Probe(broker, "cy.watch", password=password) as watcher:
        assert not meter.verdict.is_failure and not watcher.verdict.is_failure
        broker.revoke("cy")
        wait_for(lambda: meter.dropped and watcher.dropped)
    with Probe(broker, "cy") as meter:
        assert meter.verdict.is_failure
    aggregator.publish(PRICES, b"still here")
    assert aggregator.next() == (PRICES, b"still here")


def test_an_oversize_message_is_not_passed_on(broker, aggregator):
    with Probe(broker, "ann") as ann:
        ann.client.publish(REPLY, bytes(2 * MAX_MESSAGE_BYTES))
        wait_for(lambda: ann.dropped)
    with Probe(broker, "ann") as ann:
        ann.publish(REPLY, bytes(MAX_MESSAGE_BYTES))
        assert len(aggregator.next()[1]) == MAX_MESSAGE_BYTES


@pytest.mark.parametrize("kind", BROKERS)
def test_tls_needs_a_certificate_that_the_client_trusts(kind, tmp_path):
    with BROKERS[kind](tmp_path, tls=True) as broker:
        with Hub(Endpoint.parse(broker.url, password=broker.passwords[AGGREGATOR])) as wary:
            assert "CERTIFICATE_VERIFY_FAILED" in wait_for(lambda: wary.trouble)
        with connected_hub(broker, {}) as hub:
            assert hub.trouble is None
