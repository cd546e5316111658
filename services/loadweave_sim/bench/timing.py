"""Time `loadweave run` as a user meets it: from the start of the command to the result file."""

import subprocess
import sys
import tempfile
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


def timed_run(scenario: Path, *flags: str) -> Timed:
    with tempfile.TemporaryDirectory(prefix="loadweave-bench-") as folder:
        out, log = Path(folder) / "result.json", Path(folder) / "log"
        command = [
            sys.executable,
            "-m",
            "loadweave_sim",
            "run",
            "--out",
            str(out),
            *flags,
            "--",
            str(scenario),
        ]
        with log.open("wb") as file:
            started, peak = time.perf_counter(), 0
            with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=file) as process:
                while process.poll() is None:
                    peak = max(peak, _resident_bytes(process))
                    with suppress(psutil.TimeoutExpired):
                        process.wait(SAMPLE_S)
            seconds = time.perf_counter() - started
        if not out.exists():
            raise LoadweaveError(f"{scenario}: the run failed: {log.read_text().strip()}")
        result = orjson.loads(out.read_bytes())
    result["homes"] = len(result.pop("households"))
    return Timed(result, seconds, peak / 1e6)


def _resident_bytes(parent: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for process in (parent, *parent.children(recursive=True)):
            total += process.memory_info().rss
    return total
