"""The hub against meters that the test plays by hand."""

import json
import threading
from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest

from loadweave import topics
from loadweave.errors import InputError
from loadweave_aggregator.hub import Cancelled
from tests.support.brokers import BROKERS, PATIENCE_S, EmbeddedBroker, Mosquitto, wait_for
from tests.support.clients import Meter, Swarm, flat_reply
from tests.support.wire import FOREVER_S, PROBLEM, SIGNAL, connected_hub, in_background

ENROLMENT = {"ann": {"a/1 #": 5.0, "a2": 5.0}, "bob": {"b": 5.0}}
HOMES = ["a/1 #", "a2", "b"]


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with EmbeddedBroker(tmp_path_factory.mktemp("broker")) as running:
        running.add(*ENROLMENT)
        yield running


@pytest.fixture
def hub(broker):
    with connected_hub(broker, ENROLMENT) as hub:
        yield hub


@pytest.fixture
def channel(hub, ann, bob):
    return hub.open("run", PROBLEM, HOMES)


@pytest.fixture
def ann(broker):
    with Meter(broker, "ann") as meter:
        yield meter


@pytest.fixture
def bob(broker):
    with Meter(broker, "bob") as meter:
        yield meter


def start_round(channel, round, signal=SIGNAL, deadline_s=FOREVER_S, **options):
    """Returns a function that waits for the answers."""
    future = in_background(channel.ask, round, signal, deadline_s=deadline_s, **options)
    return lambda: future.result(PATIENCE_S)


def test_a_round_gathers_replies_and_keeps_anchors_and_the_market_private(hub, channel, ann, bob):
    anchor_kw = np.arange(72.0).reshape(3, 24)
    finish = start_round(channel, 1, replace(SIGNAL, anchor_kw=anchor_kw), flat_price=0.2)
    ann.reply(ann.expect("ask"), 2.0, baseline_kw=[[3] * 24] * 2, baseline_discomfort=[1, 2], fallbacks=2)
    ask = bob.expect("ask")
    bob.reply(ask, -1.0)
    answers = finish()
    assert (ask["homes"], ask["anchor_kw"]) == (["b"], [anchor_kw[2].tolist()])
    assert "0.0123" not in str(ask)
    assert answers.replies.net_kw[:, 0].tolist() == [2, 2, -1]
    assert answers.baseline.net_kw[:, 0].tolist() == [3, 3, -1]
    assert answers.baseline.discomfort.tolist() == [1, 2, 0.5]
    assert answers.fallbacks == 2
    assert hub.online() == set(HOMES)
    assert all(status.last_reply_at and not status.refused for status in hub.status().values())


@pytest.mark.parametrize(
    ("reason", "changes"),
    [
        ("malformed", {"net_kw": [["1"] * 24]}),
        ("malformed", {"discomfort": []}),
        ("malformed", {"net_KW": 1}),
        ("late", {"round": 7}),
        ("late", {"run": "another"}),
        ("wrong_length", {"net_kw": [[1] * 23]}),
        ("wrong_length", {"baseline_kw": [[]]}),
        ("not_finite", {"net_kw": [[nan] * 24]}),
        ("not_finite", {"discomfort": [inf]}),
        ("beyond_limit", {"net_kw": [[-5.1] * 24]}),
        ("beyond_limit", {"discomfort": [1e300]}),
        ("not_yours", {"homes": ["a2"]}),
    ],
)
def test_a_bad_reply_is_refused_counted_and_reported(hub, channel, ann, bob, reason, changes):
    finish = start_round(channel, 1)
    ask = bob.expect("ask")
    bob.reply(ask, 4.0, **changes)
    assert bob.expect("refusal")["reason"] == reason
    bob.reply(ask)
    wait_for(lambda: hub.status()["b"].last_reply_at)
    ann.reply(ann.expect("ask"))
    assert (finish().replies.net_kw == 1).all()
    assert [status.refused for status in hub.status().values()] == [0, 0, 1]
    assert (hub.status(["b"])["b"].last_refusal, hub.refusals()[reason]) == (reason, 1)


