"""Time `loadweave run` as a user meets it: from the start of the command to the result file."""

import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson
import psutil

from loadweave.errors import LoadweaveError

SAMPLE_S = 0.1


@dataclass(frozen=True)
class Timed:
    result: dict[str, Any]
    """Without its households."""
    seconds: float
    memory_mb: float
    """The highest sampled sum of all its processes' resident memory. Shared pages count in each."""


def timed_run(scenario: Path, *flags: str, program: Path | None = None) -> Timed:
    """`program` is the `loadweave` command of another installation."""
    with tempfile.TemporaryDirectory(prefix="loadweave-bench-") as folder:
        out, log = Path(folder) / "result.json", Path(folder) / "log"
        words = [str(program)] if program else [sys.executable, "-m", "loadweave_sim"]
        command = [*words, "run", "--out", str(out), *flags, "--", str(scenario)]
        with log.open("wb") as file:
            started, peak = time.perf_counter(), 0
            with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=file) as process:
                ended = _watch(process)
                while not ended.is_set():
                    peak = max(peak, _resident_bytes(process))
                    ended.wait(SAMPLE_S)
            seconds = time.perf_counter() - started
        if not out.exists():
            raise LoadweaveError(f"{scenario}: the run failed: {log.read_text().strip()}")
        result = orjson.loads(out.read_bytes())
    result["homes"] = len(result.pop("households"))
    return Timed(result, seconds, peak / 1e6)


def _watch(process: psutil.Popen) -> threading.Event:
    """A wait with a timeout polls, and would notice the end late."""
    ended = threading.Event()

    def wait() -> None:
        process.communicate()
        ended.set()

    threading.Thread(target=wait, daemon=True).start()
    return ended


def _resident_bytes(parent: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for process in (parent, *parent.children(recursive=True)):
            total += process.memory_info().rss
    return total
