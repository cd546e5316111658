"""Where compiled kernels are kept, so that a machine compiles them once."""

import hashlib
import json
import os
import platform
import sys
import zlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

NOTICE = "Compiling the fast solver for this machine. This happens once, and takes about a minute."


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        return platform.machine()
    return next((line for line in lines if line.startswith(("flags", "Features"))), platform.machine())


@cache
def kernel_directory() -> Path:
    """A folder for this very build. Numba alone would miss a change in any file but the entry point's."""
    package = Path(__file__).parent
    digest = hashlib.sha256(f"{package} {sys.version} {version('numba')} {_processor()}".encode())
    for source in sorted(package.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("LOADWEAVE_CACHE_DIR") or user_cache_path("loadweave")
    return Path(root) / f"kernels-{digest.hexdigest()[:16]}"


def ensure_compiled(notify: Callable[[str], None]) -> None:
    """Compile unless that is done. Of processes that start together, one compiles and the others wait."""
    done = kernel_directory() / "done"
    if _is_whole(done):
        return
    from filelock import FileLock

    try:
        done.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot keep compiled kernels ({error}); set LOADWEAVE_CACHE_DIR") from error
    notify(NOTICE)
    with FileLock(done.with_name("lock")):
        if not _is_whole(done):
            for damaged in done.parent.rglob("*.nb[ci]") if done.exists() else ():
                damaged.unlink()
            from loadweave_household.fast.solver import load_kernels

            load_kernels()
            files = done.parent.rglob("*.nb[ci]")
            done.write_text(json.dumps({str(path.relative_to(done.parent)): _mark(path) for path in files}))


def _is_whole(done: Path) -> bool:
    """Damaged machine code could crash the process that loads it, so each file is checked first."""
    try:
        marks = json.loads(done.read_bytes())
        return all(_mark(done.parent / name) == mark for name, mark in marks.items())
    except (OSError, ValueError, AttributeError):
        return False


def _mark(path: Path) -> int:
    return zlib.crc32(path.read_bytes())
