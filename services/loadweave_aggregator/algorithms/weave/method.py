"""The rounds of `weave`."""

import os
import numpy as np
from pydantic import Field

from loadweave.model import Floats, Model
from loadweave.rounds import Replies, Signal
from loadweave_aggregator.algorithms.base import Outcome, Progress, Setup
from loadweave_aggregator.algorithms.weave.choosing import Schedule, draw, schedule_of, swap_replies
from loadweave_aggregator.algorithms.weave.mixing import Mix, cheapest_mix
from loadweave_aggregator.algorithms.weave.pool import Pool

K = dict(shrink=0.5, explore=20, first=1.0, start=0.5, steps=100, fsteps=600, width=6, floor=0.5)


class Parameters(Model):
    tolerance: float = Field(default=1e-4, ge=0, le=1)
    """Stop once a round gains less than this part of the objective."""


class Weave:
    def __init__(self, setup: Setup) -> None:
        self._supply = supply = setup.supply
        self._max_rounds = setup.max_rounds or 30
        self._pool = Pool(setup.homes, len(supply.c1), supply.slot_hours)
        self._rng = np.random.default_rng(0)
        self._best = None
        self._weights = np.empty((0, setup.homes))
        self._prices = supply.c1
        self._signal = Signal(supply.c1, proximal=K["first"] * 2 * supply.c2 * setup.homes)

    def signal(self) -> Signal | None:
        return self._signal

    def observe(self, replies: Replies) -> Progress:
        pool, supply = self._pool, self._supply
        pool.add(replies)
        homes = len(pool.homes)
        if pool.rounds == 1:
            total = replies.net_kw.sum(axis=0)
            self._price_scale = np.abs(supply.marginal(total)).mean() + 1e-6
            self._size = np.abs(replies.net_kw).mean() * supply.slot_hours + 1e-6
            self._penalty = 2 * self._price_scale
            self._nu = K["start"] * self._price_scale / self._size
            self._money = self._price_scale * self._size * replies.net_kw.size
        width = max(K["width"], 5000 // homes)
        if pool.rounds > width:
            score = pool.bills(self._prices)
            score[:-1] -= 1e6 * self._weights * (self._weights > 0.02)
            score[-1] = -np.inf
            rows = np.argpartition(score, width, axis=0)[:width]
        else:
            rows = np.broadcast_to(np.arange(pool.rounds)[:, None], (pool.rounds, homes))
        mix = cheapest_mix(supply, *pool.chosen(rows), self._penalty, 2e-6 * self._money)
        self._weights = np.zeros((pool.rounds, homes))
        np.put_along_axis(self._weights, rows, mix.weights, axis=0)
        self._prices = mix.prices
        self.mix = mix
        if np.abs(mix.excess_kw).max() > 1e-4:
            self._penalty *= 2
        bills = pool.bills(mix.prices)
        regret = bills - bills.min(axis=0)
        steps = K["steps"] if pool.rounds < K["explore"] else K["fsteps"]
        starts = [schedule_of(pool, supply, draw(self._weights, self._rng))]
        if self._best is not None and pool.rounds >= K["explore"]:
            starts.append(self._best)
        found = min((swap_replies(pool, supply, s, mix.prices, regret, steps, self._rng) for s in starts), key=lambda s: s.rank)
        if self._best is None or found.rank < self._best.rank:
            self._best = found
        best = self._best
        if pool.rounds >= self._max_rounds:
            self._signal = None
        elif pool.rounds < K["explore"]:
            self._signal = Signal(mix.prices, proximal=np.maximum(self._nu, K["floor"] * 2 * supply.c2), anchor_kw=mix.net_kw)
            self._nu *= K["shrink"]
        else:
            anchor = pool.chosen(best.choice)[0]
            self._signal = Signal(supply.marginal(best.total_kw), proximal=2 * supply.c2, anchor_kw=anchor,
                room_up_kw=np.minimum(supply.high_kw - best.total_kw, 1e6), room_down_kw=np.minimum(best.total_kw - supply.low_kw, 1e6))
        return Progress(found.objective, None, float(np.abs(found.excess_kw).max()))

    def outcome(self) -> Outcome:
        pool, choice = self._pool, self._best.choice
        return Outcome(pool.source[choice, pool.homes], *pool.chosen(choice), self._prices)
