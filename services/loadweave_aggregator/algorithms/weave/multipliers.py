"""The method of multipliers: how the limits' prices and stiffness move from round to round.

A limit that cannot be kept reaches the price of an excess, and stays there. It then gains a second row, which
evens out the excess over the slots.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Bools, Floats
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.scale import Scale

NEARLY = 0.999
"""An interior point never quite reaches a bound."""


class Multipliers(ABC):
    _stiffness: float

    def __init__(self, rows: Limits, scale: Scale) -> None:
        self._scale = scale
        self._rows = replace(rows, stiffness=self._usual_stiffness(rows, 0.0))
        self._open_kw = np.zeros(len(rows.slot))
        self.allowance_kw = 0.0
        """How far past the limits the nearest mix goes, where that is known."""
        self.saturated = False
        """Whether some limit is at the price of an excess."""

    @abstractmethod
    def limits(self, margin: float) -> Limits:
        """The rows, each drawn in by this part of its homes' load."""

    @property
    @abstractmethod
    def curvature(self) -> Floats:
        """How steeply each slot's price rises with one home's energy."""

    @abstractmethod
    def _even_out(self, capped: Bools, past_kw: Floats) -> Floats | float:
        """Set the second rows. Returns what they add to each row's price."""

    def update(self, mix: Mix, scale: Scale) -> None:
        """Take the prices of a mix that was made under the last `limits(MARGIN)`."""
        rows, self._scale = self._rows, scale
        past_kw, multiplier = rows.past_kw(mix.load_kw), mix.row_prices[: len(rows.slot)]
        capped, margin_kw = multiplier >= NEARLY * rows.cap, tuning.MARGIN * rows.size_kw(scale)
        self.saturated = bool(capped.any())
        added = self._even_out(capped, past_kw + margin_kw)
        open_kw = past_kw - np.where(capped, self.allowance_kw, 0.0)
        stalled = (self._open_kw > LIMIT_TOLERANCE_KW) & (open_kw > tuning.STALLED * self._open_kw)
        factor = np.where(stalled, tuning.STIFFENING, np.where(open_kw > 0, 1.0, tuning.RELENTING))
        stiffness = np.minimum(rows.stiffness * factor, scale.excess_price / margin_kw)
        stiffness = np.maximum(stiffness, self._usual_stiffness(rows, multiplier + added))
        cap = np.full(len(past_kw), scale.excess_price)
        self._rows = replace(rows, multiplier=np.where(capped, cap, multiplier), stiffness=stiffness, cap=cap)
        self._open_kw = open_kw

    def _usual_stiffness(self, rows: Limits, multiplier: Floats | float) -> Floats:
        """In proportion to the typical price, or to a limit's own once that is several times as high."""
        price = np.maximum(self._scale.price, multiplier / tuning.STIFFNESS**2)
        return self._stiffness * price / rows.size_kw(self._scale)

    def _felt_stiffness(self, added: Floats | float) -> Floats:
        """0 for a row with no price.

        One that has stiffened counts only by half, geometrically: it may be waiting for an appliance.
        """
        rows = self._rows
        stiffness = np.sqrt(rows.stiffness * self._usual_stiffness(rows, rows.multiplier + added))
        return stiffness * (rows.multiplier > tuning.ROUGH * self._scale.price)


class MarketMultipliers(Multipliers):
    """The largest excess has a price of its own.

    The second rows are `allowance_kw` further out: the least at which their prices sum to no more than that.
    """

    _stiffness = tuning.STIFFNESS

    def __init__(self, supply: Supply, scale: Scale, prices: Floats) -> None:
        super().__init__(Limits.of(supply, prices, 1.0, scale.excess_price, scale.homes), scale)
        self._peak_multiplier = np.zeros(len(self._rows.slot))

    def limits(self, margin: float) -> Limits:
        rows = self._rows.drawn_in(margin * self._scale.fleet_kw)
        if not self.saturated:
            return rows
        bound_kw, cap = rows.bound_kw + self.allowance_kw, np.full(len(rows.slot), self._peak_price)
        return rows.joined(replace(rows, bound_kw=bound_kw, multiplier=self._peak_multiplier, cap=cap))

    @property
    def curvature(self) -> Floats:
        rows, scale = self._rows, self._scale
        pressed = rows.by_slot(self._felt_stiffness(self._peak_multiplier), scale.slots)
        return np.maximum(pressed, self._usual_stiffness(rows, 0.0).max(initial=0.0)) / scale.slot_hours

    @property
    def _peak_price(self) -> float:
        return tuning.PEAK_WEIGHT * max(float(self._rows.multiplier.sum()), self._scale.excess_price)

    def _even_out(self, capped: Bools, past_kw: Floats) -> Floats:
        if not self.saturated:
            self.allowance_kw, self._peak_multiplier = 0.0, 0 * past_kw
            return self._peak_multiplier
        stiffness = self._rows.stiffness
        onset_kw = past_kw + self._peak_multiplier / stiffness
        order = np.argsort(-onset_kw)
        levels_kw = (np.cumsum((stiffness * onset_kw)[order]) - self._peak_price) / np.cumsum(
            stiffness[order]
        )
        self.allowance_kw = max(float(levels_kw.max()), 0.0)
        self._peak_multiplier = stiffness * np.maximum(onset_kw - self.allowance_kw, 0.0)
        return self._peak_multiplier
