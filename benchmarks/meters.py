"""Thousands of meters in one process, each on a connection of its own, that reply to every ask with 1 kW.

Real meters have processors of their own. These do as little as they can, to leave ours to hub and broker.
They import nothing of Loadweave, and so serve any release's hub.
"""

import selectors
import socket
from collections.abc import Iterator, Mapping
from multiprocessing.synchronize import Event

import orjson

CONNECT, PUBLISH, PUBACK, SUBSCRIBE = 0x10, 0x32, 0x40, 0x82
NUMBER = b"\0\1"


def serve(port: int, passwords: Mapping[str, str], ready: Event, done: Event) -> None:
    """They connect once the hub is `ready`, since they answer no roll call."""
    ready.wait()
    selector = selectors.DefaultSelector()
    for name, password in passwords.items():
        link = socket.create_connection(("127.0.0.1", port))
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # MQTT 3.1.1, a clean session with a login, and no keep-alive.
        login = _text("MQTT") + b"\4\xc2\0\0" + _text(name) * 2 + _text(password)
        link.sendall(
            _packet(CONNECT, login)
            + _packet(SUBSCRIBE, NUMBER + _text(f"loadweave/v1/to/{name}/ask") + b"\1")
            + _message(name, "presence", {"online": True})
        )
        selector.register(link, selectors.EVENT_READ, (link, name, bytearray()))
    while not done.is_set():
        for key, _ in selector.select(0.05):
            link, name, unread = key.data
            unread += link.recv(1 << 16)
            for kind, body in _take_packets(unread):
                if kind == PUBLISH:
                    link.sendall(_answer(name, body))


def _answer(name: str, body: bytes) -> bytes:
    after = 2 + int.from_bytes(body[:2])
    ask = orjson.loads(body[after + 2 :])
    reply = {key: ask[key] for key in ("run", "round", "homes")}
    reply |= {"net_kw": [[1.0] * ask["horizon"]["slots"]], "discomfort": [0.5]}
    return _packet(PUBACK, body[after : after + 2]) + _message(name, "reply", reply)


def _take_packets(unread: bytearray) -> Iterator[tuple[int, bytes]]:
    """None here is longer than 16,383 bytes, so its length takes one byte or two."""
    while len(unread) >= 3:
        first, size = (2, unread[1]) if unread[1] < 128 else (3, unread[1] - 128 + 128 * unread[2])
        if len(unread) < first + size:
            return
        yield unread[0], bytes(unread[first : first + size])
        del unread[: first + size]


def _message(name: str, kind: str, fields: object) -> bytes:
    return _packet(PUBLISH, _text(f"loadweave/v1/from/{name}/{kind}") + NUMBER + orjson.dumps(fields))


def _packet(kind: int, body: bytes) -> bytes:
    high, low = divmod(len(body), 128)
    return bytes((kind, 128 + low, high) if high else (kind, low)) + body


def _text(text: str) -> bytes:
    return len(text.encode()).to_bytes(2) + text.encode()
