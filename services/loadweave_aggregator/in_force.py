"""What is in force: for each home and moment, the newest plan that it has confirmed and still holds."""

from collections.abc import Iterable, Sequence

import numpy as np

from loadweave.horizon import Horizon
from loadweave.model import Floats, Ints
from loadweave_aggregator.store.records import Entry

WHOLE = 1 - 1e-9
OFF_PLAN_KW, OFF_PLAN_SHARE = 1.0, 0.25
"""A slot is missed by more than both. A kettle in an hour's mean is far less."""


class InForce:
    def __init__(self, entries: Iterable[Entry], ids: Sequence[str], horizon: Horizon) -> None:
        """`entries` come the newest first. They are read only while some home has a moment with no plan."""
        self._edges = horizon.edges()
        self._sum_kw, self._covered = np.zeros((2, len(ids), horizon.slots))
        self.in_doubt = np.zeros(len(ids), dtype=bool)
        """The homes that may be following something else, having not answered a commit or a recall."""
        # The horizon is cut wherever a plan begins or ends. In each piece a home has one plan, or none.
        self._cuts, self._open = self._edges[[0, -1]], np.ones((len(ids), 1), dtype=bool)
        for entry in entries:
            self._add(entry, np.array([entry.row_of.get(id, -1) for id in ids], dtype=np.int64))
            if not self._open.any():
                break

    @property
    def net_kw(self) -> Floats:
        """By home and slot. It is NaN unless plans cover the whole slot."""
        return np.where(self._covered >= WHOLE, self._sum_kw, np.nan)

    def _add(self, entry: Entry, rows: np.ndarray) -> None:
        own_edges = entry.horizon.edges()
        cuts = np.union1d(self._cuts, own_edges[[0, -1]].clip(self._edges[0], self._edges[-1]))
        self._open, self._cuts = self._open[:, np.searchsorted(self._cuts, cuts[:-1], "right") - 1], cuts
        held, in_doubt = entry.held[rows] & (rows >= 0), entry.in_doubt[rows] & (rows >= 0)
        for piece in np.flatnonzero((cuts[:-1] >= own_edges[0]) & (cuts[1:] <= own_edges[-1])):
            self.in_doubt |= self._open[:, piece] & in_doubt
            homes = np.flatnonzero(self._open[:, piece] & held)
            if len(homes):
                edges = self._edges.clip(*cuts[piece : piece + 2])
                overlap_s = np.minimum(own_edges[1:, None], edges[1:]) - np.maximum(
                    own_edges[:-1, None], edges[:-1]
                )
                shares = overlap_s.clip(0) / np.diff(self._edges)
                self._sum_kw[homes] += entry.net_kw[rows[homes]] @ shares
                self._covered[homes] += shares.sum(axis=0)
                self._open[homes, piece] = False


def total_kw(net_kw: Floats) -> Floats:
    """By slot, the sum over the homes that have a value. NaN where none has."""
    return np.where(np.isfinite(net_kw).any(axis=0), np.nansum(net_kw, axis=0), np.nan)


def off_plan(planned_kw: Floats, metered_kw: Floats) -> Ints:
    """The homes that are far from their plan in three slots or more, and in half of those that have both."""
    known = np.isfinite(planned_kw + metered_kw)
    missed = (
        np.abs(metered_kw - planned_kw) > np.maximum(OFF_PLAN_KW, OFF_PLAN_SHARE * np.abs(planned_kw))
    ).sum(axis=1)
    return np.flatnonzero((missed >= 3) & (2 * missed >= known.sum(axis=1)))
