from contextlib import closing

import numpy as np
import pytest

from loadweave import topics
from loadweave.bursts import BURST_BYTES
from loadweave.errors import InputError, LoadweaveError
from loadweave.limits import MAX_MESSAGE_BYTES
from loadweave.link import Endpoint, Link
from tests.support.brokers import EmbeddedBroker, Mosquitto, wait_for

TOPIC = topics.public("prices")


def test_a_url_may_carry_the_login_and_never_shows_it():
    endpoint = Endpoint.parse("mqtts://me:p%40ss@127.0.0.1", password="other")
    assert (endpoint.username, endpoint.password) == ("me", "p@ss")
    assert str(endpoint) == "mqtts://127.0.0.1:8883"
    assert "p@ss" not in repr(endpoint)


@pytest.mark.parametrize(
    "url", ["localhost:1883", "http://localhost:80", "mqtt://", "mqtt://me:secret@localhost:x"]
)
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="mqtt://HOST") as error:
        Endpoint.parse(url)
    assert "secret" not in str(error.value)


def test_a_ca_file_is_not_ignored_in_silence(tmp_path):
    with pytest.raises(InputError, match="use mqtts"):
        Endpoint.parse("mqtt://localhost", ca_file=tmp_path / "ca.crt")
    with pytest.raises(InputError, match="cannot read the CA file"):
        Endpoint.parse("mqtts://localhost", ca_file=tmp_path / "ca.crt")


def test_a_link_waits_for_its_broker_and_outlives_a_failing_callback(tmp_path):
    broker, received = EmbeddedBroker(tmp_path), []
    link = Link(
        broker.endpoint(topics.AGGREGATOR),
        topics.AGGREGATOR,
        subscriptions=[TOPIC],
        on_message=lambda topic, payload: received.append(int(payload)),
        on_ready=lambda: None,
    )
    with closing(link):
        link.start()
        assert "cannot be reached" in wait_for(lambda: link.trouble)
        with broker:
            wait_for(link.ready.is_set)
            with pytest.raises(LoadweaveError, match="above the limit"):
                link.publish(TOPIC, bytes(MAX_MESSAGE_BYTES + 1))
            link.publish(TOPIC, b"not a number")
            link.publish(TOPIC, b"7".ljust(MAX_MESSAGE_BYTES))
            assert wait_for(lambda: received) == [7]
            link.close()
    assert not link.ready.is_set()


def test_a_burst_of_messages_of_every_size_arrives_whole_and_in_order(tmp_path):
    sizes = np.random.default_rng(0).choice([0, 1, 101, 102, 103, 5000, 16_358, BURST_BYTES], 300).tolist()
    sent, received, ends = [bytes([number % 256]) * size for number, size in enumerate(sizes)], [], []
    with Mosquitto(tmp_path, anonymous=True) as broker:
        link = Link(
            broker.endpoint(topics.AGGREGATOR),
            topics.AGGREGATOR,
            subscriptions=[topics.to_client("a", "ask")],
            on_message=lambda topic, payload: received.append(payload),
            on_ready=lambda: None,
            on_burst_end=lambda: ends.append(len(received)),
        )
        with closing(link):
            link.start()
            wait_for(link.ready.is_set)
            for payload in sent[:100]:
                link.publish(topics.to_client("a", "ask"), payload)
            link.publish_all((topics.to_client("a", "ask"), payload) for payload in sent[100:])
            wait_for(lambda: len(sent) in ends)
    assert received == sent
