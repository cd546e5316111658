"""What the phases share: the replies so far, the prices, and the best schedule found among the replies."""

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW
from loadweave.model import Bools, Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix, mix_under
from loadweave_aggregator.algorithms.weave.places import Places
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.scale import Scale
from loadweave_aggregator.algorithms.weave.schedule import Schedule, best_of
from loadweave_aggregator.algorithms.weave.swapping import Neighbourhood, swapped
from loadweave_aggregator.network.watch import ShadowPrices


class Search:
    _least_width = tuning.LEAST_WIDTH

    def __init__(self, pool: Pool, places: Places, prices: Floats | None, effort: int) -> None:
        """Starts from the pool's first round, and from an earlier plan's `prices` if there are any."""
        self.pool, self.places, self.supply, self.effort = pool, places, places.supply, effort
        self.rng = np.random.default_rng(tuning.SEED)
        self.scale = Scale.of(self.supply, pool)
        self.prices = self.supply.marginal(pool.net_kw[0].sum(axis=0)) if prices is None else prices
        self.shadow_prices: ShadowPrices | None = None
        self.dual: float | None = None
        self.best = self.current = self.latest()
        self.found = {1: self.best}
        """The best schedule met after each round."""
        self.note_gain()

    @property
    def own_prices(self) -> Floats | None:
        return self.shadow_prices.by_home if self.shadow_prices else None

    @property
    def home_prices(self) -> Floats:
        """By slot, or in a network by home and slot."""
        return self.prices if self.own_prices is None else self.prices + self.own_prices

    def prices_of(self, mix: Mix) -> tuple[Floats, ShadowPrices | None]:
        """Those that all homes pay, and what a network adds."""
        return mix.prices, None

    def bills(self) -> Floats:
        return self.pool.bills(self.home_prices)

    def schedule(self, choice: Ints) -> Schedule:
        return Schedule.of(self.pool, self.places, choice)

    def renewed(self, schedule: Schedule) -> Schedule:
        """With a load for each place that a network has gained since."""
        return schedule if len(schedule.load_kw) == self.places.count else self.schedule(schedule.choice)

    def latest(self) -> Schedule:
        return self.schedule(np.full(len(self.pool.homes), self.pool.rounds - 1))

    def draw(self, weights: Floats) -> Schedule:
        """A reply for each home, by its weights. Identical homes thus spread over their common mix."""
        below = np.cumsum(weights, axis=0) < self.rng.random(weights.shape[1])
        return self.schedule(np.minimum(below.sum(axis=0), len(weights) - 1))

    def promising(self, weights: Floats, held: Schedule | None = None, mixable: Bools | None = None) -> Ints:
        """For each home the rounds worth mixing: those since `weights`, those in use, and the cheapest.

        With a schedule to be `held`, its reply comes first, and stands in for any that is not `mixable`.
        """
        bills, scale, homes = self.bills(), self.scale, self.pool.homes
        width = np.clip(
            tuning.CELLS_MIXED // (scale.homes * scale.slots), self._least_width, tuning.MOST_WIDTH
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
        self, rounds: Ints, limits: Limits, precision: float, near_kw: Floats, tie_break: float = 0.0
    ) -> tuple[Mix, Floats]:
        """The cheapest mix of each home's replies in those rounds, and its weights by round and home.

        `near_kw` is a guess at it, for a network.
        """
        pool, money = self.pool, self.scale.money
        net_kw, discomfort = pool.chosen(rounds)
        if tie_break:
            discomfort = discomfort + self.rng.random(rounds.shape) * tie_break * money / len(pool.homes)
        mix = self._mix(limits, net_kw, discomfort, precision * money, near_kw)
        weights = np.zeros(pool.extra.shape)
        np.add.at(weights, (rounds, pool.homes), mix.weights)
        return mix, weights

    def _mix(
        self, limits: Limits, net_kw: Floats, discomfort: Floats, tolerance: float, near_kw: Floats
    ) -> Mix:
        return mix_under(limits, self.supply, net_kw, discomfort, tolerance)

    def swap(self, start: Schedule, limits: Limits, steps: int) -> None:
        """Move `current` to the best schedule near `start`, with the limits at their price."""
        pool, supply = self.pool, self.supply
        edge_kw = np.where(limits.sign > 0, supply.high_kw[limits.slot], -supply.low_kw[limits.slot])
        load_kw, allowed_kw = limits.load_kw(start.load_kw), edge_kw + LIMIT_TOLERANCE_KW / 2
        near = Neighbourhood(pool.homes, start.choice, start.total_kw, limits, load_kw, allowed_kw)
        self.current, hard = map(self.schedule, swapped(pool, supply, near, self.bills(), steps, self.rng))
        met, price = [start, self.current, hard], self.scale.excess_price * supply.slot_hours
        self.found[pool.rounds] = best_of([self.found.get(pool.rounds, start), *met], price)
        self._keep(best_of(list(self.found.values()), price))

    def _keep(self, best: Schedule) -> None:
        self.best = best
        if best.gains_on(self._mark, tuning.ROUGH * self.scale.money):
            self.note_gain()

    def note_gain(self) -> None:
        self._mark, self._gained_at = self.best, self.pool.rounds

    @property
    def idle_rounds(self) -> int:
        """Since the best schedule last came clearly nearer to the limits, or saved much."""
        return self.pool.rounds - self._gained_at
