"""A network's mix: under the limits that are near, and in parts wherever nothing couples them."""

from dataclasses import replace

import numpy as np

from loadweave.market import Supply
from loadweave.model import Bools, Floats
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix, mix_of, mix_under
from loadweave_aggregator.algorithms.weave.places import Linear
from loadweave_aggregator.algorithms.weave.scale import Scale


def mix_in_parts(
    rows: Limits,
    supply: Supply,
    scale: Scale,
    replies: tuple[Floats, Floats],
    tolerance: float,
    near: tuple[Floats, Linear],
) -> Mix:
    """`replies` are net power and discomfort. `near` is a guess at the loads, and their model there."""
    (net_kw, discomfort), (load_kw, linear) = replies, near
    near_from_kw = rows.onset_kw - tuning.NEARLY_REACHED * rows.size_kw(scale)
    used = (rows.multiplier > tuning.ROUGH * scale.price) | (rows.load_kw(load_kw) > near_from_kw)
    if supply.c2.any() or len(linear.weights.wide):
        return _mix_under_few(rows, supply, net_kw, discomfort, tolerance, linear, used, near_from_kw)
    weights, row_prices = np.empty(discomfort.shape), np.zeros(len(used))
    for part, own_weights in linear.weights.parts:
        own = np.flatnonzero(np.isin(rows.place - 1, part.places))
        mix = _mix_under_few(
            replace(rows.only(own), place=np.searchsorted(part.places, rows.place[own] - 1) + 1),
            supply,
            net_kw.take(part.homes, axis=1),
            discomfort.take(part.homes, axis=1),
            tolerance * len(part.homes) / scale.homes,
            Linear(own_weights, linear.offset_kw[part.places]),
            used[own],
            near_from_kw[own],
        )
        weights[:, part.homes], row_prices[own] = mix.weights, mix.row_prices
    return mix_of(rows, supply, net_kw, discomfort, weights, row_prices, linear)


def _mix_under_few(
    rows: Limits,
    supply: Supply,
    net_kw: Floats,
    discomfort: Floats,
    tolerance: float,
    linear: Linear,
    used: Bools,
    near_from_kw: Floats,
) -> Mix:
    """Under the rows that are `used`, and again if it then passes others by more than those."""
    while True:
        mix = mix_under(rows, supply, net_kw, discomfort, tolerance, linear, used)
        past_kw = rows.past_kw(mix.load_kw)
        if past_kw[~used].max(initial=0.0) <= past_kw[used].max(initial=0.0):
            return mix
        used = used | (rows.load_kw(mix.load_kw) > near_from_kw)
