"""The grid's limits as an augmented Lagrangian: a smooth cost on which homes can trade room.

Each limit is a row, `sign·load_kw[place, slot] ≤ bound_kw`. Its price is `multiplier + stiffness·(kW past the
bound)`, kept between 0 and `cap`.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from loadweave.market import Supply
from loadweave.model import Bools, Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.scale import Scale
from loadweave_aggregator.network.watch import Watch


@dataclass(frozen=True)
class Limits:
    place: Ints
    slot: Ints
    sign: Floats
    bound_kw: Floats
    multiplier: Floats
    """Per kWh, like `cap`."""
    stiffness: Floats
    """Per kWh, for each kW. If it is infinite, the bound is hard as far as `cap` allows."""
    cap: Floats
    homes: Floats
    """How many homes the row amounts to."""

    @classmethod
    def of(
        cls, supply: Supply, prices: Floats, stiffness: Floats | float, cap: Floats | float, homes: int = 1
    ) -> Self:
        """The market's limits. `prices` and `cap` are by slot, and a negative price is that of export."""
        slots = len(prices)
        slot, sign = np.tile(np.arange(slots), 2), np.repeat([1.0, -1.0], slots)
        bound_kw, caps = np.concatenate([supply.high_kw, -supply.low_kw]), np.broadcast_to(cap, slots)[slot]
        multiplier, ones = np.clip(sign * prices[slot], 0, caps), np.ones(2 * slots)
        rows = cls(0 * slot, slot, sign, bound_kw, multiplier, stiffness * ones, caps, homes * ones)
        return rows.only(np.isfinite(bound_kw))

    @classmethod
    def none(cls) -> Self:
        return cls(*(np.zeros(0, np.int64 if field.type is Ints else float) for field in fields(cls)))

    def unseen(self, network: Watch, scale: Scale) -> Self:
        """Rows with no price yet, for the places that the network has gained since these were made."""
        place = np.repeat(np.arange(self.place.max(initial=0), len(network.limits)), scale.slots)
        slot, ones = np.arange(len(place)) % scale.slots, np.ones(len(place))
        homes = np.maximum(network.weights.sizes[place], 1.0)
        bound_kw = -tuning.TANGENT_MARGIN * scale.home_kw * homes * np.isin(place, network.curved)
        return type(self)(place + 1, slot, ones, bound_kw, 0 * ones, ones, scale.excess_price * ones, homes)

    def only(self, rows: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, other: Self) -> Self:
        return type(self)(
            *(
                np.concatenate([getattr(self, field.name), getattr(other, field.name)])
                for field in fields(self)
            )
        )

    def drawn_in(self, margin_kw: Floats | float) -> Self:
        return replace(self, bound_kw=self.bound_kw - margin_kw)

    def stiffened(self, factor: float) -> Self:
        return replace(self, stiffness=self.stiffness * factor)

    def for_rounding(self, scale: Scale) -> Self:
        """As stiff as the choice of whole replies needs."""
        price = np.maximum(scale.price, self.multiplier)
        return replace(self, stiffness=tuning.ROUNDING_STIFFNESS * price / scale.home_kw)

    def size_kw(self, scale: Scale) -> Floats:
        """The typical load of each row's homes."""
        return scale.home_kw * self.homes

    def load_kw(self, load_kw: Floats) -> Floats:
        """What is on each row, from loads by place and slot."""
        return load_kw[self.place, self.slot] * self.sign

    def push_kw(self, change_kw: Floats) -> Floats:
        """What changes of profile put on each row, if they are of homes with a weight of 1."""
        return change_kw[..., self.slot] * self.sign

    def past_kw(self, load_kw: Floats) -> Floats:
        return self.load_kw(load_kw) - self.bound_kw

    @property
    def onset_kw(self) -> Floats:
        """The load from which a row has a price."""
        return self.bound_kw - self.multiplier / self.stiffness

    def prices(self, load_kw: Floats) -> Floats:
        """What the limits add to the price in each place and slot, at this load."""
        price = np.clip(self.multiplier + self.stiffness * self.past_kw(load_kw), 0, self.cap)
        return self.by_place(self.sign * price, load_kw.shape)

    def cost(self, load_kw: Floats, push_kw: Floats | float = 0.0) -> Floats:
        """Each row's cost for an hour, whose slope is its price."""
        return self.cost_of(self.load_kw(load_kw) + push_kw - self.onset_kw)

    def cost_of(self, pressed_kw: Floats) -> Floats:
        """The same, from each row's load beyond its onset."""
        priced_kw = np.minimum(np.maximum(pressed_kw, 0), self.cap / self.stiffness)
        return (pressed_kw - priced_kw / 2) * priced_kw * self.stiffness

    def by_place(self, values: Floats, shape: tuple[int, ...]) -> Floats:
        """The sum of the rows' values in each place and slot."""
        sums = np.zeros(shape)
        np.add.at(sums, (self.place, self.slot), values)
        return sums

    def by_slot(self, values: Floats, slots: int) -> Floats:
        """The sum of the rows' values in each slot."""
        sums = np.zeros((slots, *values.shape[:-1]))
        np.add.at(sums, self.slot, values.T)
        return sums.T
