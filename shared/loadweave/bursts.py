"""An MQTT client that reads and writes many packets with one system call.

Left to itself paho takes five calls to read a packet and two to write one, and each lets another thread
take the interpreter. With thousands of small messages in a round, that was most of the hub's work.
"""

from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

BURST_BYTES = 1 << 16


class BurstClient(Client):
    on_burst_end: Callable[[], None] | None = None
    """Called once all that has arrived has been handed on."""
    _unread, _read_to, _unsent = b"", 0, b""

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
