"""The phases of `weave`, and when each gives way to the next."""

from enum import Enum, auto

import numpy as np
from pydantic import Field

from loadweave.model import Model
from loadweave.rounds import Replies, Signal
from loadweave_aggregator.algorithms.base import Outcome, Progress, Setup
from loadweave_aggregator.algorithms.weave.master import Master
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.rounding import Rounding
from loadweave_aggregator.algorithms.weave.schedule import Schedule

COLD_ROUNDS = 30
WARM_ROUNDS = 12
WARM_LENIENCY = 7
"""A warm plan is soon made again, from better forecasts, so its last fraction is not worth the rounds."""
EXPLORING_SHARE = 0.55
FILLING_SHARE = 0.14


class Parameters(Model):
    tolerance: float = Field(default=3e-4, ge=0, le=1)
    """Stop once what is left to gain seems less than this part of the fleet's bill."""


class Phase(Enum):
    EXPLORE = auto()
    STEER = auto()
    FILL = auto()


class Weave:
    _best: Schedule

    def __init__(self, setup: Setup) -> None:
        self._supply, self._warm = setup.supply, setup.warm
        self._tolerance = Parameters.model_validate(setup.parameters).tolerance * (
            WARM_LENIENCY if setup.warm else 1
        )
        self._may_extend = setup.max_rounds is None
        self._max_rounds = setup.max_rounds or (WARM_ROUNDS if setup.warm else COLD_ROUNDS)
        # In a small fleet one home's miss shows in the total, and a deeper search costs little.
        self._effort = int(np.clip(600 / np.sqrt(setup.homes), 13, 96)) * (2 if setup.warm else 1)
        self._pool = Pool(setup.homes, len(setup.supply.c1), setup.supply.slot_hours)
        self._rng = np.random.default_rng(0)
        self._phase = Phase.EXPLORE
        # Among few homes a round may gain nothing by chance.
        self._calm_rounds, self._patience = 0, 1 if setup.warm or setup.homes >= 500 else 2
        self._signal: Signal | None = self._opening()

    def signal(self) -> Signal | None:
        return self._signal

    def observe(self, replies: Replies) -> Progress:
        self._pool.add(replies)
        first = self._pool.rounds == 1
        if first:
            self._master = Master(self._pool, self._supply, self._warm.prices if self._warm else None)
            self._rounding = Rounding(self._pool, self._supply, self._master, self._rng)
        self._master.update()
        if self._phase is Phase.EXPLORE:
            found = self._rounding.redraw()
        elif self._phase is Phase.STEER:
            found = self._rounding.tighten()
        else:
            found = self._rounding.polish(self._best)
        gain = np.inf if first else self._best.objective - found.objective
        self._best = found if first else min(found, self._best)
        self._signal = self._next_signal(gain)
        dual = self._master.dual
        return Progress(
            found.objective, None if first or np.isinf(dual) else dual, float(np.abs(found.excess_kw).max())
        )

    def outcome(self) -> Outcome:
        pool, choice = self._pool, self._best.choice
        return Outcome(pool.source[choice, pool.homes], *pool.chosen(choice), self._master.prices)

    def _opening(self) -> Signal:
        supply, homes = self._supply, len(self._pool.homes)
        self._at_cost = not supply.c2.any() and not (self._warm and supply.limited)
        if self._at_cost:
            return Signal(supply.c1)
        if self._warm:
            # The firm pull brings the earlier plan back as a first reply.
            home_kwh = (np.abs(self._warm.net_kw).mean() + 1e-3) * supply.slot_hours
            proximal = np.maximum(0.2 * np.abs(self._warm.prices).mean() / home_kwh, supply.c2)
            return Signal(
                self._warm.prices, proximal=proximal, anchor_kw=self._warm.net_kw, effort=self._effort
            )
        # Each home is charged as if every other did the same as it does.
        return Signal(supply.c1, proximal=2 * supply.c2 * homes, effort=1)

    def _next_signal(self, gain: float) -> Signal | None:
        master, best, rounds = self._master, self._best, self._pool.rounds
        if self._may_extend and not best.feasible and rounds >= WARM_ROUNDS - 2:
            self._max_rounds = COLD_ROUNDS
        left, negligible = self._max_rounds - rounds, self._tolerance * master.scale.money
        if left <= 0 or (rounds == 1 and self._at_cost and best.feasible):
            return None
        ending = left <= round(FILLING_SHARE * self._max_rounds)
        if self._phase is Phase.EXPLORE:
            # The later rounds go to whichever has more to give: a better mix, or rounding it better.
            rounding_lags = not best.feasible or best.objective - master.mix.objective > master.unsettled
            late = rounds >= EXPLORING_SHARE * self._max_rounds
            overdue = ending or (late and master.feasible and (rounding_lags or self._supply.limited))
            self._calm_rounds = self._calm_rounds + 1 if master.unsettled <= negligible else 0
            if not overdue and self._calm_rounds < self._patience:
                effort = self._effort if self._warm else max(int(self._effort * master.maturity), 1)
                return master.explore(effort, self._rng)
        if self._phase is Phase.FILL and gain < negligible / 10:
            return None
        if best.feasible and max(best.objective - master.mix.objective, master.unsettled) < negligible:
            return None
        if ending and best.feasible:
            self._phase = Phase.FILL
            return self._rounding.filling(best, self._effort)
        self._phase = Phase.STEER
        return self._rounding.steering(self._effort)
