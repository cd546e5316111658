"""Signals that ask each home for its best response to all the others in a schedule."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadweave.model import Bools, Floats
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.scale import Scale
from loadweave_aggregator.algorithms.weave.schedule import Schedule
from loadweave_aggregator.algorithms.weave.search import Search

UNLIMITED_KW = 1e9


def best_response(search: Search, schedule: Schedule, allowance_kw: Floats | float = 0.0) -> Signal:
    """At the market's true cost, and within the room that the others leave. That may be negative."""
    supply, total_kw = search.supply, schedule.total_kw
    up_kw = np.minimum(supply.high_kw + allowance_kw - total_kw, UNLIMITED_KW)
    down_kw = np.minimum(total_kw + allowance_kw - supply.low_kw, UNLIMITED_KW)
    return Signal(
        prices=supply.marginal(total_kw),
        proximal=2 * supply.c2,
        anchor_kw=search.pool.chosen(schedule.choice)[0],
        room_up_kw=up_kw if supply.limited else None,
        room_down_kw=down_kw if supply.limited else None,
        effort=search.effort,
    )


def opened(search: Search, signal: Signal, slots: Bools, own_prices: Floats) -> Signal:
    """A `best_response` in which some slots have no room to keep, and each home pays its own price there.

    Such a price travels as a shift of the home's anchor, under a pull too faint to hold anything back.
    """
    assert signal.proximal is not None and signal.anchor_kw is not None
    assert signal.room_up_kw is not None and signal.room_down_kw is not None
    scale = search.scale
    proximal = signal.proximal + faint_pull(scale, own_prices)
    return replace(
        signal,
        proximal=np.where(slots, proximal, signal.proximal),
        anchor_kw=signal.anchor_kw - slots * own_prices / (proximal * scale.slot_hours),
        room_up_kw=np.where(slots, UNLIMITED_KW, signal.room_up_kw),
        room_down_kw=np.where(slots, UNLIMITED_KW, signal.room_down_kw),
    )


def faint_pull(scale: Scale, own_prices: Floats) -> float:
    return tuning.FAINT_PULL * scale.slope * (1 + float(np.abs(own_prices).mean()) / scale.price)


def fill(search: Search) -> Iterator[Signal]:
    """One round in which homes may use up the room that the best schedule leaves."""
    best, supply, scale = search.best, search.supply, search.scale
    yield best_response(search, best, best.excess_kw[0])
    limits = Limits.of(supply, search.prices - supply.marginal(best.total_kw), 1.0, scale.excess_price)
    search.swap(best, limits.for_rounding(scale).stiffened(tuning.STIFFENING**2), tuning.THOROUGH_SWAPS)
