"""An MQTT client that reads and writes many packets with one system call.

Left to itself paho takes five calls to read a packet and two to write one, and each lets another thread
take the interpreter. It also makes several objects and a lock for each message. With thousands of small
messages in a round that is most of the hub's work, so their packets are framed here. paho has all the rest.
"""

from collections.abc import Callable, Iterable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

BURST_BYTES = 1 << 16
PUBLISH, PUBACK = 0x32, 0x40
"""First bytes in MQTT 3.1.1. The first is at QoS 1, and neither retained nor repeated."""


def publish_packet(topic: str, number: int, payload: bytes) -> bytes:
    name = topic.encode()
    size, head = 4 + len(name) + len(payload), bytearray([PUBLISH])
    while size > 127:
        size, low = divmod(size, 128)
        head.append(128 | low)
    head.append(size)
    return b"".join((head, len(name).to_bytes(2), name, number.to_bytes(2), payload))


def packet_body(data: bytes, start: int) -> tuple[int, int] | None:
    """Where the body of the packet at `start` begins and ends, if all of it is there."""
    size = 0
    for place, byte in enumerate(data[start + 1 : start + 5]):
        size |= (byte & 127) << 7 * place
        if byte < 128:
            first = start + place + 2
            return (first, first + size) if first + size <= len(data) else None
    return None


class BurstClient(Client):
    on_burst_end: Callable[[], None] | None = None
    """Called once all that has arrived has been handed on."""
    on_plain_message: Callable[[bytes, bytes], None] | None = None
    """If set, it gets the topic and payload of most messages, in place of `on_message`."""
    _unread, _read_to, _unsent = b"", 0, b""

    def publish_all(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """At QoS 1, but nothing is kept to be sent again on another connection."""
        burst = bytearray()
        for topic, payload in messages:
            burst += publish_packet(topic, self._mid_generate(), payload)
            if len(burst) >= BURST_BYTES:
                self._packet_queue(PUBLISH, burst, 0, 1)
                burst = bytearray()
        if burst:
            self._packet_queue(PUBLISH, burst, 0, 1)

    def drop_buffers(self) -> None:
        """For a new connection."""
        self._unread, self._read_to, self._unsent = b"", 0, b""

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        code = super().loop_read(max_packets)
        while not code and self._read_to < len(self._unread):
            code = super().loop_read(max_packets)
        if self.on_burst_end:
            self.on_burst_end()
        return code

    def _packet_read(self) -> MQTTErrorCode:
        if self.on_plain_message and not self._in_packet["command"]:
            self._take_plain_packets(self.on_plain_message)
        return super()._packet_read()

    def _take_plain_packets(self, handle: Callable[[bytes, bytes], None]) -> None:
        """Up to the first that is cut off, or of another kind."""
        data, acks = self._unread, bytearray()
        while body := packet_body(data, self._read_to):
            kind, (first, stop) = data[self._read_to], body
            field = int.from_bytes(data[first : first + 2])  # A topic's length, or the number that is acked.
            if kind == PUBLISH and (after := first + 2 + field) + 2 <= stop:
                acks += bytes((PUBACK, 2)) + data[after : after + 2]
                handle(data[first + 2 : after], data[after + 2 : stop])
            elif kind != PUBACK or field in self._out_messages:
                break
            self._read_to = stop
        if acks:
            self._packet_queue(PUBACK, acks, 0, 1)

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._read_to == len(self._unread):
            if self._unread and bufsize == 1:
                # Between bursts paho must get its turn to write, and to see to its keep-alive.
                self._unread, self._read_to = b"", 0
                raise BlockingIOError
            self._unread, self._read_to = super()._sock_recv(max(bufsize, BURST_BYTES)), 0
        data = self._unread[self._read_to : self._read_to + bufsize]
        self._read_to += len(data)
        return data

    def _sock_send(self, buf: Any) -> int:
        """Bytes wait only while a packet is queued behind them, whose turn then sends them."""
        if self._out_packet and len(self._unsent) + len(buf) < BURST_BYTES:
            self._unsent += buf
            return len(buf)
        while self._unsent:
            self._unsent = self._unsent[super()._sock_send(self._unsent) :]
        return super()._sock_send(buf)
