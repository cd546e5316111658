"""The profiles nearest to given ones that keep a network's limits, whether or not homes can give them."""

import numpy as np

from loadweave.model import Floats
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.places import Places
from loadweave_aggregator.algorithms.weave.scale import Scale
from loadweave_aggregator.network.weights import Area, Weights

SWEEPS = 3
"""Each takes the areas, the wide places and the market in turn, from a fresh power flow."""
MOST_STEPS, STEPS_AT_ONCE = 400, 20
PRECISION = 1e-5
"""As a part of a home's load."""


class Projection:
    """Dykstra's method. Its prices carry over from one call to the next."""

    def __init__(self, places: Places, scale: Scale) -> None:
        self._places, self._scale = places, scale
        self._prices = np.zeros((0, scale.slots))
        """By place and slot."""
        self._market_prices = np.zeros(scale.slots)
        """What the square cost adds to `c1`."""

    def nearest(self, wanted_kw: Floats, near_kw: Floats, slope: float, margin_kw: Floats) -> Floats:
        """Each kW that a home is moved costs `slope` more per kWh. `near_kw` is a guess at the answer.

        `margin_kw` is left free, by place and slot, beside the usual margin.
        """
        scale, curvature = self._scale, 2 * self._places.supply.c2 * self._scale.slot_hours
        for _ in range(SWEEPS):
            weights, offset_kw = self._places.linear(near_kw)[1]
            self._prices = by_place(self._prices, len(offset_kw))
            usual_kw = tuning.TANGENT_MARGIN * scale.home_kw * np.maximum(weights.sizes, 1.0)[:, None]
            offset_kw = offset_kw + usual_kw + by_place(margin_kw, len(offset_kw))
            near_kw = wanted_kw - (weights.home_prices(self._prices) + self._market_prices) / slope
            change = curvature * near_kw.sum(axis=0) - self._market_prices
            change /= 1 + curvature * scale.homes / slope
            self._market_prices += change
            near_kw -= change / slope
            for area in [*weights.areas, Area(np.arange(scale.homes), weights.wide)]:
                near_kw[area.homes] -= self._shift_kw(weights, area, near_kw, offset_kw, slope)
        return near_kw

    def _shift_kw(
        self, weights: Weights, area: Area, net_kw: Floats, offset_kw: Floats, slope: float
    ) -> Floats:
        """Sets the area's prices anew. Returns how far that moves its homes."""
        matrix, was_kw = weights.dense(area.homes, area.places), self._prices[area.places] / slope
        gram = matrix.T @ matrix
        past_kw = matrix.T @ net_kw[area.homes] + offset_kw[area.places] + gram @ was_kw
        most_kw, precision_kw = self._scale.excess_price / slope, PRECISION * self._scale.home_kw
        now_kw = _multipliers(gram, past_kw, was_kw, most_kw, precision_kw)
        self._prices[area.places] = now_kw * slope
        return matrix @ (now_kw - was_kw)


def by_place(values: Floats, places: int) -> Floats:
    """With zeros for the places that the network has gained since."""
    return np.pad(values, ((0, places - len(values)), (0, 0)))


def _multipliers(gram: Floats, past_kw: Floats, start: Floats, most: float, precision: float) -> Floats:
    """For each slot, the y in [0, most] that minimises y·gram·y/2 − past_kw·y: FISTA with restarts."""
    rate = 1 / np.maximum(np.abs(gram).sum(axis=1, keepdims=True), 1e-9)
    now, ahead, run = start, start, np.zeros(start.shape[1])
    for step in range(MOST_STEPS):
        new = np.clip(ahead + rate * (past_kw - gram @ ahead), 0.0, most)
        if step % STEPS_AT_ONCE == 0 and np.all(np.abs(new - ahead) < precision * rate):
            return new
        run = np.where(((ahead - new) * (new - now) / rate).sum(axis=0) > 0, 0, run + 1)
        now, ahead = new, new + run / (run + 3) * (new - now)
    return now
