"""Rounds that move continuous power and leave on/off choices as they are: ADMM with a firm pull."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.search import Search


def polish(search: Search, limits: Limits, stiffening: float) -> Iterator[Signal]:
    """Each round is anchored at the best mix of the current schedule and the replies since."""
    scale, start = search.scale, search.current
    rounds = [start.choice]
    level = max(float(np.median(np.abs(search.prices))) / scale.price, 1.0)
    boost, was_kw = np.ones(len(limits.slot)), np.zeros(len(limits.slot))
    for pull in level * np.array(tuning.POLISHING_PULLS):
        stiffness = stiffening * pull * scale.price / limits.size_kw(scale)
        limits = replace(limits, stiffness=boost * stiffness)
        near_kw = search.pool.chosen(rounds[-1])[0]
        mix, _ = search.mix(np.array(rounds), limits, tuning.PRECISION[0], near_kw)
        limits, past_kw = replace(limits, multiplier=mix.row_prices), limits.past_kw(mix.load_kw)
        boost *= np.where((was_kw > 0) & (past_kw > tuning.RELENTING * was_kw), tuning.STIFFENING, 1.0)
        was_kw, proximal = past_kw, 2 * search.supply.c2 + pull * scale.slope
        prices, shadow_prices = search.prices_of(mix)
        own = shadow_prices.by_home if shadow_prices else None
        yield Signal(prices, proximal=proximal, anchor_kw=mix.net_kw, effort=search.effort, own_prices=own)
        latest = search.latest()
        search.swap(latest, limits, tuning.QUICK_SWAPS)
        search.current = latest
        if np.allclose(latest.total_kw, start.total_kw):
            return  # No home has power to move.
        rounds.append(latest.choice)
