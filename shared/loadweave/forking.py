"""Children that start as copies of this process, and so need not import what it has imported."""

import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

LIFELINE = "LOADWEAVE_LIFELINE"


def is_safe() -> bool:
    """A copy would inherit another thread's locks, and not the thread that releases them."""
    return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1


class Forked:
    """Like a child of `lifetime.spawn`, whose output goes to `log`. `main` gives its exit status."""

    def __init__(self, name: str, main: Callable[[], int], env: Mapping[str, str], log: Path) -> None:
        self._name, self._ended = name, threading.Event()
        self.returncode: int | None = None
        sys.stdout.flush()
        sys.stderr.flush()
        with log.open("wb") as output:
            theirs, ours = os.pipe()
            self.pid = os.fork()
            if not self.pid:
                _become(name, main, env, theirs, output.fileno())
        os.close(theirs)
        self.stdin = open(ours, "wb")  # noqa: SIM115
        self._reaping = threading.Lock()

    def wait(self, timeout: float | None = None) -> int:
        if self._reaping.acquire(blocking=False):
            threading.Thread(target=self._reap, daemon=True).start()
        if not self._ended.wait(timeout):
            raise subprocess.TimeoutExpired(self._name, timeout or 0)
        return self.returncode or 0

    def terminate(self) -> None:
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def _reap(self) -> None:
        self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        self._ended.set()

    def _signal(self, number: int) -> None:
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def _become(name: str, main: Callable[[], int], env: Mapping[str, str], lifeline: int, log: int) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.setsid()
        for number, source in enumerate((lifeline, log, log)):
            os.dup2(source, number)
        # Among them are the other children's lifelines.
        os.closerange(3, max(map(int, os.listdir("/proc/self/fd"))) + 1)
        with suppress(OSError):
            Path("/proc/self/comm").write_text(name)
        os.environ.update({**env, LIFELINE: "1"})
        status = main()
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stderr.flush()
        os._exit(status)
