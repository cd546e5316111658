"""The stack that scripts/test-compose has built, seen from its machine."""

import json
import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import docker

from loadweave.client import ApiError, Client, UnreachableError
from loadweave.link import Endpoint
from tests.support.brokers import free_port, make_certificate
from tests.support.check import check_result, starting_from

AGENTS = ["home-1", "home-2", "home-3"]
CLIENTS = [*AGENTS, "gateway-1", "gateway-2"]
JOBS = ["setup", "first-day"]
PATIENCE_S = 180


def eventually(condition):
    """The condition's first true value. The aggregator, or its database, may be away meanwhile."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        with suppress(UnreachableError, ApiError):
            if value := condition():
                return value
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)


class Stack:
    def __init__(self):
        self.engine = docker.from_env()
        self.project = os.environ["TEST_PROJECT"]
        self.ports = {name: free_port() for name in ("API", "MQTT", "MQTTS")}
        self.url = f"http://127.0.0.1:{self.ports['API']}"
        folder = Path(os.environ["LOADWEAVE_TLS_DIR"])
        folder.mkdir()
        self.certificate, key = make_certificate(folder)
        for path in (folder, self.certificate, key):
            path.chmod(0o755)  # For the broker's user.

    def compose(self, *arguments, **settings):
        ports = {f"LOADWEAVE_{name}_PORT": str(port) for name, port in self.ports.items()}
        command = [*os.environ["COMPOSE"].split(), *arguments]
        done = subprocess.run(command, env=os.environ | ports | settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def up(self, **settings):
        """Returns what the first-day job has logged, once it has ended."""
        self.compose("up", "--detach", **settings)
        job = self.container("first-day")
        assert job.wait(timeout=PATIENCE_S)["StatusCode"] == 0, job.logs().decode()
        self.client = Client(self.url, self.read("aggregator", "/data/api-token").strip())
        return job.logs().decode()

    def containers(self):
        found = self.engine.containers.list(
            all=True, filters={"label": f"com.docker.compose.project={self.project}"}
        )
        return {each.labels["com.docker.compose.service"]: each for each in found}

    def container(self, service):
        return self.containers()[service]

    def execute(self, service, *command):
        status, output = self.container(service).exec_run(command)
        assert status == 0, output.decode()
        return output.decode()

    def read(self, service, path):
        return self.execute(service, "cat", path)

    def endpoint(self, password, *, tls=False):
        url = f"mqtts://127.0.0.1:{self.ports['MQTTS']}" if tls else f"mqtt://127.0.0.1:{self.ports['MQTT']}"
        return Endpoint.parse(url, password=password, ca_file=self.certificate if tls else None)

    def households(self, service):
        if service in AGENTS:
            return [json.loads(self.read(service, "/data/agent.json"))["household"]]
        return json.loads(self.read(service, "/data/fleet.json"))["households"]

    def commitment(self, service, run):
        """What the client has stored, and will carry out."""
        stored = json.loads(self.read(service, "/data/state/commits.json"))["commitments"]
        return next(each for each in stored if each["run"] == run)

    def await_fleet(self):
        eventually(lambda: self.client.health().reason is None and self.client.health().role == "driver")
        eventually(lambda: self.client.households(online=False).total == 0)

    def completed(self, run):
        eventually(lambda: self.client.run(run, wait_s=5).finished)
        info = self.client.run(run)
        assert info.status == "completed", info.error
        assert [each.round for each in self.client.iterations(run)] == list(range(1, info.rounds + 1))
        return self.client.result(run)

    def plans(self, run, services=CLIENTS):
        """Asserts that these clients hold the result's profiles. Returns their plans and warnings."""
        net_kw = {home.id: home.net_kw for home in self.client.result(run).households}
        held = {"households": [], "warnings": []}
        for service in services:
            commitment = self.commitment(service, run)
            assert all(plan["net_kw"] == net_kw[plan["id"]] for plan in commitment["households"])
            for part, entries in held.items():
                entries += commitment[part]
        return held

    def check(self, run):
        """Replays what the clients hold against their devices' rules, and works out the objective afresh."""
        scenario = self.client.request(run).model_dump(mode="json", exclude_none=True)
        if "network" in scenario:
            stored = self.client.network(scenario["network"]["name"])
            scenario["network"] = stored.model_dump(mode="json", exclude_none=True)
        scenario["households"] = []
        for service in CLIENTS:
            began = self.commitment(service, run).get("began", {})
            scenario["households"] += [
                starting_from(home, began.get(home["id"], {})) for home in self.households(service)
            ]
        check_result(scenario, self.completed(run).model_dump(mode="json") | self.plans(run))
