"""One reply for each home, and the two measures by which such schedules are compared."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from loadweave.market import Supply
from loadweave.model import Floats, Ints
from loadweave_aggregator.algorithms.weave.pool import Pool


@dataclass(frozen=True)
class Schedule:
    choice: Ints
    total_kw: Floats
    objective: float
    excess_kw: Floats

    @classmethod
    def of(cls, pool: Pool, supply: Supply, choice: Ints) -> Self:
        net_kw, discomfort = pool.chosen(choice)
        total_kw = net_kw.sum(axis=0)
        return cls(
            choice, total_kw, supply.cost(total_kw) + float(discomfort.sum()), supply.excess_kw(total_kw)
        )

    @property
    def feasible(self) -> bool:
        return not self.excess_kw.any()

    def __lt__(self, other: "Schedule") -> bool:
        """Keeping the limits comes before cost."""
        difference = np.abs(self.excess_kw).sum() - np.abs(other.excess_kw).sum()
        tied = self.feasible == other.feasible and abs(difference) < 1e-4
        return bool(self.objective < other.objective if tied else difference < 0)


@dataclass(frozen=True)
class Cushion:
    """The grid limits as a smooth cost, an augmented Lagrangian: `stiffness/2` × (kW outside a band)².

    Against a hard limit a home can only take what another has already left. On the cushion they can trade.
    """

    low_kw: Floats
    high_kw: Floats
    stiffness: float

    @classmethod
    def inside(
        cls, supply: Supply, limit_prices: Floats, stiffness: float, margin_kw: Floats | float
    ) -> Self:
        """The cushion that pushes back with each limit's shadow price at `margin_kw` inside that limit."""
        depth_kw = limit_prices * supply.slot_hours / stiffness
        margin_kw = np.minimum(margin_kw, (supply.high_kw - supply.low_kw) / 2)
        low_kw, high_kw = supply.low_kw + margin_kw, supply.high_kw - margin_kw
        return cls(low_kw - np.minimum(depth_kw, 0), high_kw - np.maximum(depth_kw, 0), stiffness)

    def pressed_kw(self, total_kw: Floats) -> Floats:
        return np.maximum(total_kw - self.high_kw, 0) - np.maximum(self.low_kw - total_kw, 0)

    def cost(self, schedule: Schedule) -> float:
        return schedule.objective + self.stiffness / 2 * float(
            np.sum(self.pressed_kw(schedule.total_kw) ** 2)
        )
