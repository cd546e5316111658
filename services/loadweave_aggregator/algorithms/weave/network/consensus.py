"""ADMM between the homes and the network, under a pull that grows until the two agree.

Where one home alone can pass a limit, or easing one phase strains another, a few replies to mix are too few.
Here each home is pulled towards its part of the nearest profiles that keep all limits at once.
"""

from collections.abc import Iterator

import numpy as np

from loadweave.model import Floats
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.network.projection import Projection, by_place
from loadweave_aggregator.algorithms.weave.network.search import NetworkSearch


def consensus(search: NetworkSearch, target_kw: Floats, last_round: int) -> Iterator[Signal]:
    """Starts from a mix and its prices. Ends once every area has been within its limits, or gives up."""
    scale, supply, firmest = search.scale, search.supply, tuning.CONSENSUS_FIRMEST
    projection, own_prices = Projection(search.places, scale), search.home_prices - supply.c1
    margin_kw, done = np.zeros((0, scale.slots)), np.zeros(scale.homes, dtype=bool)
    for pull in _pulls(last_round - search.pool.rounds):
        proximal, is_firm = np.full(scale.slots, pull * scale.slope), pull >= firmest
        yield Signal(
            supply.c1, proximal=proximal, anchor_kw=target_kw, effort=search.effort, own_prices=own_prices
        )
        latest, rows = search.latest(), Limits.none().unseen(search.network, scale)
        search.swap(latest, rows.for_rounding(scale).stiffened(firmest), tuning.QUICK_SWAPS * is_firm)
        search.note_gain()  # Its gain comes at the end.
        done |= search.within_limits(latest)
        best = search.best
        if done.all() or (
            is_firm and best.feasible and best.objective <= latest.objective + tuning.ROUGH * scale.money
        ):
            return
        if is_firm:
            # A slight excess would take long to add up to an appliance's step, so its limit is drawn in too.
            excess_kw = latest.excess_kw[1:]
            margin_kw = by_place(margin_kw, len(excess_kw))
            margin_kw = np.where(excess_kw > 0, margin_kw + excess_kw, tuning.STALLED * margin_kw)
            margin_kw = np.minimum(margin_kw, tuning.CONSENSUS_MARGIN * scale.home_kw)
        slope = pull * scale.slope * scale.slot_hours
        wanted_kw = target_kw + tuning.OVER_RELAXATION * (search.pool.net_kw[-1] - target_kw)
        wanted_kw += own_prices / slope
        target_kw = projection.nearest(wanted_kw, target_kw, slope, margin_kw)
        own_prices = (wanted_kw - target_kw) * slope


def _pulls(rounds_left: int) -> Iterator[float]:
    """Each fresh start keeps the prices and margins, which then outweigh the pull and move an appliance."""
    span = tuning.CONSENSUS_FIRMEST / tuning.CONSENSUS_STARTS[0]
    growth = max(tuning.CONSENSUS_GROWTH, span ** (1 / max(tuning.CONSENSUS_SHARE * rounds_left, 1)))
    for pull in tuning.CONSENSUS_STARTS:
        while pull < tuning.CONSENSUS_FIRMEST:
            yield pull
            pull *= growth
        yield from [tuning.CONSENSUS_FIRMEST] * tuning.CONSENSUS_FIRM_ROUNDS
