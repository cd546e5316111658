"""The limits of a network that a search has met so far. Few ever bind, so each is added when it is passed.

Each is a *place*: a weighted sum of the planned homes' power, and how far it is past its bound in each slot.
"""

from typing import NamedTuple

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Floats, Ints
from loadweave_aggregator.network.model import GroupLimit, Limit, NetworkModel, group_limits
from loadweave_aggregator.network.weights import Share, Weights
from loadweave_aggregator.reserves import Reserves


class ShadowPrices(NamedTuple):
    """What a network adds to the prices, per kWh."""

    by_limit: dict[Limit, Floats]
    """In each slot, for the home that bears most on the limit."""
    by_home: Floats


class Watch:
    def __init__(
        self, model: NetworkModel, supply: Supply, planned: Ints, assumed_kw: Floats, reserves: Reserves
    ) -> None:
        """Homes that are not `planned` draw their rows of `assumed_kw`, where they are connected.

        `supply` is the whole fleet's. Its limits are watched here like those of a group.
        """
        self._model, self._planned, self._assumed_kw = model, planned, assumed_kw
        self._number = np.full(len(assumed_kw), -1)
        self._number[planned] = np.arange(len(planned))
        market = group_limits("market", np.arange(len(assumed_kw)), supply.high_kw, -supply.low_kw)
        self._groups, self._markets = (
            [*market, *(_drawn_in(group, reserves) for group in model.group_limits)],
            len(market),
        )
        self._members = Weights([_share(group) for group in self._groups], len(assumed_kw))
        self._bounds_kw = np.array([group.bound_kw for group in self._groups]).reshape(-1, len(supply.c1))
        self._group_places = np.full(len(self._groups), -1)
        self._tangents = []
        if model.islands:
            from loadweave_aggregator.network.tangents import Tangents

            self._tangents = [Tangents(island) for island in model.islands]
        self.limits: list[Limit] = []
        self.weights = Weights([], len(planned))

    def past_kw(self, net_kw: Floats) -> Floats:
        """By place and slot, from true flows. If any limit is passed, some place is, which may be new."""
        whole_kw = self._assumed_kw.copy()
        whole_kw[self._planned] = net_kw
        groups_kw = self._members.sums(whole_kw) - self._bounds_kw
        met = np.flatnonzero((groups_kw > LIMIT_TOLERANCE_KW).any(axis=1) & (self._group_places < 0))
        self._group_places[met] = len(self.limits) + np.arange(len(met))
        new = [(self._groups[group].limit, self._members.shares[group]) for group in met.tolist()]
        flows = [island.flow(whole_kw) for island in self._model.islands]
        for tangents, flow in zip(self._tangents, flows, strict=True):
            new += tangents.extend(flow, whole_kw, len(self.limits) + len(new))
        if new:
            self.limits += [limit for limit, _ in new]
            shares = [*self.weights.shares, *(self._of_the_planned(share) for _, share in new)]
            self.weights = Weights(shares, len(self._planned))
        past_kw, watched = np.empty((len(self.limits), net_kw.shape[1])), self._group_places >= 0
        past_kw[self._group_places[watched]] = groups_kw[watched]
        for tangents, flow in zip(self._tangents, flows, strict=True):
            past_kw[tangents.places] = tangents.past_kw(flow)
        return past_kw

    def largest_excess_kw(self, net_kw: Floats) -> float:
        largest_kw = float(self.past_kw(net_kw).max(initial=0.0))
        return largest_kw if largest_kw > LIMIT_TOLERANCE_KW else 0.0

    @property
    def curved(self) -> Ints:
        """The places whose weights are only a tangent."""
        return np.setdiff1d(np.arange(len(self.limits)), self._group_places)

    def split(self, prices: Floats, least: float) -> tuple[Floats, ShadowPrices]:
        """Prices by place, as what the market's limits add for all homes, and what the network adds.

        One below `least` is taken as none.
        """
        local, common = np.zeros((len(self.limits), prices.shape[1])), np.zeros(prices.shape[1])
        local[: len(prices)] = np.where(prices < least, 0.0, prices)
        for group, place in zip(self._groups, self._group_places[: self._markets].tolist(), strict=False):
            if place >= 0:
                common += group.sign * local[place]
                local[place] = 0.0
        by_limit: dict[Limit, Floats] = {}
        for place in np.flatnonzero(local.any(axis=1)).tolist():
            by_limit[self.limits[place]] = local[place] + by_limit.get(self.limits[place], 0.0)
        return common, ShadowPrices(by_limit, self.weights.home_prices(local))

    def _of_the_planned(self, share: Share) -> Share:
        numbers = self._number[share.homes]
        return Share(numbers[numbers >= 0], share.weights[numbers >= 0])


def _drawn_in(group: GroupLimit, reserves: Reserves) -> GroupLimit:
    reserve_kw = reserves.get(group.limit.place, (0.0, 0.0))[group.sign < 0]
    return group._replace(bound_kw=np.maximum(group.bound_kw - reserve_kw, 0.0))


def _share(group: GroupLimit) -> Share:
    return Share(group.homes, np.full(len(group.homes), group.sign))
