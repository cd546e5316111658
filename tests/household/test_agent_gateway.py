"""A real gateway and a real hub, on a real broker."""

from dataclasses import replace

import numpy as np
import pytest

from loadweave.rounds import Signal
from loadweave.topics import AGGREGATOR, ROOT
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.gateway import Gateway
from loadweave_household.fleet import Fleet
from loadweave_household.home import prepare
from loadweave_household.household import Household
from tests.support.brokers import PATIENCE_S, EmbeddedBroker, wait_for
from tests.support.clients import Probe
from tests.support.wire import PROBLEM, SIGNAL, connected_hub, household

HOUSEHOLDS = [
    Household(**household("a")),
    Household(**household("b", final_kwh=40)),
    Household(**household("c")),
]
HOMES = ["a", "b", "c"]
ENROLMENT = {"gw": dict.fromkeys([*HOMES, "unhosted"], 10.0)}
WAIT = {"deadline_s": 5 * PATIENCE_S}
OTHER_SIGNAL = Signal(prices=SIGNAL.prices[::-1])


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with EmbeddedBroker(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture
def channel(broker):
    with connected_hub(broker, ENROLMENT) as hub:
        yield hub.open("run", PROBLEM, [*HOMES, "unhosted"])


@pytest.fixture
def gateway(broker, tmp_path):
    def start(households=HOUSEHOLDS):
        return Gateway(
            households, broker.endpoint("gw"), "gw", CommitStore(tmp_path, tmp_path / "plans.json")
        )

    return start


def test_rounds_in_many_parts_equal_the_fleet_asked_directly(channel, gateway, monkeypatch):
    monkeypatch.setattr("loadweave.messages.BATCH_BYTES", 1)
    fleet = Fleet([prepare(home, PROBLEM.horizon, PROBLEM.outdoor()) for home in HOUSEHOLDS])
    anchor_kw = np.random.default_rng(1).random((3, 24))
    near = replace(
        SIGNAL, smoothing=0.01, proximal=np.full(24, 0.3), anchor_kw=anchor_kw, room_up_kw=np.ones(24)
    )
    with gateway():
        for round, signal in enumerate([SIGNAL, near]):
            answers = channel.ask(round, signal, HOMES, flat_price=0.2, **WAIT)
            assert np.array_equal(answers.replies.net_kw, fleet.respond(signal, round).net_kw)
        assert np.array_equal(answers.baseline.net_kw, fleet.baseline(0.2).net_kw)


def test_a_commit_is_written_down_and_only_its_codes_are_sent(channel, gateway, tmp_path):
    with gateway():
        first = channel.ask(1, SIGNAL, HOMES, **WAIT).replies.net_kw
        second = channel.ask(2, OTHER_SIGNAL, ["c"], **WAIT).replies.net_kw
        assert channel.commit([1, 1, 1], first, HOMES, **WAIT).confirmed == {
            "a": [],
            "b": ["target_unreachable"],
            "c": [],
        }
        assert channel.commit([2], second, ["c"], **WAIT).confirmed == {"c": []}
    plans = Commitment.model_validate_json((tmp_path / "plans.json").read_bytes())
    assert [plan.net_kw for plan in plans.households] == [*first[:2].tolist(), *second.tolist()]
    assert sum(plans.households[0].devices["secret-car"].power_kw) == pytest.approx(7, abs=0.01)
    assert [(warning.household, warning.device) for warning in plans.warnings] == [("b", "secret-car")]


def test_a_restarted_gateway_confirms_what_it_stored_and_no_other_plan(channel, gateway):
    with gateway():
        net_kw = channel.ask(1, SIGNAL, HOMES, **WAIT).replies.net_kw
        channel.commit([1], net_kw[1:2], ["b"], **WAIT)
    with gateway():
        channel.ask(1, OTHER_SIGNAL, ["c"], **WAIT)
        outcome = channel.commit([1, 1], net_kw[:2], ["a", "b"], **WAIT)
    assert (outcome.confirmed, outcome.lost) == ({"b": ["target_unreachable"]}, ["a"])


def test_a_restarted_aggregator_finds_the_gateway_and_its_plans(broker, gateway):
    with gateway():
        with connected_hub(broker, ENROLMENT) as hub:
            net_kw = hub.open("run", PROBLEM, HOMES).ask(1, SIGNAL, **WAIT).replies.net_kw
        with connected_hub(broker, ENROLMENT) as hub:
            assert hub.wait_online(HOMES, **WAIT)
            assert list(hub.open("run", PROBLEM, HOMES).commit([1] * 3, net_kw, **WAIT).confirmed) == HOMES


def test_homes_that_cannot_be_planned_decline_and_their_neighbours_answer(channel, gateway, monkeypatch):
    class Brittle(Fleet):
        def __init__(self, homes):
            super().__init__(homes)
            self.ids = [home.id for home in homes]

        def respond(self, signal, round):
            if "c" in self.ids and round == 2:
                raise RuntimeError("no plan")
            return super().respond(signal, round)

    monkeypatch.setattr("loadweave_household.agent.hosted.Fleet", Brittle)
    short_series = Household(**household("b") | {"pv_kw": [1.0, 2.0]})
    with gateway([HOUSEHOLDS[0], short_series, HOUSEHOLDS[2]]):
        first = channel.ask(1, SIGNAL, **WAIT).replies
        assert first.answered.tolist() == [True, False, True, False]
        assert channel.ask(2, SIGNAL, **WAIT).replies.answered.tolist() == [True, False, False, False]
        assert list(channel.commit([1, 1], first.net_kw[[0, 2]], ["a", "c"], **WAIT).confirmed) == ["a", "c"]


def test_each_bound_is_just_below_the_homes_cost(channel, gateway):
    with gateway():
        replies = channel.ask(1, SIGNAL, HOMES, **WAIT).replies
        *bounds, reason = channel.certify(SIGNAL.prices, **WAIT)
    cost = replies.net_kw @ SIGNAL.prices + replies.discomfort
    assert (bounds <= cost + 1e-6).all() and bounds == pytest.approx(cost, rel=0.01)
    assert reason == "its gateway cannot schedule it"


def test_a_gateway_says_when_it_leaves(broker, gateway):
    with Probe(broker, AGGREGATOR, f"{ROOT}/from/gw/presence") as probe:
        with gateway() as running:
            assert probe.next()[1] == b'{"online":true}'
            wait_for(lambda: running.healthy)
        running.close()
        assert probe.next()[1] == b'{"online":false}'
        assert not running.healthy
