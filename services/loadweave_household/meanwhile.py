"""Compiling in the background, while a lone home's first plans come from the exact solver."""

import logging
import threading

from loadweave.errors import LoadweaveError
from loadweave_household.fast.cache import ensure_compiled, is_compiled

log = logging.getLogger(__name__)
_compiling = threading.Event()


def compile_meanwhile() -> None:
    """Returns at once."""
    if not is_compiled():
        _compiling.set()
        threading.Thread(target=_compile, name="compiler", daemon=True).start()


def is_compiling() -> bool:
    return _compiling.is_set()


def _compile() -> None:
    try:
        ensure_compiled(lambda notice: log.warning(f"{notice} Until then the exact solver plans."))
    except (OSError, LoadweaveError) as error:
        log.error("the exact solver goes on planning", extra={"why": str(error)})
    else:
        log.info("the fast solver is ready")
        _compiling.clear()
