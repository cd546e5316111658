"""An agent between two real brokers: the aggregator's, and the household's own."""

import json
import re
from contextlib import ExitStack
from dataclasses import replace
from itertools import product

import pytest
import yaml

from loadweave import lifetime
from loadweave.errors import InputError
from loadweave.link import Endpoint
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.gateway import Gateway
from loadweave_household.agent.herald import Herald
from loadweave_household.agent.home_assistant import HomeAssistant
from loadweave_household.agent.local import LocalBroker
from loadweave_household.agent.local_topics import safe_id
from loadweave_household.agent.measurements import Measurements
from loadweave_household.agent.schedule import Schedule
from loadweave_household.agent.settings import GatewaySettings
from loadweave_household.fast.cache import ensure_compiled
from loadweave_household.household import Household
from tests.support.brokers import PATIENCE_S, Mosquitto, wait_for
from tests.support.clients import Probe
from tests.support.clocks import Clock
from tests.support.wire import PROBLEM, SIGNAL, connected_hub, household

HOME = household("flat 4", name="secret car/#")
ROOT = "loadweave/home/flat--204"
CAR = f"{ROOT}/secret--20car--2f--23"
CONFIGS = "homeassistant/sensor/loadweave-flat--204"
CAR_CONFIG = f"{CONFIGS}/loadweave-flat--204---secret--20car--2f--23/config"
WAIT = {"deadline_s": 5 * PATIENCE_S}


class Watcher(Probe):
    """Keeps the last payload of every topic, as Home Assistant would."""

    def __init__(self, broker):
        super().__init__(broker, None, "#", client_id=f"watcher-{id(self)}")
        self.seen = {}

    def until(self, topic, payload=None):
        while topic not in self.seen or payload not in (None, self.seen[topic]):
            self.seen.update([self.next()])
        return self.seen[topic]


