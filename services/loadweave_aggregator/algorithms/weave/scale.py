"""A fleet's typical sizes. Every setting is a multiple of them, so none depends on currency or fleet."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from loadweave.market import Supply
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.pool import Pool

LEAST = 1e-3
"""Of a price and of a power, so that neither is 0."""


@dataclass(frozen=True)
class Scale:
    price: float
    excess_price: float
    """Per kWh past a limit. No home would rather pay it than move."""
    home_kw: float
    homes: int
    slots: int
    slot_hours: float

    @classmethod
    def of(cls, supply: Supply, pool: Pool) -> Self:
        net_kw = pool.net_kw[0]
        price = max(float(np.abs(supply.marginal(net_kw.sum(axis=0))).mean()), LEAST)
        home_kw = float(np.abs(net_kw).mean()) + LEAST
        homes, slots = net_kw.shape
        return cls(price, tuning.EXCESS_PRICE * price, home_kw, homes, slots, supply.slot_hours)

    def revised(self, pool: Pool) -> Self:
        """Raised to what the latest replies show that moving a kWh costs their homes."""
        moved_kwh = np.abs(pool.net_kw[-1] - pool.net_kw[0]).sum(axis=1) * self.slot_hours
        moved = moved_kwh > tuning.SMALL_STEP * self.home_kw * self.slot_hours
        if not moved.any():
            return self
        prices = np.abs(pool.extra[-1])[moved] / moved_kwh[moved]
        price = max(self.price, float(np.median(prices)))
        excess_price = max(self.excess_price, tuning.EXCESS_PRICE * price, tuning.PEAK_WEIGHT * prices.max())
        return replace(self, price=price, excess_price=float(excess_price))

    @property
    def fleet_kw(self) -> float:
        return self.home_kw * self.homes

    @property
    def money(self) -> float:
        """About the fleet's bill."""
        return self.price * self.fleet_kw * self.slot_hours * self.slots / 2

    @property
    def slope(self) -> float:
        """A typical price for a home's typical energy in a slot."""
        return self.price / (self.home_kw * self.slot_hours)
