"""A connection to an MQTT 3.1.1 broker that keeps itself up."""

import logging
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from loadweave.bursts import BurstClient
from loadweave.errors import InputError, LoadweaveError
from loadweave.limits import MAX_MESSAGE_BYTES

KEEPALIVE_S = 20
PORTS = {"mqtt": 1883, "mqtts": 8883}
_STRICT_CHECKS = range(79, 94)  # OpenSSL's codes for what only its strict mode refuses.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Endpoint:
    """Where a broker is, and how to log in."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    """By default the client's name, if there is a password."""
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(
        cls,
        url: str,
        *,
        username: str | None = None,
        password: str | None = None,
        ca_file: Path | None = None,
    ) -> Self:
        """From `mqtt[s]://[user:password@]host[:port]`. A login in the URL wins over the arguments."""
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port or PORTS[parts.scheme]
            if not host or parts.scheme not in PORTS or parts.path.strip("/"):
                raise ValueError
        except (KeyError, ValueError):
            shown = url.rpartition("@")[2]
            raise InputError(f"broker: {shown!r} is not mqtt://HOST[:PORT] or mqtts://HOST[:PORT]") from None
        if ca_file and parts.scheme != "mqtts":
            raise InputError("broker: a CA file is given, but the URL is not encrypted; use mqtts://")
        try:
            tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "mqtts" else None
        except OSError as error:
            raise InputError(f"broker: cannot read the CA file {ca_file}: {error}") from None
        if parts.username:
            username = unquote(parts.username)
        return cls(host, port, tls, username, unquote(parts.password) if parts.password else password)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class Link:
    """Connects, subscribes and reconnects on a thread of its own, which also runs the callbacks.

    Sessions are clean and nothing is kept for later: the protocol asks again for whatever was lost.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        name: str,
        *,
        subscriptions: Sequence[str],
        on_message: Callable[[str, bytes], None],
        on_ready: Callable[[], None],
        on_retained: Callable[[str, bytes], None] | None = None,
        will: tuple[str, bytes] | None = None,
        retain: bool = False,
        on_burst_end: Callable[[], None] | None = None,
    ) -> None:
        """`on_ready` is called after each connection, once the subscriptions stand.

        A message that the broker had retained may be of any age, so only `on_retained` gets it.
        With `retain`, the broker retains all that this link publishes, and its will.
        `on_burst_end` is called when no further message has arrived yet.
        """
        self.endpoint = endpoint
        self.ready = threading.Event()
        self.trouble: str | None = None
        """Why the link is down, once that is known."""
        self._subscriptions = [(topic, 1) for topic in subscriptions]
        self._on_message = on_message
        self._on_ready = on_ready
        self._on_retained = on_retained
        self._will = will
        self._retain = retain
        self._down_since = time.monotonic()
        self._closing = self._answered = False
        self._disconnected = threading.Event()

        self._client = client = BurstClient(CallbackAPIVersion.VERSION2, client_id=name)
        client.on_burst_end = on_burst_end and partial(self._guarded, on_burst_end)
        if endpoint.username or endpoint.password:
            client.username_pw_set(endpoint.username or name, endpoint.password)
        if endpoint.tls:
            client.tls_set_context(endpoint.tls)
        if will:
            client.will_set(*will, qos=1, retain=retain)
        client.max_inflight_messages_set(0)
        client.on_socket_open = self._opened
        client.on_connect = self._connected
        client.on_connect_fail = self._unreachable
        client.on_subscribe = self._subscribed
        client.on_disconnect = self._dropped
        client.on_message, client.on_plain_message = self._received, self._received_plain

    def start(self) -> None:
        """Returns at once, and keeps trying for as long as the broker is away."""
        self._client.connect_async(self.endpoint.host, self.endpoint.port, KEEPALIVE_S)
        self._client.loop_start()

    def publish(self, topic: str, payload: bytes) -> None:
        """Sends at QoS 1, or not at all while the link is down."""
        _check_size(topic, payload)
        if self.ready.is_set():
            self._client.publish(topic, payload, qos=1, retain=self._retain)

    def publish_all(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """The same for many topics and payloads, with much less work for each. None is retained."""
        ready = takewhile(lambda _: self.ready.is_set(), messages)
        self._client.publish_all((topic, _check_size(topic, payload)) for topic, payload in ready)

    def close(self) -> None:
        """Says what the will would have said, and hangs up."""
        if self._closing:
            return
        self._closing = True
        if self._will and self.ready.is_set():
            with suppress(RuntimeError):
                self._client.publish(*self._will, qos=1, retain=self._retain).wait_for_publish(timeout=1)
        connected = self.ready.is_set()
        self._client.disconnect()
        if connected:
            self._disconnected.wait(timeout=1)
        self.ready.clear()

    def _opened(self, client: Client, userdata: object, connection: Any) -> None:
        # With Nagle's algorithm a round trip on loopback takes a hundred times as long.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._answered = False
        self._client.drop_buffers()
        # paho would send again what the last connection left unacknowledged, however long ago that was.
        with client._out_message_mutex:
            client._out_messages.clear()

    def _connected(
        self, client: Client, userdata: object, flags: object, code: ReasonCode, _: object
    ) -> None:
        self._answered = True
        if self._closing:
            client.disconnect()
        elif code.is_failure:
            self._note(f"the broker refused the login ({code})")
        else:
            client.subscribe(self._subscriptions)

    def _subscribed(self, client: Client, userdata: object, mid: int, codes: list[Any], _: object) -> None:
        if any(code.is_failure for code in codes):
            self._note("the broker refused a subscription")
            return
        self.trouble = None
        self.ready.set()
        log.info("connected", extra={"broker": str(self.endpoint)})
        self._guarded(self._on_ready)

    def _unreachable(self, client: Client, userdata: object) -> None:
        error = sys.exception()
        is_lax = isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _STRICT_CHECKS
        advice = "; from Python 3.13 certificates need more extensions, as in docs/compose.md" * is_lax
        self._note(f"the broker cannot be reached ({error}){advice}")
        self._pace_retries()

    def _dropped(self, *_: object) -> None:
        if self.ready.is_set():
            self.ready.clear()
            self._down_since = time.monotonic()
            self._note("the connection was lost")
        elif not self._answered:
            advice = (
                "check its certificate and port" if self.endpoint.tls else "if it expects TLS, use mqtts://"
            )
            self._note(f"the broker closed the connection before it answered the login; {advice}")
        if self._closing:
            self._disconnected.set()
        self._pace_retries()

    def _pace_retries(self) -> None:
        """A tenth of the outage so far: prompt while a broker starts, and gentle while it stays away."""
        delay_s: Any = min(0.02 + (time.monotonic() - self._down_since) / 10, 3.0)
        self._client.reconnect_delay_set(delay_s, delay_s)

    def _note(self, trouble: str) -> None:
        if trouble != self.trouble and not self._closing:
            log.warning(trouble, extra={"broker": str(self.endpoint)})
        self.trouble = trouble

    def _received(self, client: Client, userdata: object, message: MQTTMessage) -> None:
        if handle := self._on_retained if message.retain else self._on_message:
            self._guarded(lambda: handle(message.topic, bytes(message.payload)))

    def _received_plain(self, topic: bytes, payload: bytes) -> None:
        self._guarded(lambda: self._on_message(topic.decode(), payload))

    def _guarded(self, callback: Callable[[], None]) -> None:
        # An exception would end paho's thread, while the client went on looking connected.
        try:
            callback()
        except Exception:
            log.exception("a message could not be handled")


def _check_size(topic: str, payload: bytes) -> bytes:
    if len(payload) > MAX_MESSAGE_BYTES:
        # A broker would hang up, and the client would send it again on every reconnection.
        raise LoadweaveError(f"{topic}: {len(payload)} bytes is above the limit of {MAX_MESSAGE_BYTES}")
    return payload
