"""Best responses in a network, where each home has a room and a price of its own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW
from loadweave.model import Bools, Floats
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.breakout import Breakout
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.network.search import NetworkSearch
from loadweave_aggregator.algorithms.weave.responses import UNLIMITED_KW, faint_pull
from loadweave_aggregator.algorithms.weave.schedule import Schedule

WIDE_KW = 1e6


def local_response(
    search: NetworkSearch, schedule: Schedule, limits: Limits, opened: tuple[Bools, Floats] | None = None
) -> Signal:
    """Within each home's own room, but for the `opened` slots, in which it pays its own price instead.

    A message has one room for all. So that is made very wide, and each home's anchor is put where one edge of
    it is the tighter end of the home's own room. Such a slot can have no pull.
    """
    supply, replies_kw = search.supply, search.pool.net_kw
    net_kw, low_kw, high_kw = (
        search.pool.chosen(schedule.choice)[0],
        replies_kw.min(axis=0),
        replies_kw.max(axis=0),
    )
    up_kw, down_kw = _rooms_kw(search, schedule, limits)
    walled = (np.minimum(up_kw, down_kw) < (high_kw.max(axis=1) - low_kw.min(axis=1))[:, None]).any(axis=0)
    proximal, own_prices = 2 * supply.c2, None
    if opened:
        walled, own_prices = walled & ~opened[0], opened[1] * opened[0]
        proximal = proximal + opened[0] * faint_pull(search.scale, own_prices)
    upper = net_kw + up_kw - high_kw <= low_kw - (net_kw - down_kw)
    shift_kw = np.where(upper, np.minimum(up_kw, WIDE_KW) - WIDE_KW, WIDE_KW - np.minimum(down_kw, WIDE_KW))
    room_kw = np.where(walled, WIDE_KW, UNLIMITED_KW)
    return Signal(
        prices=supply.marginal(schedule.total_kw),
        proximal=proximal * ~walled,
        anchor_kw=net_kw + shift_kw * walled,
        room_up_kw=room_kw,
        room_down_kw=room_kw,
        effort=search.effort,
        own_prices=own_prices,
    )


def _rooms_kw(search: NetworkSearch, schedule: Schedule, limits: Limits) -> tuple[Floats, Floats]:
    """How far each home alone could go up, and down, in each slot."""
    load_kw, weights = search.renewed(schedule).load_kw, search.network.weights
    spare_kw, values = np.full(load_kw.shape, np.inf), weights.values[:, None]
    spare_kw[limits.place, limits.slot] = -limits.past_kw(load_kw) - LIMIT_TOLERANCE_KW
    room_kw = spare_kw[weights.places + 1] / np.abs(values)
    up_kw, down_kw = (
        weights.by_home(np.minimum, np.where(way * values >= tuning.BEARING, room_kw, np.inf), np.inf)
        for way in (1, -1)
    )
    return up_kw, down_kw


def fill(search: NetworkSearch) -> Iterator[Signal]:
    """One round in which homes may use up the room that the best schedule leaves."""
    best, scale = search.renewed(search.best), search.scale
    limits = Limits.none().unseen(search.network, scale)
    yield local_response(search, best, limits.drawn_in(-limits.load_kw(best.excess_kw)))
    search.swap(best, limits.for_rounding(scale).stiffened(tuning.STIFFENING**2), tuning.THOROUGH_SWAPS)


class NetworkBreakout(Breakout):
    _search: NetworkSearch

    def __init__(self, search: NetworkSearch, mix: Mix) -> None:
        rows = Limits.none().unseen(search.network, search.scale)
        prices = np.pad(mix.place_prices.ravel(), (0, len(rows.slot) - mix.place_prices.size))
        super().__init__(search, replace(rows, multiplier=prices))

    def _signal(self, schedule: Schedule, *, within_room: bool) -> Signal:
        search = self._search
        self._add(self._rows.unseen(search.network, search.scale))
        opened = None if within_room else (self._light_slots(), self._secant_prices(schedule))
        return local_response(search, schedule, self.limits, opened)

    def _cost_of_moves(self, schedule: Schedule, move_kw: Floats) -> Floats:
        weights, load_kw, slots = self._search.network.weights, schedule.load_kw, move_kw.shape[1]
        rows = self.limits.only((weights.places[:, None] * slots + np.arange(slots)).ravel())
        push_kw = (move_kw[weights.homes] * weights.values[:, None]).ravel()
        change = rows.cost(load_kw, push_kw) - rows.cost(load_kw)
        return weights.by_home(np.add, change.reshape(-1, slots), 0.0)
