"""Returns freed memory to the system."""

import ctypes
import sys


def give_back() -> None:
    """glibc keeps freed arrays for later ones, but Python's small objects cannot use that room."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
