"""A real aggregator on a real broker: in a thread, or as a process that a test can kill."""

import threading
from contextlib import ExitStack, suppress

import httpx
import pytest
import uvicorn

from loadweave import lifetime, topics
from loadweave.client import Client, UnreachableError
from loadweave_aggregator.api.app import create_app
from loadweave_aggregator.service import Service
from loadweave_aggregator.settings import Settings
from tests.support.brokers import EmbeddedBroker, free_port, wait_for
from tests.support.scripted import ScriptedMeter

TOKEN = "a-token-for-tests"


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with EmbeddedBroker(tmp_path_factory.mktemp("broker")) as running:
        yield running


class Aggregator(ExitStack):
    """Everything that it starts ends with it. The broker's logins are the test's to keep."""

    def __init__(self, broker, folder, /, healthy=True, **settings):
        super().__init__()
        self.broker = broker
        self._ready = self.role if healthy else self.health
        self.settings = {
            "port": free_port(),
            "data": folder,
            "api_token": TOKEN,
            "broker": broker.url,
            "broker_password": broker.passwords[topics.AGGREGATOR],
            "round_deadline_s": 600,
            **settings,
        }
        self.url = f"http://127.0.0.1:{self.settings['port']}"
        self.client = self.enter_context(Client(self.url, TOKEN))
        headers = {"Authorization": f"Bearer {TOKEN}"}
        self.http = self.enter_context(
            httpx.Client(base_url=self.url, headers=headers, trust_env=False, timeout=60)
        )

    def __enter__(self):
        try:
            self.start()
            wait_for(self._ready)
        except BaseException:
            self.close()
            raise
        return self

    def start(self):
        self.service = self.enter_context(Service(Settings(**self.settings)))
        config = uvicorn.Config(
            create_app(self.service), port=self.settings["port"], log_config=None, ws="none"
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run)
        thread.start()
        self.callback(thread.join)
        self.callback(setattr, server, "should_exit", True)

    def health(self):
        with suppress(UnreachableError):
            return self.client.health()

    def role(self):
        """None until it is healthy."""
        health = self.health()
        return health.role if health and health.status == "ok" else None

    def meter(self, name, homes=None):
        """An enrolled meter, once it is online."""
        self.client.enrol(name, homes, replace=True)
        meter = ScriptedMeter(self.broker.endpoint(name), name)
        self.callback(meter.close)
        self.wait_online(name)
        return meter

    def wait_online(self, name, online=True):
        wait_for(lambda: self.client.households(search=name, online=online).total)

    def ended(self, id):
        return wait_for(lambda: (info := self.client.run(id, wait_s=5)).finished and info)


class AggregatorProcess(Aggregator):
    def start(self):
        env = {f"LOADWEAVE_{name.upper()}": str(value) for name, value in self.settings.items()}
        self.process = lifetime.spawn(["-m", "loadweave_sim", "aggregator"], env=env)
        self.callback(lifetime.stop, self.process)
