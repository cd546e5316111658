"""A network's schedule is improved area by area, since no round finds every area at its best at once."""

from collections.abc import Sequence

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Bools, Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.schedule import Schedule
from loadweave_aggregator.algorithms.weave.swapping import Neighbourhood, swapped
from loadweave_aggregator.network.weights import Area, Weights


class Areas:
    """Schedules must have a load for each of these places."""

    def __init__(self, pool: Pool, supply: Supply, weights: Weights, excess_price: float) -> None:
        self._pool, self._supply, self._weights = pool, supply, weights
        self._excess_price = excess_price * supply.slot_hours

    def swapped(
        self,
        start: Schedule,
        limits: Limits,
        bills: Floats,
        steps: int,
        rng: np.random.Generator,
        movers: Bools | None,
    ) -> tuple[Ints, Ints]:
        """As `swapping.swapped`, in each area in turn. If there are `movers`, no other home moves."""
        weights, load_kw = self._weights, start.load_kw.copy()
        soft, hard = start.choice.copy(), start.choice.copy()
        for area in weights.areas:
            area = area if movers is None else area._replace(homes=area.homes[movers[area.homes]])
            if not len(area.homes):
                continue
            rows = limits.only(np.isin(limits.place - 1, np.concatenate([area.places, weights.wide])))
            on_rows_kw = rows.load_kw(load_kw)
            # A tangent's margin is not to be used up, but a schedule that is within it may stay there.
            allowed_kw = np.minimum(np.maximum(rows.bound_kw, on_rows_kw), 0.0) + LIMIT_TOLERANCE_KW / 2
            near = Neighbourhood(
                homes=area.homes,
                choice=start.choice[area.homes],
                total_kw=load_kw[0],
                limits=rows,
                load_kw=on_rows_kw,
                allowed_kw=allowed_kw,
                weights=weights.dense(area.homes, rows.place - 1),
            )
            found = swapped(self._pool, self._supply, near, bills[:, area.homes], steps, rng)
            soft[area.homes], hard[area.homes] = found
            load_kw[self._shared] += self._shared_kw(area, soft) - self._shared_kw(area, start.choice)
        return soft, hard

    def crossed(self, first: Schedule, others: Sequence[Schedule]) -> Ints:
        """`first`, with each area taken from another schedule where that is better."""
        choice, shared_kw = first.choice.copy(), first.load_kw[self._shared]
        for area in self._weights.areas:
            rest_kw, options = shared_kw - self._shared_kw(area, choice), []
            for each in (first, *others):
                with_kw = rest_kw + self._shared_kw(area, each.choice)
                discomfort = self._pool.extra[each.choice[area.homes], area.homes].sum()
                past_kw = np.vstack([each.load_kw[area.places + 1], with_kw[1:]])
                options.append(
                    (self._rank(past_kw, self._supply.cost(with_kw[0]) + discomfort), each, with_kw)
                )
            _, best, shared_kw = min(options, key=lambda option: option[0])
            choice[area.homes] = best.choice[area.homes]
        return choice

    def best_of(self, schedules: Sequence[Schedule]) -> Schedule:
        return min(schedules, key=lambda each: self._rank(each.load_kw[1:], each.objective))

    def _rank(self, past_kw: Floats, objective: float) -> tuple[bool, float]:
        """Keeping the limits comes first. Then each place's largest excess, and their sum, have a price."""
        excess_kw = past_kw * (past_kw > LIMIT_TOLERANCE_KW)
        largest_kw = excess_kw.max(axis=1)
        weighed_kw = tuning.PEAK_WEIGHT * largest_kw.sum() + excess_kw.sum()
        return bool(largest_kw.any()), objective + self._excess_price * weighed_kw

    @property
    def _shared(self) -> Ints:
        """The places that all areas bear on."""
        return np.concatenate([[0], self._weights.wide + 1])

    def _shared_kw(self, area: Area, choice: Ints) -> Floats:
        net_kw = self._pool.net_kw[choice[area.homes], area.homes]
        wide_kw = self._weights.dense(area.homes, self._weights.wide).T @ net_kw
        return np.vstack([net_kw.sum(axis=0), wide_kw])
