"""Means over slots, so that energy is kept whatever the steps of the source."""

from collections.abc import Callable

import numpy as np

from loadweave.model import Floats


def slot_means(edges: Floats, breaks: Floats, value_at: Callable[[Floats], Floats]) -> Floats:
    """The mean between each pair of `edges` of a function of time that changes only at `breaks`."""
    cuts = np.union1d(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])])
    values = value_at((cuts[:-1] + cuts[1:]) / 2)
    firsts = np.searchsorted(cuts, edges)
    # Summing departures from each slot's first value leaves a constant stretch free of rounding.
    base = values[firsts[:-1]]
    departures = (values - np.repeat(base, np.diff(firsts))) * np.diff(cuts)
    return base + np.add.reduceat(departures, firsts[:-1]) / np.diff(edges)
