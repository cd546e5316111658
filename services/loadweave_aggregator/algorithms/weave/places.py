"""Where limits apply. Place 0 is the whole fleet, and a network's places follow.

`load_kw` has a row for each: first the fleet's total, and then how far each place is past its bound.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Floats, Ints
from loadweave_aggregator.network.watch import Watch
from loadweave_aggregator.network.weights import Weights

BEYOND_HELP_KW = 1e9


class Linear(NamedTuple):
    """A network's rows of `load_kw` are `weights.sums(net_kw) + offset_kw`."""

    weights: Weights
    offset_kw: Floats


class Places:
    def __init__(self, supply: Supply, network: Watch | None) -> None:
        self.network = network
        self.supply = supply
        if network:
            none_kw = np.full(len(supply.c1), np.inf)
            self.supply = replace(supply, low_kw=-none_kw, high_kw=none_kw)
        self._eased_kw = np.zeros((0, len(supply.c1)))

    @property
    def count(self) -> int:
        return 1 + (len(self.network.limits) if self.network else 0)

    @property
    def limited(self) -> bool:
        return self.supply.limited or self.count > 1

    @property
    def eased(self) -> Ints:
        """The places whose bounds have been moved out."""
        return np.flatnonzero(self._eased_kw.any(axis=1)) + 1

    def load_kw(self, net_kw: Floats) -> Floats:
        total_kw = net_kw.sum(axis=0)[None]
        if not self.network:
            return total_kw
        past_kw = self.network.past_kw(net_kw)
        past_kw[: len(self._eased_kw)] -= self._eased_kw
        past_kw[self.network.weights.lengths == 0] = -BEYOND_HELP_KW
        return np.vstack([total_kw, past_kw])

    def linear(self, net_kw: Floats) -> tuple[Floats, Linear]:
        """A network's loads at these powers, and the linear model that is exact there."""
        assert self.network
        load_kw = self.load_kw(net_kw)
        return load_kw, Linear(self.network.weights, load_kw[1:] - self.network.weights.sums(net_kw))

    def ease(self, excess_kw: Floats) -> None:
        """Move out the bounds of a network's places by this much in each slot."""
        eased_kw = np.pad(excess_kw, ((0, max(len(self._eased_kw) - len(excess_kw), 0)), (0, 0)))
        eased_kw[: len(self._eased_kw)] += self._eased_kw
        self._eased_kw = eased_kw


def excess_kw(supply: Supply, load_kw: Floats) -> Floats:
    """By place and slot."""
    return np.vstack([np.abs(supply.excess_kw(load_kw[0])), load_kw[1:] * (load_kw[1:] > LIMIT_TOLERANCE_KW)])
