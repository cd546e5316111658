"""Bare MQTT clients, for playing a meter or watching the wire."""

import json
import selectors
import socket
import threading
from queue import SimpleQueue

from paho.mqtt.client import CallbackAPIVersion, Client

from loadweave import topics
from tests.support.brokers import PATIENCE_S, wait_for


class Probe:
    """Connects once, and stays off if it is thrown off. `verdict` is the broker's answer to its login."""

    def __init__(self, broker, user, *subscriptions, password=None, client_id=None, will=None):
        self.user = user
        self.verdict = None
        self.dropped = False
        self._inbox = SimpleQueue()
        self.client = client = Client(
            CallbackAPIVersion.VERSION2, client_id or user, reconnect_on_failure=False
        )
        if user:
            client.username_pw_set(user, password or broker.passwords[user])
        if will:
            client.will_set(*will, qos=1)
        granted = threading.Event()
        client.on_connect = lambda *args: setattr(self, "verdict", args[3])
        client.on_disconnect = lambda *_: setattr(self, "dropped", True)
        client.on_subscribe = lambda *_: granted.set()
        client.on_message = lambda *args: self._inbox.put((args[2].topic, args[2].payload))
        client.connect("127.0.0.1", broker.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        wait_for(lambda: self.verdict is not None)
        if subscriptions:
            client.subscribe([(topic, 1) for topic in subscriptions])
            assert granted.wait(PATIENCE_S)

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def next(self):
        return self._inbox.get(timeout=PATIENCE_S)

    def die(self):
        """Breaks the connection with no goodbye."""
        self.client.socket().shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()


class Meter(Probe):
    """A meter whose every message the test writes."""

    def __init__(self, broker, name):
        super().__init__(broker, name, topics.to_client(name, "+"))

    def send(self, kind, **fields):
        self.publish(topics.from_client(self.user, kind), json.dumps(fields))

    def expect(self, kind, **fields):
        """The next message of this kind that has these fields."""
        while True:
            topic, payload = self.next()
            body = json.loads(payload)
            if topic.endswith(f"/{kind}") and fields.items() <= body.items():
                return body

    def reply(self, ask, kw=1.0, **changes):
        self.send("reply", **flat_reply(ask, kw) | changes)


def flat_reply(ask, kw):
    count, slots = len(ask["homes"]), ask["horizon"]["slots"]
    about = {name: ask[name] for name in ("run", "round", "homes")}
    return about | {"net_kw": [[kw] * slots] * count, "discomfort": [0.5] * count}


class Swarm:
    """Many meters, each on a connection of its own, that reply to every ask with 1 kW.

    One selector drives them all, since paho's own loop fails beyond about 300 clients in a process.
    """

    def __init__(self, broker, names):
        self._selector = selectors.DefaultSelector()
        self._running = True
        for name in names:
            client = Client(CallbackAPIVersion.VERSION2, name, userdata=name)
            client.username_pw_set(name, broker.passwords[name])
            client.on_connect, client.on_message = self._join, self._answer
            client.connect("127.0.0.1", broker.port, keepalive=3600)
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(client.socket(), selectors.EVENT_READ, client)
        self._thread = threading.Thread(target=self._drive, daemon=True)
        self._thread.start()

    def _join(self, client, name, *_):
        client.subscribe(topics.to_client(name, "ask"), 1)
        client.publish(topics.from_client(name, "presence"), '{"online": true}', 1)

    def _answer(self, client, name, message):
        client.publish(
            topics.from_client(name, "reply"), json.dumps(flat_reply(json.loads(message.payload), 1)), 1
        )

    def _drive(self):
        while self._running:
            for key, _ in self._selector.select(0.05):
                key.data.loop_read()
                key.data.loop_write()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            key.data.disconnect()
        self._selector.close()