class House(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.clock, self.measurements = Clock(PROBLEM.horizon.start), Measurements()
        self.shared, self.own = (self._broker(folder / name) for name in ("shared", "own"))
        self.watcher = self.enter_context(Watcher(self.own))

    def _broker(self, folder):
        folder.mkdir()
        return self.enter_context(Mosquitto(folder, anonymous=True))

    def start_agent(self):
        home, commits, clock = Household(**HOME), CommitStore(), self.clock
        assistant = HomeAssistant(home, "homeassistant")
        local = LocalBroker(
            [home], Endpoint.parse(self.own.url), "a", self.measurements, assistant=assistant, clock=clock
        )
        herald = Herald(Schedule(home, commits, self.measurements, timezone="Europe/Berlin"), local, clock)
        self.enter_context(local)
        self.enter_context(
            Gateway(
                [home],
                self.shared.endpoint("a"),
                "a",
                commits,
                measurements=self.measurements,
                clock=clock,
                on_tick=herald,
            )
        )
        self.hub = self.enter_context(connected_hub(self.shared, {"a": {"flat 4": 10}}))
        self.watcher.until(f"{ROOT}/availability", b"online")

    def measure(self, **fields):
        before = self.measurements.fresh(self.clock())
        self.watcher.publish(f"{CAR}/measured", json.dumps(fields))
        wait_for(lambda: self.measurements.fresh(self.clock()) != before)


@pytest.fixture
def house(tmp_path, monkeypatch):
    ensure_compiled(print)
    monkeypatch.setattr("loadweave_household.agent.gateway.TICK_S", 0.02)
    with House(tmp_path) as running:
        yield running


def test_home_assistant_follows_a_plan_of_which_the_aggregator_sees_no_device(house):
    eavesdropper, watcher = house.enter_context(Watcher(house.shared)), house.watcher
    house.start_agent()
    config = json.loads(watcher.until(CAR_CONFIG))
    assert (config["name"], config["unit_of_measurement"]) == ("secret car/# setpoint", "kW")
    assert (config["state_topic"], config["availability_topic"]) == (
        f"{CAR}/setpoint",
        f"{ROOT}/availability",
    )
    configs = [json.loads(payload) for topic, payload in watcher.seen.items() if topic.startswith(CONFIGS)]
    assert len({each["unique_id"] for each in configs}) == 3
    assert all(
        each[key] in watcher.seen for each in configs for key in ("state_topic", "json_attributes_topic")
    )

    house.clock.set(0.1)
    house.measure(stored_kwh=13.5)
    channel = house.hub.open("run", PROBLEM, ["flat 4"])
    net_kw = channel.ask(1, SIGNAL, **WAIT).replies.net_kw
    channel.commit([1], net_kw, **WAIT)
    while (plan := json.loads(watcher.until(f"{CAR}/plan")))["source"] != "commit":
        del watcher.seen[f"{CAR}/plan"]
    assert plan["power_kw"] == [0] * 6 + [3.5] + [0] * 17 and plan["stored_kwh"][6] == 17

    house.clock.set(7 - 1e-6)
    watcher.until(f"{CAR}/setpoint", b"3.5")
    watcher.until(f"{ROOT}/setpoint", b"3.75")
    house.clock.set(7)
    watcher.until(f"{CAR}/setpoint", b"0.0")

    eavesdropper.publish("the-end", "")
    while (message := eavesdropper.next())[0] != "the-end":
        eavesdropper.seen[message[0]] = eavesdropper.seen.get(message[0], b"") + message[1]
    assert "loadweave/v1/from/a/reply" in eavesdropper.seen
    assert all(topic.startswith("loadweave/v1/") for topic in eavesdropper.seen)
    assert not re.search(rb"secret|stored|13\.5\b", b" ".join(eavesdropper.seen.values()))


def test_every_round_of_a_run_sees_the_same_home(house):
    house.start_agent()
    channel = house.hub.open("run", PROBLEM, ["flat 4"])
    first = channel.ask(1, SIGNAL, **WAIT).replies.net_kw
    house.clock.set(0.5)
    house.measure(stored_kwh=17)
    assert (
        channel.ask(2, SIGNAL, **WAIT).replies.net_kw.sum()
        == pytest.approx(first.sum())
        == pytest.approx(13, abs=0.01)
    )
    assert house.hub.open("next", PROBLEM, ["flat 4"]).ask(1, SIGNAL, **WAIT).replies.net_kw.sum() == 6


def test_discovery_is_sent_again_when_home_assistant_or_the_broker_restarts(house):
    gone = f"{CONFIGS}/loadweave-flat--204---gone/config"
    house.watcher.publish(gone, "{}", retain=True)
    house.start_agent()
    house.watcher.until(gone, b"")
    house.watcher.seen.clear()
    house.watcher.publish("homeassistant/status", "online")
    assert house.watcher.until(CAR_CONFIG) and house.watcher.until(f"{CAR}/setpoint")
    house.own.restart()
    with Watcher(house.own) as watcher:
        assert watcher.until(CAR_CONFIG) and watcher.until(f"{ROOT}/availability", b"online")


def test_a_refusal_is_logged_once_with_its_cause(house, caplog):
    house.watcher.publish(f"{CAR}/measured", '{"stored_kwh": 12}', retain=True)
    house.start_agent()
    for topic in (f"{ROOT}/van/measured", f"{ROOT}/van/measured", "loadweave/home/next-door/van/measured"):
        house.watcher.publish(topic, '{"stored_kwh": 12}')
    house.measure(plugged_in=True)
    retained, unknown = (line.why for line in caplog.records if line.message == "a measurement was refused")
    assert "its age is unknown" in retained and "secret--20car--2f--23" in unknown


def test_the_agent_command_is_unavailable_once_it_is_killed(house, tmp_path):
    settings = {
        "name": "a",
        "broker": house.shared.url,
        "local_broker": house.own.url,
        "home_assistant": True,
    }
    (tmp_path / "home.yaml").write_text(yaml.safe_dump(settings | {"household": HOME}))
    agent = lifetime.spawn(["-m", "loadweave_sim", "agent", tmp_path / "home.yaml"])
    house.callback(lifetime.stop, agent)
    house.watcher.until(f"{ROOT}/availability", b"online")
    agent.kill()
    house.watcher.until(f"{ROOT}/availability", b"offline")
    with Watcher(house.own) as late:
        assert late.until(f"{ROOT}/availability") == b"offline" and late.until(CAR_CONFIG)


def test_the_local_broker_is_never_the_aggregators():
    with pytest.raises(InputError, match="is the aggregator's broker"):
        GatewaySettings(broker="mqtt://127.0.0.1", local_broker="mqtt://localhost:1883").local_endpoint()


def test_no_two_names_share_an_id():
    names = ["".join(each) for length in range(1, 6) for each in product("a-2d é", repeat=length)]
    ids = set(map(safe_id, names))
    assert len(ids) == len(names)
    assert all(re.fullmatch(r"[a-zA-Z0-9_-]+", id) and "---" not in id for id in ids)
    assert (safe_id("flat-4"), safe_id("heat_pump")) == ("flat-4", "heat_pump")


def test_a_home_sees_its_bill_and_its_payment():
    home = Household(**HOME | {"tariff": {"import_per_kwh": 0.3}})
    assistant, now = (
        HomeAssistant(home, "homeassistant"),
        Schedule(home, CommitStore()).at(PROBLEM.horizon.start),
    )
    states = assistant.states(now)
    assert float(states[f"{ROOT}/bill"]) == pytest.approx(0.3 * sum(now.plan.net_kw), abs=0.005)
    assert f"{ROOT}/payment" not in states
    paid = replace(now, plan=now.plan.model_copy(update={"payment": 0.416}))
    assert assistant.states(paid)[f"{ROOT}/payment"] == b"0.42"
    assert {"Planned bill", "Payment"} <= {json.loads(each)["name"] for each in assistant.discovery.values()}
    assert assistant.states(now)[f"{ROOT}/payment"] == b"0.0"


def test_a_charge_may_be_measured_in_percent():
    home, measurements, now = Household(**HOME), Measurements(), PROBLEM.horizon.start
    car = next(device for device in home.devices if device.type == "ev")
    measurements.add(home, car.name, b'{"soc": 25}', now)
    assert measurements.fresh(now)[home.id, car.name][0].state.stored_kwh == car.max_kwh / 4
    with pytest.raises(InputError, match="send one of them"):
        measurements.add(home, car.name, b'{"soc": 25, "stored_kwh": 1}', now)
