"""Warnings about input that was read all the same. They are logged, and a caller can collect them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from loadweave.model import Floats

PER_MWH_ABOVE = 10.0
"""Per kWh, in euros, dollars, pounds or kronor. Only a spike passes it, and a spike moves no median."""

log = logging.getLogger(__name__)
_collected: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


def warn(message: str) -> None:
    found = _collected.get()
    if found is not None:
        if message in found:
            return
        found.append(message)
    log.warning("%s", message)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """The warnings that this thread gives inside the block."""
    found: list[str] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


def price_doubt(per_kwh: Floats) -> str | None:
    """What to say of prices that are too high to be per kWh."""
    known = per_kwh[~np.isnan(per_kwh)]
    if not len(known) or (typical := float(np.median(np.abs(known)))) <= PER_MWH_ABOVE:
        return None
    return (
        f"a typical price is {typical:.4g} per kWh, which looks like a price per MWh or in cents "
        "(in a currency such as the yen it may be right)"
    )
