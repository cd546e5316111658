"""An amqtt broker behind a listener of our own, which makes it behave like mosquitto/mosquitto.conf.

Left to itself, amqtt drops the session of a client id before it checks the newcomer's password, lets wills
past its topic rules, and enforces neither keep-alive nor a size limit. So connections are admitted here.
"""

import asyncio
import logging
import ssl
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from amqtt.adapters import ReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.errors import AMQTTError, MQTTError, NoDataError
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket
from amqtt.session import Session

from loadweave import topics
from loadweave.limits import MAX_MESSAGE_BYTES
from loadweave_aggregator.broker.guard import Guard, Logins

LOGIN_S = 10.0
PATROL_S = 0.25
MQTT_311 = 4

log = logging.getLogger(__name__)


class _Connection(ReaderAdapter):
    """A client's stream, as amqtt reads it."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.writer = writer
        self.heard_at = time.monotonic()
        self.finished = asyncio.Event()
        self.replay = b""
        """What to serve before the stream: the CONNECT packet, as it was admitted."""
        self._reader = reader
        self._cut = False

    async def read(self, n: int = -1) -> bytes:
        if self.replay:
            data, self.replay = self.replay[:n], self.replay[n:]
            return data
        if not 0 <= n <= MAX_MESSAGE_BYTES:
            self.cut()
        if self._cut:
            raise ConnectionResetError
        data = await self._reader.readexactly(n)
        self.heard_at = time.monotonic()
        return data

    def feed_eof(self) -> None:
        self._reader.feed_eof()

    def cut(self) -> None:
        self._cut = True
        self.writer.transport.abort()


class _Payload(bytes):
    def __repr__(self) -> str:
        return f"<{len(self)} bytes>"


class _Engine(Broker):
    async def _broadcast_message(
        self, session: Session | None, topic: str | None, data: Any, force_qos: int | None = None
    ) -> None:
        # amqtt formats each payload for its debug log even when that is off, which was most of its work.
        await super()._broadcast_message(session, topic, _Payload(data or b""), force_qos)

    async def retain_message(self, *_: object, **__: object) -> None:
        """Retains nothing: amqtt would hand a retained message to any newcomer, whatever the topic rules."""


class EmbeddedBroker:
    def __init__(self, password_file: Path) -> None:
        self._logins = Logins(password_file)
        self._clients: dict[str, tuple[_Connection, ConnectPacket]] = {}
        self._engine = _Engine(
            {
                "listeners": {"default": {"type": "external"}},
                "plugins": {f"{Guard.__module__}.{Guard.__name__}": {}},
            }
        )

    async def start(self, host: str, port: int, tls: ssl.SSLContext | None = None) -> int:
        """Listens, and returns the port. asyncio sets TCP_NODELAY on each connection."""
        await self._engine.start()
        self._server = await asyncio.start_server(
            self._serve, host, port, ssl=tls, backlog=1024, limit=MAX_MESSAGE_BYTES
        )
        self._patrol = asyncio.create_task(self._keep_order())
        return int(self._server.sockets[0].getsockname()[1])

    async def stop(self) -> None:
        self._patrol.cancel()
        self._server.close()
        for user in list(self._clients):
            await self._evict(user)
        await self._engine.shutdown()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = _Connection(reader, writer)
        # Whatever a stranger sends, and however a connection breaks, it ends only that connection.
        with suppress(AMQTTError, MQTTError, NoDataError, OSError, ValueError):
            try:
                connect = await asyncio.wait_for(ConnectPacket.from_stream(connection), LOGIN_S)
                if refusal := self._judge(connect):
                    writer.write(ConnackPacket.build(0, refusal).to_bytes())
                else:
                    await self._host(connection, connect)
            finally:
                writer.close()

    def _judge(self, connect: ConnectPacket) -> int | None:
        if connect.proto_level != MQTT_311:
            return UNACCEPTABLE_PROTOCOL_VERSION
        self._cut_off_the_revoked()
        if not self._logins.accepts(connect.username, connect.password):
            log.info("refused a login", extra={"user": (connect.username or "")[:100]})
            return NOT_AUTHORIZED
        return None

    async def _host(self, connection: _Connection, connect: ConnectPacket) -> None:
        user = connect.client_id = connect.username or ""
        connect.clean_session_flag = True
        if connect.will_flag and not topics.may_write(user, connect.will_topic or ""):
            connect.will_flag = False
        connection.replay = bytes(connect.to_bytes())
        await self._evict(user)
        self._clients[user] = connection, connect
        try:
            await self._engine.external_connected(
                connection, StreamWriterAdapter(connection.writer), "default"
            )
        finally:
            del self._clients[user]
            connection.finished.set()

    async def _evict(self, user: str) -> None:
        while user in self._clients:
            connection, _ = self._clients[user]
            connection.cut()
            await connection.finished.wait()

    def _cut_off_the_revoked(self) -> None:
        if self._logins.reload():
            for connection, connect in self._clients.values():
                if not self._logins.accepts(connect.username, connect.password):
                    connection.cut()

    async def _keep_order(self) -> None:
        while True:
            await asyncio.sleep(PATROL_S)
            self._cut_off_the_revoked()
            for connection, connect in self._clients.values():
                if 0 < 1.5 * connect.keep_alive < time.monotonic() - connection.heard_at:
                    connection.cut()
