"""One reply for each home, and which of several such schedules is the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from loadweave.model import Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.places import Places, excess_kw
from loadweave_aggregator.algorithms.weave.pool import Pool


@dataclass(frozen=True)
class Schedule:
    choice: Ints
    load_kw: Floats
    """By place and slot, like `excess_kw`."""
    objective: float
    """Less the discomfort of the first round."""
    excess_kw: Floats

    @classmethod
    def of(cls, pool: Pool, places: Places, choice: Ints) -> Self:
        net_kw, discomfort = pool.chosen(choice)
        load_kw, supply = places.load_kw(net_kw), places.supply
        objective = supply.cost(load_kw[0]) + float(discomfort.sum())
        return cls(choice, load_kw, objective, excess_kw(supply, load_kw))

    @property
    def total_kw(self) -> Floats:
        return self.load_kw[0]

    @property
    def feasible(self) -> bool:
        return not self.excess_kw.any()

    def gains_on(self, other: "Schedule", money: float) -> bool:
        """Whether it is clearly nearer to the limits, or keeps them and saves that much."""
        if other.feasible:
            return self.objective < other.objective - money
        nearer = 1 - tuning.DEAR
        return any(size(self.excess_kw) < nearer * size(other.excess_kw) for size in (np.max, np.sum))


def best_of(schedules: Sequence[Schedule], excess_price: float) -> Schedule:
    """The smallest largest excess comes first. Then each kW of excess in a slot costs `excess_price`."""
    least_kw = min(each.excess_kw.max() for each in schedules)
    nearest = (each for each in schedules if each.excess_kw.max() <= least_kw * (1 + tuning.EQUAL_EXCESS))
    return min(nearest, key=lambda each: each.objective + excess_price * each.excess_kw.sum())