def test_what_is_not_json_is_refused(hub, bob):
    for kind, payload in (("reply", b"\xff{"), ("reply", b"[" * 100_000), ("gossip", b"{}")):
        bob.publish(topics.from_client("bob", kind), payload)
        assert bob.expect("refusal", of=kind)["reason"] == "malformed"


def test_the_first_reply_stands(channel, ann, bob):
    finish = start_round(channel, 1)
    ask = bob.expect("ask")
    bob.reply(ask, 1.0)
    bob.reply(ask, 2.0)
    assert bob.expect("refusal")["reason"] == "repeated"
    ann.reply(ann.expect("ask"))
    assert (finish().replies.net_kw == 1).all()


def test_a_home_named_twice_in_one_reply_counts_once(channel, bob):
    finish = start_round(channel, 1, homes=["b"])
    bob.reply(bob.expect("ask") | {"homes": ["b", "b"]}, net_kw=[[1] * 24, [2] * 24])
    assert (finish().replies.net_kw == 1).all()
    assert bob.expect("refusal")["reason"] == "repeated"


def test_one_bad_row_costs_neither_its_neighbour_nor_the_deadline(channel, ann):
    finish = start_round(channel, 1, homes=HOMES[:2])
    ann.reply(ann.expect("ask"), net_kw=[[nan] * 24, [1] * 24])
    assert finish().replies.answered.tolist() == [False, True]
    assert ann.expect("refusal")["homes"] == ["a/1 #"]


def test_a_silent_home_is_awaited_again_only_once_it_answers_in_time(hub, channel, ann, bob):
    start_round(channel, 1, homes=["b"], deadline_s=0.05)()
    bob.reply(bob.expect("ask", round=1))
    bob.expect("refusal", reason="late")

    finish = start_round(channel, 2)
    ann.reply(ann.expect("ask"))
    assert finish().replies.answered.tolist() == [True, True, False]
    bob.reply(bob.expect("ask", round=2))
    bob.expect("refusal", reason="late")

    finish = start_round(channel, 3)
    ann.reply(ann.expect("ask"), 2.0)
    ann.reply({"run": "run", "round": 3, "homes": ["a2"], "horizon": {"slots": 24}})
    ann.expect("refusal", reason="repeated")
    bob.reply(bob.expect("ask", round=3))
    assert finish().replies.answered.all()


def test_only_what_is_missing_is_asked_again_and_may_be_answered_twice(hub, channel, ann):
    finish = start_round(channel, 1, homes=HOMES[:2])
    ask = ann.expect("ask")
    ann.reply(ask | {"homes": HOMES[:1]})
    ann.send("presence", online=True)
    again = ann.expect("ask", homes=["a2"])
    ann.reply(again)
    ann.reply(again)
    assert finish().replies.answered.all()
    ann.send("gossip")
    assert ann.expect("refusal")["of"] == "gossip"


def test_a_lost_ask_is_repeated_within_the_deadline(channel, bob, monkeypatch):
    monkeypatch.setattr("loadweave_aggregator.hub.channel.ASKS_PER_DEADLINE", FOREVER_S * 10)
    finish = start_round(channel, 1, homes=["b"])
    bob.expect("ask")
    bob.reply(bob.expect("ask"))
    assert finish().replies.answered.all()


@pytest.mark.parametrize("how", ["declines", "leaves", "is revoked"])
def test_nobody_waits_for_a_home_that(hub, channel, bob, how, monkeypatch):
    monkeypatch.setattr("loadweave_aggregator.hub.channel.RETURN_S", 0.05)
    finish = start_round(channel, 1, homes=["b"])
    bob.expect("ask")
    if how == "declines":
        bob.send("decline", run="run", round=1, homes=["b"])
    elif how == "leaves":
        bob.send("presence", online=False)
    else:
        hub.enrol({"ann": ENROLMENT["ann"]})
    assert not finish().replies.answered.any()


