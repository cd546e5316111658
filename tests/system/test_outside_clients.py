"""The agent, the gateway, the example meter and mosquitto_sub, each as a process of its own."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from loadweave import lifetime, topics
from loadweave.link import Endpoint
from loadweave_aggregator.hub import Hub
from loadweave_household.fast.cache import ensure_compiled
from tests.support.brokers import BROKERS, PATIENCE_S, EmbeddedBroker, Mosquitto, wait_for
from tests.support.wire import PROBLEM, SIGNAL, connected_hub, household

METER = Path(__file__).parents[2] / "examples" / "meter.py"
WAIT = {"deadline_s": PATIENCE_S}


@contextmanager
def running(*arguments, **options):
    process = lifetime.spawn(list(map(str, arguments)), text=True, **options)
    try:
        yield process
    finally:
        lifetime.stop(process)


@pytest.mark.parametrize("kind", BROKERS)
def test_the_example_meter_gets_its_commit_over_tls_while_mosquitto_sub_follows(kind, tmp_path):
    if not shutil.which("mosquitto_sub"):
        pytest.skip("mosquitto_sub is not installed")
    assert len(METER.read_text().splitlines()) < 100
    with BROKERS[kind](tmp_path, tls=True) as broker, connected_hub(broker, {"m1": {"flat 4": 5}}) as hub:
        password = broker.add("m1")
        arguments = [METER, "127.0.0.1", broker.port, "m1", "flat 4", broker.cert]
        with running(*arguments, env={"MQTT_PASSWORD": password}, stdout=subprocess.PIPE) as meter:
            assert hub.wait_online(["flat 4"], **WAIT)
            channel = hub.open("run", PROBLEM, ["flat 4"])
            follow = (
                f"mosquitto_sub -h 127.0.0.1 -p {broker.port} -u m1.watch -P {password} -C 1 -W {PATIENCE_S}"
            )
            follow_prices = [*follow.split(), "--cafile", broker.cert, "-t", topics.public("prices")]
            with subprocess.Popen(follow_prices, stdout=subprocess.PIPE) as follower:
                wait_for(lambda: channel.ask(1, SIGNAL, **WAIT) and follower.poll() is not None)
                assert json.load(follower.stdout)["prices"] == SIGNAL.prices.tolist()
            net_kw = channel.ask(2, SIGNAL, **WAIT).replies.net_kw
            assert channel.certify(SIGNAL.prices, **WAIT) == ["this meter proves no bounds"]
            assert channel.commit([2], net_kw, **WAIT).confirmed == {"flat 4": []}
        lines = meter.stdout.read().splitlines()
    assert lines == ["connect: Success", f"commit: {[0.4] * 21 + [2.4] * 3}"]


def test_an_agent_that_is_killed_still_holds_its_commit(tmp_path):
    ensure_compiled(print)
    with EmbeddedBroker(tmp_path) as broker, connected_hub(broker, {"a": {"a": 10}}) as hub:
        (tmp_path / "secret").write_text(broker.add("a") + "\n")
        settings = {"broker": broker.url, "broker_password_file": "secret", "state_dir": "state"}
        (tmp_path / "home.yaml").write_text(yaml.safe_dump(settings | {"household": household("a")}))
        health = tmp_path / "healthy"
        command = ["-m", "loadweave_sim", "agent", tmp_path / "home.yaml", "--health-file", health]
        channel = hub.open("run", PROBLEM, ["a"])
        with running(*command) as agent:
            net_kw = channel.ask(1, SIGNAL, **WAIT).replies.net_kw
            assert channel.commit([1], net_kw, **WAIT).confirmed == {"a": []}
            agent.kill()
        wait_for(lambda: not hub.online())
        with running(*command, env={"LOADWEAVE_LOG_FORMAT": "json"}, stderr=subprocess.PIPE) as agent:
            assert hub.wait_online(["a"], **WAIT)
            assert channel.commit([1], net_kw, **WAIT).confirmed == {"a": []}
            wait_for(health.exists)
    assert agent.returncode == 0 and not health.exists()
    assert "setpoints" in [json.loads(line)["message"] for line in agent.stderr]


def test_a_gateway_hosts_its_shard_on_a_plain_broker(tmp_path):
    ensure_compiled(print)
    homes = ["d", "c", "b", "a"]
    (tmp_path / "fleet.json").write_text(json.dumps({"households": [household(home) for home in homes]}))
    with Mosquitto(tmp_path, anonymous=True) as broker, Hub(Endpoint.parse(broker.url)) as hub:
        hub.enrol({"gateway": dict.fromkeys(homes, 10)})
        env = {"LOADWEAVE_BROKER": broker.url, "LOADWEAVE_SHARD": "2/2"}
        with running("-m", "loadweave_sim", "gateway", tmp_path / "fleet.json", env=env):
            answered = hub.open("run", PROBLEM, homes).ask(1, SIGNAL, **WAIT).replies.answered
    assert answered.tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PROBLEM.model_dump(mode="json") | {"households": [household("a") | {"pv_kw": [1]}]}, "'a', pv_kw"),
        ({"households": [household("a"), household("a")]}, "2 households have the id 'a'"),
    ],
)
def test_a_gateway_names_what_is_wrong_with_its_file(tmp_path, content, message):
    (tmp_path / "fleet.json").write_text(json.dumps(content))
    command = [sys.executable, "-m", "loadweave_sim", "gateway", tmp_path / "fleet.json"]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert finished.returncode == 2 and message in finished.stderr
