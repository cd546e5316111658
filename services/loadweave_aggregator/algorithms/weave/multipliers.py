"""The method of multipliers: how the limits' prices and stiffness move from round to round.

A limit that cannot be kept reaches the price of an excess, and stays there. The largest excess then gets a
price of its own: every limit gains a second row, an `allowance_kw` further out, and the allowance is the
least at which those rows' prices sum to no more than that price.
"""

from dataclasses import replace

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Floats
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.scale import Scale

NEARLY = 0.999
"""An interior point never quite reaches a bound."""


class Multipliers:
    def __init__(self, supply: Supply, scale: Scale, prices: Floats) -> None:
        self._scale = scale
        self._rows = Limits.of(supply, prices, self._usual_stiffness(0.0), scale.excess_price)
        self._open_kw = np.zeros(len(self._rows.slot))
        self._peak_multiplier = np.zeros(len(self._rows.slot))
        self.allowance_kw = 0.0
        self.saturated = False
        """Whether some limit is at the price of an excess."""

    def limits(self, margin: float) -> Limits:
        """The rows, drawn in by this part of the fleet's load."""
        rows = self._rows.drawn_in(margin * self._scale.fleet_kw)
        if not self.saturated:
            return rows
        bound_kw, cap = rows.bound_kw + self.allowance_kw, np.full(len(rows.slot), self._peak_price)
        return rows.joined(replace(rows, bound_kw=bound_kw, multiplier=self._peak_multiplier, cap=cap))

    @property
    def curvature(self) -> Floats:
        """How steeply each slot's price rises with one home's energy.

        A limit that has stiffened counts only by half, geometrically: it may be waiting for an appliance.
        """
        rows, scale = self._rows, self._scale
        stiffness = np.sqrt(rows.stiffness * self._usual_stiffness(rows.multiplier + self._peak_multiplier))
        pressed = rows.by_slot(stiffness * (rows.multiplier > tuning.ROUGH * scale.price), scale.slots)
        return np.maximum(pressed, self._usual_stiffness(0.0) if len(rows.slot) else 0.0) / scale.slot_hours

    def update(self, mix: Mix, scale: Scale) -> None:
        """Take the prices of a mix that was made under `limits(MARGIN)`."""
        rows, self._scale = self._rows, scale
        past_kw, multiplier = rows.past_kw(mix.total_kw), mix.row_prices[: len(rows.slot)]
        capped = multiplier >= NEARLY * rows.cap
        self.saturated = bool(capped.any())
        self._share_peak_price(past_kw + tuning.MARGIN * scale.fleet_kw)
        open_kw = past_kw - np.where(capped, self.allowance_kw, 0.0)
        stalled = (self._open_kw > LIMIT_TOLERANCE_KW) & (open_kw > tuning.STALLED * self._open_kw)
        factor = np.where(stalled, tuning.STIFFENING, np.where(open_kw > 0, 1.0, tuning.RELENTING))
        stiffness = np.minimum(rows.stiffness * factor, scale.excess_price / (tuning.MARGIN * scale.fleet_kw))
        stiffness = np.maximum(stiffness, self._usual_stiffness(multiplier + self._peak_multiplier))
        cap = np.full(len(past_kw), scale.excess_price)
        self._rows = replace(rows, multiplier=np.where(capped, cap, multiplier), stiffness=stiffness, cap=cap)
        self._open_kw = open_kw

    def _usual_stiffness(self, multiplier: Floats | float) -> Floats:
        """In proportion to the typical price, or to a limit's own once that is several times as high."""
        price = np.maximum(self._scale.price, multiplier / tuning.STIFFNESS**2)
        return tuning.STIFFNESS * price / self._scale.fleet_kw

    @property
    def _peak_price(self) -> float:
        return tuning.PEAK_WEIGHT * max(float(self._rows.multiplier.sum()), self._scale.excess_price)

    def _share_peak_price(self, past_kw: Floats) -> None:
        if not self.saturated:
            self.allowance_kw, self._peak_multiplier = 0.0, 0 * past_kw
            return
        stiffness = self._rows.stiffness
        onset_kw = past_kw + self._peak_multiplier / stiffness
        order = np.argsort(-onset_kw)
        levels_kw = (np.cumsum((stiffness * onset_kw)[order]) - self._peak_price) / np.cumsum(
            stiffness[order]
        )
        self.allowance_kw = max(float(levels_kw.max()), 0.0)
        self._peak_multiplier = stiffness * np.maximum(onset_kw - self.allowance_kw, 0.0)
