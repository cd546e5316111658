"""Where compiled kernels are kept, so that a machine compiles them once."""

import hashlib
import os
import platform
import sys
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
    if done.exists():
        return
    from filelock import FileLock

    try:
        done.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot keep compiled kernels ({error}); set LOADWEAVE_CACHE_DIR") from error
    notify(NOTICE)
    with FileLock(done.with_name("lock")):
        if not done.exists():
            from loadweave_household.fast.solver import load_kernels

            load_kernels()
            done.touch()
