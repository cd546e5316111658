"""How processes end: cleanly on SIGTERM, and never later than the process that started them."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

from loadweave.forking import LIFELINE, Forked

GRACE_S = 5.0


def spawn(
    arguments: Sequence[str], *, env: Mapping[str, str] | None = None, **options: Any
) -> subprocess.Popen[Any]:
    """Starts `python ARGUMENTS` with `env` added to the environment. `options` are Popen's.

    The child's standard input is a pipe that closes when this process ends, however it ends, or drops the
    returned object. The child must call `follow_parent`. Ctrl-C reaches only the parent, which stops it.
    """
    return subprocess.Popen(
        [sys.executable, *arguments],
        env={**os.environ, **(env or {}), LIFELINE: "1"},
        stdin=subprocess.PIPE,
        start_new_session=True,
        **options,
    )


def stop(*children: subprocess.Popen[Any] | Forked) -> None:
    """Ends the children together, by force if they take longer than the grace period."""
    for child in children:
        child.terminate()
    deadline = time.monotonic() + GRACE_S
    for child in children:
        try:
            child.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
        if child.stdin:
            child.stdin.close()


def follow_parent() -> None:
    """In a child of `spawn`, turns the parent's end into a SIGTERM. Elsewhere it does nothing."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_S)
        os._exit(1)

    if os.environ.pop(LIFELINE, None):
        threading.Thread(target=watch, name="lifeline", daemon=True).start()


def stop_signal() -> threading.Event:
    """An event that SIGTERM or Ctrl-C sets from now on. Call it from the main thread."""
    stopping = threading.Event()

    def handle(*_: object) -> None:
        # The handler interrupts the main thread, which may be holding the event's lock.
        threading.Thread(target=stopping.set).start()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handle)
    return stopping
