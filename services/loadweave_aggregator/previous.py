"""Moves an earlier run's plan onto another run's homes and slots."""

from collections.abc import Sequence

import numpy as np

from loadweave.horizon import DAY_S, Horizon
from loadweave.model import Floats, Ints
from loadweave.problem import Problem
from loadweave_aggregator.algorithms.base import WarmStart


def carry_over(
    net_kw: Floats, old_ids: Sequence[str], old: Horizon, ids: Sequence[str], new: Horizon
) -> Floats:
    """Mean power in each new slot. It is NaN for a new home, and where `old` does not cover the slot."""
    rows = _rows(old_ids, ids)
    return np.where(rows[:, None] >= 0, _slot_means(net_kw, old, new)[rows], np.nan)


def warm_start(
    plan: WarmStart, old_ids: Sequence[str], old: Problem, ids: Sequence[str], new: Problem
) -> WarmStart:
    """The plan of one problem as the start of another. A new home gets the fleet's mean.

    Of the prices, only what congestion added to `c1` is kept, since `c1` itself may have changed.
    """

    def moved(values: Floats) -> Floats:
        means = _slot_means(values, old.horizon, new.horizon)
        return np.where(np.isnan(means), values[..., _alike_slots(old.horizon, new.horizon)], means)

    net_kw = np.vstack([plan.net_kw, plan.net_kw.mean(axis=0)])[_rows(old_ids, ids)]
    return WarmStart(new.supply().c1 + moved(plan.prices - old.supply().c1), moved(net_kw))


def _rows(old_ids: Sequence[str], ids: Sequence[str]) -> Ints:
    """Where each home was, or -1."""
    row_of = {id: row for row, id in enumerate(old_ids)}
    return np.array([row_of.get(id, -1) for id in ids])


def _slot_means(values: Floats, old: Horizon, new: Horizon) -> Floats:
    old_edges, edges = old.edges()[:, None], new.edges()
    overlap_s = np.minimum(old_edges[1:], edges[1:]) - np.maximum(old_edges[:-1], edges[:-1])
    means = values @ (overlap_s.clip(0) / new.step.total_seconds())
    means[..., (edges[:-1] < old_edges[0]) | (edges[1:] > old_edges[-1])] = np.nan
    return means


def _alike_slots(old: Horizon, new: Horizon) -> Ints:
    """For each new slot, the old one at the same time on the nearest day, or else just the nearest."""
    edges = old.edges()
    middles = new.edges()[:-1] + new.step.total_seconds() / 2
    days = np.ceil((middles - edges[-1]) / DAY_S).clip(min=0) + np.floor((middles - edges[0]) / DAY_S).clip(
        max=0
    )
    shifted = middles - days * DAY_S
    times = np.where((edges[0] <= shifted) & (shifted <= edges[-1]), shifted, middles)
    return (np.searchsorted(edges, times, "right") - 1).clip(0, old.slots - 1)
