"""What the phases share: the replies so far, the prices, and the best schedule found among the replies."""

import numpy as np

from loadweave.market import Supply
from loadweave.model import Bools, Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix, mix_under
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.scale import Scale
from loadweave_aggregator.algorithms.weave.schedule import Schedule, best_of
from loadweave_aggregator.algorithms.weave.swapping import Swaps, candidates


class Search:
    def __init__(self, pool: Pool, supply: Supply, prices: Floats | None, effort: int) -> None:
        """Starts from the pool's first round, and from an earlier plan's `prices` if there are any."""
        self.pool, self.supply, self.effort = pool, supply, effort
        self.rng = np.random.default_rng(tuning.SEED)
        self.scale = Scale.of(supply, pool)
        self.prices = supply.marginal(pool.net_kw[0].sum(axis=0)) if prices is None else prices
        self.dual: float | None = None
        self.best = self.current = self.latest()
        self.found = {1: self.best}
        """The best schedule met after each round."""
        self.note_gain()

    def latest(self) -> Schedule:
        return Schedule.of(self.pool, self.supply, np.full(len(self.pool.homes), self.pool.rounds - 1))

    def draw(self, weights: Floats) -> Schedule:
        """A reply for each home, by its weights. Identical homes thus spread over their common mix."""
        below = np.cumsum(weights, axis=0) < self.rng.random(weights.shape[1])
        return Schedule.of(self.pool, self.supply, np.minimum(below.sum(axis=0), len(weights) - 1))

    def promising(self, weights: Floats, held: Schedule | None = None, mixable: Bools | None = None) -> Ints:
        """For each home the rounds worth mixing: those since `weights`, those in use, and the cheapest.

        With a schedule to be `held`, its reply comes first, and stands in for any that is not `mixable`.
        """
        bills, scale, homes = self.pool.bills(self.prices), self.scale, self.pool.homes
        width = np.clip(
            tuning.CELLS_MIXED // (scale.homes * scale.slots), tuning.LEAST_WIDTH, tuning.MOST_WIDTH
        )
        claim = np.vstack(
            [weights * (weights > tuning.IN_USE), np.ones((len(bills) - len(weights), scale.homes))]
        )
        if held is None or mixable is None:
            return np.lexsort((bills, -claim), axis=0)[:width]
        claim[~mixable], claim[held.choice, homes] = -np.inf, np.inf
        rounds = np.lexsort((bills, -claim), axis=0)[: min(width, mixable.sum(axis=0).max() + 1)]
        return np.where(mixable[rounds, homes], rounds, held.choice)

    def mix(
        self, rounds: Ints, limits: Limits, precision: float, tie_break: float = 0.0
    ) -> tuple[Mix, Floats]:
        """The cheapest mix of each home's replies in those rounds, and its weights by round and home."""
        pool, money = self.pool, self.scale.money
        net_kw, discomfort = pool.chosen(rounds)
        if tie_break:
            discomfort = discomfort + self.rng.random(rounds.shape) * tie_break * money / len(pool.homes)
        mix = mix_under(limits, self.supply, net_kw, discomfort, precision * money)
        weights = np.zeros(pool.extra.shape)
        np.add.at(weights, (rounds, pool.homes), mix.weights)
        return mix, weights

    def swap(self, start: Schedule, limits: Limits, steps: int) -> None:
        """Move `current` to the best schedule near `start`, with the limits at their price."""
        pool, supply, soft, hard = self.pool, self.supply, start, start
        rounds, homes = candidates(pool, supply, limits, start, self.prices, self.rng)
        if len(homes):
            soft, hard = Swaps(pool, supply, limits, start, rounds, homes).search(steps, self.rng)
        price = self.scale.excess_price * supply.slot_hours
        self.found[pool.rounds] = best_of([self.found.get(pool.rounds, start), start, soft, hard], price)
        self.best = best_of(list(self.found.values()), price)
        self.current = soft
        if self.best.gains_on(self._mark, tuning.ROUGH * self.scale.money):
            self.note_gain()

    def note_gain(self) -> None:
        self._mark, self._gained_at = self.best, self.pool.rounds

    @property
    def idle_rounds(self) -> int:
        """Since the best schedule last came clearly nearer to the limits, or saved much."""
        return self.pool.rounds - self._gained_at
