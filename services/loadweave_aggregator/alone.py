"""Each home by itself at the market's prices, on which the comparison and the payments rest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadweave.market import Supply
from loadweave.model import Bools, Floats, Ints
from loadweave.rounds import Replies


@dataclass(frozen=True)
class Extras:
    """What homes add to their replies when they are sent the prices for being alone."""

    alone: Replies
    assets: Bools
    own_costs: bool
    """Whether some home's discomfort holds money, such as its tariff."""


class Payments(NamedTuple):
    paid: Floats
    top_ups: Floats
    """The part of it beyond the value of the energy that the home moved."""


def alone_prices(supply: Supply, mean_kw: float) -> Floats:
    """`c1`, plus the square term's mean price at the fleet's mean load."""
    return supply.c1 + float(np.mean(supply.marginal(np.full(len(supply.c1), mean_kw)) - supply.c1))


class Alone:
    """Arrays have a row for each home of the run."""

    def __init__(self, prices: Floats, homes: int) -> None:
        self.prices = prices
        self.plans = Replies(np.zeros((homes, len(prices))), np.zeros(homes), np.zeros(homes, dtype=bool))
        self.asked = np.zeros(homes, dtype=bool)
        """Whether a home has had a round at just these prices, and so has searched in earnest."""
        self.assets = np.zeros(homes, dtype=bool)
        self.own_costs = False

    def learn(self, homes: Ints, plans: Replies | None, extras: Extras | None) -> None:
        """`plans` are the replies to a round at these prices."""
        if extras:
            self.assets[homes] |= extras.assets
            self.own_costs |= extras.own_costs
        self.asked[homes] |= plans is not None
        if source := plans or (extras and extras.alone):
            rows = homes[source.answered]
            self.plans.net_kw[rows] = source.net_kw[source.answered]
            self.plans.discomfort[rows] = source.discomfort[source.answered]
            self.plans.answered[rows] = True

    def payments(
        self, net_kw: Floats, discomfort: Floats, planned: Bools, prices: Floats, hours: float
    ) -> Payments:
        """Each home gets what the energy that it moved is worth at the final `prices`.

        That covers its loss if its plan is its best answer to those prices. The rest is topped up.
        """
        paid_for = planned & self.plans.answered & ~self.assets
        moved_kwh = (self.plans.net_kw - net_kw) * hours
        worth = np.maximum((moved_kwh * (prices - self.prices)).sum(axis=1), 0.0) * paid_for
        loss = (discomfort - self.plans.discomfort - moved_kwh @ self.prices) * paid_for
        return Payments(np.maximum(worth, loss), np.maximum(loss - worth, 0.0))