def test_certifying_gathers_bounds_and_reasons(channel, ann, bob):
    done = []
    future = in_background(channel.certify, SIGNAL.prices, deadline_s=FOREVER_S, progress=done.append)
    ann.send("bound", run="run", homes=ann.expect("certify")["homes"], bounds=[1.5, "no solver"])
    wait_for(lambda: done)
    bob.send("bound", run="run", homes=["b"], bounds=[-2])
    assert (future.result(PATIENCE_S), done) == ([1.5, "no solver", -2], [2, 3])


def test_a_commit_sorts_the_confirmed_the_lost_and_the_silent(hub, channel, ann):
    future = in_background(channel.commit, [3, 4, 5], np.ones((3, 24)), deadline_s=FOREVER_S)
    about = {"run": "run", "homes": ann.expect("commit", rounds=[3, 4])["homes"]}
    hub.enrol({"ann": ENROLMENT["ann"]})
    ann.send("ack", **about, rounds=[1, 1], confirmed=[True, True])
    ann.expect("refusal", reason="late")
    ann.send("ack", **about, rounds=[3, 4], confirmed=[True, False], warnings=[["target_unreachable"], []])
    outcome = future.result(PATIENCE_S)
    assert vars(outcome) == {"confirmed": {"a/1 #": ["target_unreachable"]}, "lost": ["a2"], "silent": ["b"]}


def test_a_wait_can_be_cancelled(channel, bob):
    cancel = threading.Event()
    finish = start_round(channel, 1, cancel=cancel)
    bob.expect("ask")
    cancel.set()
    with pytest.raises(Cancelled):
        finish()


def test_a_home_belongs_to_one_client(hub):
    with pytest.raises(InputError, match="'b' is enrolled on both ann and bob"):
        hub.enrol({"ann": {"b": 1}, "bob": {"b": 1}})


@pytest.mark.parametrize("kind", BROKERS)
def test_a_round_outlasts_a_broker_restart(kind, tmp_path):
    with BROKERS[kind](tmp_path) as broker, connected_hub(broker, ENROLMENT) as hub:
        broker.add("bob")
        with Meter(broker, "bob") as bob:
            finish = start_round(hub.open("run", PROBLEM, ["b"]), 1)
            bob.expect("ask")
            broker.restart()
        with Meter(broker, "bob") as bob:
            wait_for(lambda: hub.connected)
            bob.send("presence", online=True)
            bob.reply(bob.expect("ask"))
            assert finish().replies.answered.all()


def test_no_reply_is_lost_among_many_connections(tmp_path):
    names = [f"m{number}" for number in range(400)]
    with Mosquitto(tmp_path) as broker, connected_hub(broker, {name: {name: 5} for name in names}) as hub:
        broker.add(*names)
        with Swarm(broker, names):
            assert hub.wait_online(names, deadline_s=PATIENCE_S)
            assert start_round(hub.open("run", PROBLEM, names), 1)().replies.answered.all()


def test_in_a_burst_of_single_replies_each_fault_costs_only_its_own_home(broker):
    homes = [f"h{number}" for number in range(40)]
    with (
        connected_hub(broker, {"ann": dict.fromkeys(homes, 5.0), "bob": {"b": 5.0}}) as hub,
        Meter(broker, "ann") as ann,
    ):
        channel = hub.open("run", PROBLEM, [*homes, "b"])
        answers = in_background(channel.ask, 1, SIGNAL, homes, deadline_s=FOREVER_S)
        ask = ann.expect("ask")
        faults = [("h3", 6.0), ("b", 1.0), ("h0", 1.0), ("h0", 2.0)]
        for home, kw in [*faults, *((home, 3.0) for home in homes[1:])]:
            ann.client.publish(
                topics.from_client("ann", "reply"), json.dumps(flat_reply(ask | {"homes": [home]}, kw)), 1
            )
        assert answers.result(PATIENCE_S).replies.net_kw[:, 0].tolist() == [1.0] + [3.0] * 39
        refusals = {each["reason"]: each["homes"] for each in (ann.expect("refusal") for _ in range(3))}
        assert refusals == {"beyond_limit": ["h3"], "not_yours": ["b"], "repeated": ["h0"]}
