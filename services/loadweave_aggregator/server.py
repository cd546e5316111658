"""Serves the API and drives runs until the process is told to stop."""

import logging
import os
import signal
import socket
import threading
from types import FrameType

import uvicorn

from loadweave import lifetime
from loadweave.errors import LoadweaveError
from loadweave_aggregator.api.app import create_app
from loadweave_aggregator.service import Service
from loadweave_aggregator.settings import Settings

LEAVE_WITHIN_S = 4.0

log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        app = create_app(service)
        options = {"log_config": None, "access_log": False, "timeout_graceful_shutdown": 2}
        super().__init__(uvicorn.Config(app, ws="none", lifespan="off", **options))  # type: ignore[arg-type]
        self._changes = service.changes

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        _leave_soon()
        super().handle_exit(sig, frame)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._changes.close()
        await super().shutdown(sockets)


def _leave_soon() -> None:
    """A database that hangs holds up threads that no one can stop. Nothing is lost: a run resumes."""
    timer = threading.Timer(LEAVE_WITHIN_S, os._exit, [0])
    timer.daemon = True
    timer.start()


def serve(settings: Settings) -> None:
    # While it waits for the database. As a container's first process it would otherwise ignore the signal.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    with _listen(settings.host, settings.port) as listener, Service(settings) as service:
        server = _Server(service)
        host, port = listener.getsockname()[:2]
        log.info("listening", extra={"host": host, "port": port, "data": settings.data})
        # uvicorn raises the signal again once it has stopped, which must not keep the lease from its release.
        if threading.current_thread() is threading.main_thread():
            lifetime.stop_signal()
        server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise LoadweaveError(f"cannot listen on {host} port {port}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
