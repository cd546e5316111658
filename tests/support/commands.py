"""The `loadweave` command as a user runs it."""

import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from loadweave_household.fast.cache import ensure_compiled

CASES = Path(__file__).parents[1] / "cases"
PAPER_10 = CASES / "paper-10.json"


@contextmanager
def started(*arguments, **options):
    ensure_compiled(print)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen(
        [sys.executable, "-m", "loadweave_sim", *map(str, arguments)], **pipes | options
    ) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def child(process, command):
    return next(each for each in process.children() if command in [each.name(), *each.cmdline()])


def all_ended(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(alive, processes))
