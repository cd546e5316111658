"""A TCP relay on loopback between one client and a broker, which a test can cut or make deaf."""

import socket
import threading
from contextlib import suppress
from dataclasses import replace


class Cable:
    def __init__(self, port):
        self._port, self._sockets = port, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.is_cut = False
        self.swallows = None
        """From the first bytes towards the broker that hold this, the connection carries none that way."""
        self.swallowed = threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def through(self, endpoint):
        return replace(endpoint, port=self._listener.getsockname()[1])

    def cut(self):
        self.is_cut = True
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self.is_cut, self.swallows = False, None

    def close(self):
        self.cut()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if self.is_cut:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += [near, far]
                for source, sink in ((near, far), (far, near)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(
                        target=self._carry, args=(source, sink, source is near), daemon=True
                    ).start()

    def _carry(self, source, sink, upwards):
        deaf = False
        with suppress(OSError), source:
            while data := source.recv(1 << 16):
                if upwards and self.swallows and self.swallows in data:
                    deaf = True
                    self.swallowed.set()
                if not deaf:
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
