"""Moves an earlier run's profiles onto another run's homes and slots."""

from collections.abc import Sequence

import numpy as np

from loadweave.horizon import Horizon
from loadweave.model import Floats


def carry_over(
    net_kw: Floats, old_ids: Sequence[str], old: Horizon, ids: Sequence[str], new: Horizon
) -> Floats:
    """Mean power in each new slot. It is NaN for a new home, and where `old` does not cover the slot."""
    old_edges, edges = old.edges()[:, None], new.edges()
    overlap_s = np.minimum(old_edges[1:], edges[1:]) - np.maximum(old_edges[:-1], edges[:-1])
    moved_kw = net_kw @ (overlap_s.clip(0) / new.step.total_seconds())
    moved_kw[:, (edges[:-1] < old_edges[0]) | (edges[1:] > old_edges[-1])] = np.nan
    row_of = {id: row for row, id in enumerate(old_ids)}
    rows = np.array([row_of.get(id, -1) for id in ids])
    return np.where(rows[:, None] >= 0, moved_kw[rows], np.nan)
