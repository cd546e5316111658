"""The search in a network: it keeps the best schedule of each area."""

import numpy as np

from loadweave.model import Bools, Floats
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.network.areas import Areas
from loadweave_aggregator.algorithms.weave.network.mixing import mix_in_parts
from loadweave_aggregator.algorithms.weave.places import Places
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.schedule import Schedule
from loadweave_aggregator.algorithms.weave.search import Search
from loadweave_aggregator.network.watch import ShadowPrices


class NetworkSearch(Search):
    """Every `Schedule` has had a true power flow. Only the choice among replies rests on tangents."""

    _least_width = tuning.NETWORK_WIDTH

    def __init__(self, pool: Pool, places: Places, effort: int) -> None:
        assert places.network
        self.network = places.network
        super().__init__(pool, places, None, effort)

    def prices_of(self, mix: Mix) -> tuple[Floats, ShadowPrices]:
        common, shadow_prices = self.network.split(mix.place_prices, tuning.ROUGH * self.scale.price)
        return mix.prices + common, shadow_prices

    def _mix(
        self, limits: Limits, net_kw: Floats, discomfort: Floats, tolerance: float, near_kw: Floats
    ) -> Mix:
        near = self.places.linear(near_kw)
        return mix_in_parts(limits, self.supply, self.scale, (net_kw, discomfort), tolerance, near)

    def swap(self, start: Schedule, limits: Limits, steps: int, movers: Bools | None = None) -> None:
        met = [self.renewed(start)]
        self.current = met[0]
        if steps:
            choices = self._areas().swapped(met[0], limits, self.bills(), steps, self.rng, movers)
            self.current, hard = map(self.schedule, choices)
            met += [self.current, hard]
        met = [self.renewed(each) for each in (self.best, *met)]
        met += [self.schedule(choice) for choice in [self._areas().crossed(met[end], met) for end in (0, -1)]]
        self._keep(self._areas().best_of([self.renewed(each) for each in met]))
        self.current, self.found = self.renewed(self.current), {self.pool.rounds: self.best}

    def within_limits(self, schedule: Schedule) -> Bools:
        """For each home, whether the schedule keeps every limit of its area."""
        passed, kept = (
            self.renewed(schedule).excess_kw.max(axis=1) > 0,
            np.zeros(self.scale.homes, dtype=bool),
        )
        if not passed[self.network.weights.wide + 1].any():
            for area in self.network.weights.areas:
                kept[area.homes] = not passed[area.places + 1].any()
        return kept

    def ease(self, excess_kw: Floats) -> None:
        """Plan on as if each place allowed this much more in each slot."""
        self.places.ease(excess_kw[1:])
        self.best, self.current = self.schedule(self.best.choice), self.schedule(self.current.choice)
        self.note_gain()

    def _areas(self) -> Areas:
        return Areas(self.pool, self.supply, self.network.weights, self.scale.excess_price)
