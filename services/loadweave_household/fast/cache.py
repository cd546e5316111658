"""Where compiled kernels are kept, so that a machine compiles them once."""

import hashlib
import os
import platform
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import llvmlite

from loadweave import lifetime, limits
from loadweave.atomic import write_atomically
from loadweave.errors import LoadweaveError

NOTICE = "Compiling the fast solver for this machine. This happens once, and takes a minute or two."


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        return platform.machine()
    return next((line for line in lines if line.startswith(("flags", "Features"))), platform.machine())


@cache
def kernel_directory() -> Path:
    """A folder for this very source, compiler and processor."""
    checked = os.environ.get("NUMBA_BOUNDSCHECK")
    digest = hashlib.sha256(f"{sys.platform} {llvmlite.__version__} {_processor()} {checked}".encode())
    package = Path(__file__).parent
    # The kernels take sizes and tolerances from the three outside their package.
    shared = [package.parent / "tasks.py", package.parent / "fields.py", Path(limits.__file__)]
    for source in [*sorted(package.glob("*.py")), *shared]:
        digest.update(source.read_bytes())
    return Path(os.environ.get("LOADWEAVE_CACHE_DIR") or _user_cache()) / f"kernels-{digest.hexdigest()[:16]}"


def _user_cache() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("loadweave")


def kernel_file() -> Path:
    return kernel_directory() / "kernels.bin"


def is_compiled() -> bool:
    """Damaged machine code could crash the process that loads it, so it is checked first."""
    try:
        return (kernel_directory() / "done").read_bytes() == _mark()
    except OSError:
        return False


def ensure_compiled(notify: Callable[[str], None]) -> None:
    """Compile unless that is done. Of processes that start together, one compiles and the others wait."""
    if is_compiled():
        return
    from filelock import FileLock

    try:
        kernel_directory().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot keep compiled kernels ({error}); set LOADWEAVE_CACHE_DIR") from error
    notify(NOTICE)
    with FileLock(kernel_directory() / "lock"):
        if not is_compiled():
            write_atomically(kernel_file(), _compile(), mode=0o644)
            write_atomically(kernel_directory() / "done", _mark(), mode=0o644)


def _compile() -> bytes:
    """In a process of its own, which gives the compiler's memory back when it ends."""
    words = ["-P", "-m", "loadweave_household.fast.machine_code"]
    # Numba would optimise each kernel again with every kernel above it. The whole is optimised once instead.
    with lifetime.spawn(words, env={"NUMBA_OPT": "0"}, stdout=subprocess.PIPE) as child:
        built = child.stdout.read() if child.stdout else b""
        if child.wait():
            raise LoadweaveError(f"the fast solver could not be compiled: status {child.returncode}")
    return built


def _mark() -> bytes:
    return hashlib.sha256(kernel_file().read_bytes()).hexdigest().encode()
