"""The grid's limits as an augmented Lagrangian: a smooth cost on which homes can trade room.

Each limit is a row, `sign·total_kw[slot] ≤ bound_kw`. Its price is `multiplier + stiffness·(kW past the
bound)`, kept between 0 and `cap`.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from loadweave.market import Supply
from loadweave.model import Bools, Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.scale import Scale


@dataclass(frozen=True)
class Limits:
    slot: Ints
    sign: Floats
    bound_kw: Floats
    multiplier: Floats
    """Per kWh, like `cap`."""
    stiffness: Floats
    """Per kWh, for each kW. If it is infinite, the bound is hard as far as `cap` allows."""
    cap: Floats

    @classmethod
    def of(cls, supply: Supply, prices: Floats, stiffness: Floats | float, cap: Floats | float) -> Self:
        """The market's limits. `prices` and `cap` are by slot, and a negative price is that of export."""
        slots = len(prices)
        slot, sign = np.tile(np.arange(slots), 2), np.repeat([1.0, -1.0], slots)
        bound_kw, caps = np.concatenate([supply.high_kw, -supply.low_kw]), np.broadcast_to(cap, slots)[slot]
        rows = cls(
            slot, sign, bound_kw, np.clip(sign * prices[slot], 0, caps), np.full(2 * slots, stiffness), caps
        )
        return rows.only(np.isfinite(bound_kw))

    def only(self, rows: Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, other: Self) -> Self:
        return type(self)(
            *(
                np.concatenate([getattr(self, field.name), getattr(other, field.name)])
                for field in fields(self)
            )
        )

    def drawn_in(self, margin_kw: float) -> Self:
        return replace(self, bound_kw=self.bound_kw - margin_kw)

    def stiffened(self, factor: float) -> Self:
        return replace(self, stiffness=self.stiffness * factor)

    def for_rounding(self, scale: Scale) -> Self:
        """As stiff as the choice of whole replies needs."""
        price = np.maximum(scale.price, self.multiplier)
        return replace(self, stiffness=tuning.ROUNDING_STIFFNESS * price / scale.home_kw)

    def load_kw(self, total_kw: Floats) -> Floats:
        """What profiles put on each row."""
        return total_kw[..., self.slot] * self.sign

    def past_kw(self, total_kw: Floats) -> Floats:
        return self.load_kw(total_kw) - self.bound_kw

    @property
    def onset_kw(self) -> Floats:
        """The load from which a row has a price."""
        return self.bound_kw - self.multiplier / self.stiffness

    def slot_prices(self, total_kw: Floats) -> Floats:
        """What the limits add to each slot's price at this load."""
        price = np.clip(self.multiplier + self.stiffness * self.past_kw(total_kw), 0, self.cap)
        return self.by_slot(self.sign * price, len(total_kw))

    def cost(self, total_kw: Floats) -> Floats:
        """Each row's cost for an hour, whose slope is its price."""
        return self.cost_of(self.load_kw(total_kw) - self.onset_kw)

    def cost_of(self, pressed_kw: Floats) -> Floats:
        """The same, from each row's load beyond its onset."""
        priced_kw = np.minimum(np.maximum(pressed_kw, 0), self.cap / self.stiffness)
        return (pressed_kw - priced_kw / 2) * priced_kw * self.stiffness

    def by_slot(self, values: Floats, slots: int) -> Floats:
        """The sum of the rows' values in each slot."""
        sums = np.zeros((slots, *values.shape[:-1]))
        np.add.at(sums, self.slot, values.T)
        return sums.T
