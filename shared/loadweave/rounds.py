"""One round's exchange as arrays, whatever carries it. Rows are homes and columns are slots."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from loadweave.model import Bools, Floats


@dataclass(frozen=True)
class Signal:
    """Asks each home for the net energy x (kWh per slot) that minimises

        discomfort + Σ prices·x + smoothing/2·x² + proximal/2·(x − anchor)²

    within its own limits and, as far as it can, within the room around its anchor.
    """

    prices: Floats
    """Per kWh."""
    smoothing: float = 0.0
    """μ, per kWh²."""
    proximal: Floats | None = None
    """ν for each slot, per kWh²."""
    anchor_kw: Floats | None = None
    """A row per home, each private to that home. None means zero."""
    room_up_kw: Floats | None = None
    """How far above its anchor a home may go in each slot. Always finite."""
    room_down_kw: Floats | None = None
    """How far below its anchor a home may go in each slot. Always finite."""
    effort: int | None = None
    """A hint of how many changes to its plan are worth trying in this round. None leaves it to the home."""
    own_prices: Floats | None = None
    """A row per home: what its place in the network adds to `prices`. Where it is not 0, `proximal` is
    above 0 and the room is unlimited, so that `shared` can carry it."""

    def shared(self, slot_hours: float) -> Self:
        """The same question with one list of prices, as a message to many homes has it.

        Under a pull, a higher price and a lower anchor are the same thing.
        """
        if self.own_prices is None:
            return self
        assert self.proximal is not None and self.anchor_kw is not None
        shift_kw = self.own_prices / (np.where(self.proximal > 0, self.proximal, 1.0) * slot_hours)
        return replace(self, anchor_kw=self.anchor_kw - shift_kw, own_prices=None)

    def is_just(self, prices: Floats | None) -> bool:
        """Whether it asks for the best plan at these prices, and nothing more."""
        pulls = self.smoothing or (self.proximal is not None and self.proximal.any())
        has_room = self.room_up_kw is not None or self.room_down_kw is not None
        return prices is not None and not pulls and not has_room and np.array_equal(self.prices, prices)


def is_flat(prices: Floats | None, flat_price: float | None) -> bool:
    """Whether a plan at the flat price is one at these prices too."""
    return (
        prices is not None and flat_price is not None and np.allclose(prices, flat_price, rtol=1e-9, atol=0)
    )


@dataclass(frozen=True)
class Replies:
    """All that the aggregator learns from the homes in a round."""

    net_kw: Floats
    discomfort: Floats
    answered: Bools
    """False for a silent home, whose row is then meaningless."""
