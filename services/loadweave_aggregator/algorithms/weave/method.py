"""The phases of `weave`, and when each gives way to the next. docs/weave.md describes the method."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from loadweave.model import Model
from loadweave.rounds import Replies, Signal
from loadweave_aggregator.algorithms.base import Outcome, Progress, Setup
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.network.recovery import NetworkRecovery
from loadweave_aggregator.algorithms.weave.network.relaxation import NetworkRelaxation
from loadweave_aggregator.algorithms.weave.network.search import NetworkSearch
from loadweave_aggregator.algorithms.weave.places import Places
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.recovery import Recovery
from loadweave_aggregator.algorithms.weave.relaxation import Relaxation, peak_error
from loadweave_aggregator.algorithms.weave.scale import LEAST
from loadweave_aggregator.algorithms.weave.search import Search


class Parameters(Model):
    tolerance: float = Field(default=3e-4, ge=0, le=1)
    """Stop once what is left to gain seems less than this part of the fleet's bill."""


class Weave:
    _search: Search
    _relaxation: Relaxation

    def __init__(self, setup: Setup) -> None:
        self._places = Places(setup.supply, setup.network)
        # An earlier plan has no prices for a network's limits, and without them it is no head start.
        self._supply, self._warm = self._places.supply, None if setup.network else setup.warm
        warm, self._max_rounds = self._warm, setup.max_rounds
        leniency = tuning.WARM_LENIENCY if warm else 1
        self._tolerance = Parameters.model_validate(setup.parameters).tolerance * leniency
        self._extended = setup.max_rounds or tuning.EXTENDED_ROUNDS
        self._most = setup.max_rounds or tuning.MOST_ROUNDS
        share = min(tuning.FLEET_EFFORT / np.sqrt(setup.homes), tuning.ROUND_EFFORT / setup.homes)
        effort = np.clip(share, *tuning.EFFORT)
        self._effort = int(effort) * (tuning.WARM_EFFORT if warm else 1)
        self._pool = Pool(setup.homes, len(setup.supply.c1), setup.supply.slot_hours)
        self._at_cost = not setup.supply.c2.any() and not (warm and setup.supply.limited)
        self._signals = self._run()
        self._signal: Signal | None = next(self._signals)

    @property
    def _planned(self) -> int:
        cold = tuning.NETWORK_ROUNDS if self._places.count > 1 else tuning.ROUNDS
        return self._max_rounds or (tuning.WARM_ROUNDS if self._warm else cold)

    def signal(self) -> Signal | None:
        return self._signal if self._pool.rounds < self._most else None

    def observe(self, replies: Replies) -> Progress:
        self._pool.add(replies)
        self._signal = next(self._signals, None)
        found, dual = self._search.found[self._pool.rounds], self._search.dual
        first, excess_kw = float(self._pool.discomfort[0].sum()), found.excess_kw.max()
        if network := self._places.network:  # Its bounds may have been eased.
            excess_kw = network.largest_excess_kw(self._pool.chosen(found.choice)[0])
        return Progress(found.objective + first, None if dual is None else dual + first, excess_kw)

    def outcome(self) -> Outcome:
        pool, search = self._pool, self._search
        chosen = search.best.choice, pool.homes
        plans = pool.source[chosen], pool.net_kw[chosen], pool.discomfort[chosen]
        return Outcome(*plans, search.prices, search.shadow_prices)

    def _run(self) -> Iterator[Signal]:
        """Each signal in turn. The pool holds its replies when this goes on."""
        yield self._opening()
        if self._places.network:
            self._search = NetworkSearch(self._pool, self._places, self._effort)
        else:
            prices = self._warm.prices if self._warm else None
            self._search = Search(self._pool, self._places, prices, self._effort)
        if self._at_cost and self._search.best.feasible:
            self._search.prices = self._supply.c1
        elif isinstance(self._search, NetworkSearch):
            yield from self._in_a_network(self._search)
        else:
            yield from self._in_one_place(self._search)

    def _in_one_place(self, search: Search) -> Iterator[Signal]:
        self._relaxation = relaxation = Relaxation(search, warm=bool(self._warm))
        yield from self._relax(self._planned, self._tolerance)
        yield from self._refine()
        if max(self._loss(), relaxation.error) <= self._tolerance and not relaxation.stuck:
            return
        recovery = Recovery(search, relaxation)
        yield from recovery.first_dive()
        if relaxation.stuck or relaxation.error > max(self._loss(), self._tolerance, tuning.ROUGH):
            # It is the mix that falls short, and not its rounding.
            yield from self._relax(self._extended, max(self._tolerance, tuning.ROUGH))
            yield from self._probe()
            recovery = Recovery(search, relaxation)
            yield from recovery.first_dive()
        yield from self._recover(recovery)
        yield from self._fill(recovery)

    def _in_a_network(self, search: NetworkSearch) -> Iterator[Signal]:
        self._relaxation = relaxation = NetworkRelaxation(search)
        yield from self._relax(self._planned, self._tolerance)
        latest = tuning.RELAXING_SHARE * self._extended
        while relaxation.error > tuning.DEAR and not relaxation.stuck and self._pool.rounds < latest:
            yield relaxation.signal()
            relaxation.update()
        yield from self._probe()
        if relaxation.stuck:
            # Find how near homes can come to the limits that they cannot keep, and settle for that.
            rounds = self._pool.rounds + min(tuning.PATIENCE, (self._most - self._pool.rounds) // 2)
            yield from self._relax(rounds / tuning.RELAXING_SHARE, tuning.ROUGH)
            relaxation.ease()
        if self._loss() > self._tolerance:
            recovery = NetworkRecovery(search, relaxation, self._most)
            yield from recovery.first_dive()
            yield from self._recover(recovery)
            yield from self._fill(recovery)

    def _opening(self) -> Signal:
        supply, warm = self._supply, self._warm
        if self._at_cost:
            return Signal(supply.c1)
        if warm:
            home_kwh = (np.abs(warm.net_kw).mean() + LEAST) * supply.slot_hours
            proximal = np.maximum(tuning.RECALLING_PULL * np.abs(warm.prices).mean() / home_kwh, supply.c2)
            return Signal(warm.prices, proximal=proximal, anchor_kw=warm.net_kw, effort=self._effort)
        # Each home is charged as if every other did the same as it does.
        return Signal(supply.c1, proximal=2 * supply.c2 * len(self._pool.homes), effort=1)

    def _relax(self, rounds: float, tolerance: float) -> Iterator[Signal]:
        relaxation, calm = self._relaxation, 0
        enough = 1 if self._warm or len(self._pool.homes) >= tuning.MANY_HOMES else 2
        while calm < enough and self._pool.rounds < tuning.RELAXING_SHARE * rounds:
            yield relaxation.signal()
            relaxation.update()
            calm = calm + 1 if relaxation.free and relaxation.error <= tolerance else 0

    def _refine(self) -> Iterator[Signal]:
        """In a large fleet rounding loses next to nothing, so the rounds go to the homes' plans."""
        relaxation, search = self._relaxation, self._search
        homes = len(self._pool.homes)
        if self._warm or homes < tuning.REFINED_HOMES:
            return
        tolerance, goes_deep = self._tolerance, self._pool.variety <= tuning.ALIKE
        while self._pool.rounds < tuning.REFINING_SHARE * self._planned and not relaxation.stuck:
            if search.places.limited and self._loss() > self._tolerance:
                return
            if max(relaxation.error, tuning.GAINS_TO_COME * relaxation.gain) <= tolerance:
                if not goes_deep:
                    return
                search.effort = max(search.effort, min(tuning.DEEP_EFFORT, tuning.DEEP_ROUND_EFFORT // homes))
                tolerance, goes_deep = tolerance / tuning.DEEP_STRICTNESS, False
            yield relaxation.signal()
            relaxation.update()

    def _probe(self) -> Iterator[Signal]:
        """Before a limit is given up, see whether homes would keep it at any price."""
        search, relaxation = self._search, self._relaxation
        if relaxation.stuck:
            price = search.scale.excess_price
            yield relaxation.probe()
            relaxation.update()
            if search.scale.excess_price > price:
                yield from self._relax(self._most, tuning.ROUGH)

    def _recover(self, recovery: Recovery) -> Iterator[Signal]:
        search, pool, filling = self._search, self._pool, round(tuning.FILLING_SHARE * self._planned)
        due = max(self._planned, pool.rounds + int((1 - tuning.RELAXING_SHARE) * self._planned) - 1)
        search.note_gain()
        objectives: list[float] = []
        for signal in recovery.signals():
            loss = self._loss()
            objectives.append(search.best.objective)
            if not search.best.feasible:
                goes_on = search.idle_rounds < (
                    tuning.PATIENCE if self._relaxation.stuck else tuning.LONG_PATIENCE
                )
            elif loss > tuning.DEAR and self._places.limited and search.idle_rounds < tuning.PATIENCE:
                goes_on = pool.rounds < (tuning.ROUNDS if self._warm else self._extended) - filling
            elif self._has_come_to_rest(loss, objectives):
                goes_on = False
            else:
                goes_on = pool.rounds < min(due, self._most) - filling
            if loss <= self._tolerance or not goes_on:
                return
            yield signal

    def _has_come_to_rest(self, loss: float, objectives: list[float]) -> bool:
        if self._places.network and loss <= tuning.ROUGH and self._search.idle_rounds >= tuning.DIVE_DEPTH:
            return True
        quiet = math.ceil(tuning.QUIET_SHARE * self._planned)
        if self._places.limited or len(objectives) <= quiet:
            return False
        # Among a few homes no schedule comes near the mix, so the loss cannot tell when to stop.
        gain = objectives[-1 - quiet] - objectives[-1]
        return gain < tuning.QUIET_GAIN * self._tolerance * self._search.scale.money

    def _fill(self, recovery: Recovery) -> Iterator[Signal]:
        search = self._search
        for _ in range(round(tuning.FILLING_SHARE * self._planned)):
            if self._loss() <= self._tolerance:
                return
            before = search.best
            yield from recovery.fill()
            if not search.best.gains_on(before, self._tolerance * search.scale.money / 10):
                return

    def _loss(self) -> float:
        """How far the best schedule falls short of the mix: in money, in its peak, or past a limit."""
        best, mix, scale = self._search.best, self._relaxation.mix, self._search.scale
        loss = (best.objective - mix.objective) / scale.money
        if self._places.network and not self._relaxation.stuck:
            loss = max(loss, self._relaxation.error)  # Its recovery goes on improving the mix.
        if self._supply.c2.any():
            loss = max(loss, peak_error(best.total_kw.max() - mix.total_kw.max(), mix))
        if best.feasible:
            return loss
        if self._places.network or not self._relaxation.stuck:
            return max(loss, best.excess_kw.max() / scale.fleet_kw, np.nextafter(self._tolerance, 2))
        excess_kw = mix.excess_kw
        beyond_kw = max(best.excess_kw.max() - excess_kw.max(), (best.excess_kw - excess_kw).mean())
        return max(loss, beyond_kw / scale.fleet_kw)
