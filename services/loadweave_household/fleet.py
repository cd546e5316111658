"""The homes that one process hosts, answering the rounds of one run."""

import logging
import time
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loadweave.model import Floats, Ints
from loadweave.rounds import Replies, Signal, is_flat
from loadweave_household.fast.cache import ensure_compiled
from loadweave_household.fast.layout import NEVER
from loadweave_household.fast.packing import Packed, task_powers
from loadweave_household.fast.solver import Plans, Terms, improve_plans
from loadweave_household.home import Home
from loadweave_household.kept_plans import KeptPlans
from loadweave_household.meanwhile import is_compiling
from loadweave_household.shelf import ids_of
from loadweave_household.sites import Sites
from loadweave_household.tasks import Plan, Site, Tariff

log = logging.getLogger(__name__)

COLD_TRIES = 96
WARM_TRIES = 5
BASELINE_TRIES = 4
OWN_TARIFF_TRIES = 24
"""For the baseline of a home with a tariff, whose plan is far from obvious even at a flat price."""
EASY_TRIES = 4
"""Settle a home with no solar and no battery. It gets more only as the effort nears that of a final plan."""
RESCUE_TRIES = 300
FALLBACK_LIMIT_S = 5.0
SPARE_S = 3.0
"""What a home that has a process to itself may spend in a run on checking its plans."""
SECOND_SEARCHES = 7
"""If these all find a plan of the same cost, the exact solver is spared."""
CHECK_GAP = 1e-3
CHECK_CELLS = 1000
"""Slots of tasks. In a larger home, building the exact model alone takes much of the time."""


class Compared(NamedTuple):
    baseline: Replies | None
    alone: Replies | None
    """None if the replies themselves are those plans."""


class Fleet:
    """A home's replies depend on its id, its devices and the signals, and never on its neighbours."""

    def __init__(self, homes: Sequence[Home]) -> None:
        if not is_compiling():
            ensure_compiled(log.warning)
        self.fallbacks = 0
        self.spare_s = 0.0
        """The time left for checking answers to plain prices against the exact solver."""
        self.opted_out: dict[int, float] = {}
        """By index, the homes that have opted out. Whatever the signal, each plans at this flat price."""
        self._ids, self._sites = ids_of(homes), Sites(homes)
        self._seeds = np.array([zlib.crc32(id.encode()) for id in self._ids], np.int64) << 24
        self._rounds: dict[int, KeptPlans] = {}

    @property
    def _packed(self) -> Packed:
        return self._sites.packed

    def shrink(self) -> None:
        """Frees memory when no round is likely to follow."""
        self._sites.shrink()

    def use_spare_time(self) -> None:
        """A lone home keeps no neighbour in its process waiting, so it can afford the exact solver."""
        self.spare_s = SPARE_S if len(self._sites) == 1 else 0.0

    def respond(self, signal: Signal, round: int) -> Replies:
        """Every home's answer. The plans are kept, and a round that is asked again gets the same ones.

        A home for which no plan was found has not `answered`.
        """
        if round not in self._rounds:
            tries = signal.effort or (WARM_TRIES if self._rounds else COLD_TRIES)
            terms = self._terms(signal, round, tries)
            plans = self._solve(terms, warm=True)
            # Square terms make the exact solver slow, and it knows no room.
            if not terms.square.any() and not terms.bounded and not is_compiling():
                self._check(terms, plans)
            self._rounds[round] = self._kept(plans)
        return self._rounds[round].replies()

    def baseline(self, flat_price: float | Floats) -> Replies:
        """What each home would do alone at a flat price, or at one for each slot."""
        terms = self._terms(Signal(np.full(self._packed.slots.shape[1], flat_price)), 0, BASELINE_TRIES)
        terms.tries[self._packed.own["row"] >= 0] = OWN_TARIFF_TRIES
        return self._kept(self._solve(terms, warm=False)).replies()

    def compared(self, signal: Signal, flat_price: float | None, alone_prices: Floats | None) -> Compared:
        """What an ask wants beside the replies to its signal."""
        baseline = None if flat_price is None else self.baseline(flat_price)
        if alone_prices is None or signal.is_just(alone_prices):
            return Compared(baseline, None)
        return Compared(
            baseline, baseline if is_flat(alone_prices, flat_price) else self.baseline(alone_prices)
        )

    def bounds(self, prices: Floats) -> list[float | str]:
        """A proved lower bound on each home's bill plus discomfort at these prices, or why there is none.

        `prices` are by slot, or by home and slot.
        """
        from loadweave_household import exact

        return exact.bounds(self._sites, tariffs(Signal(prices), self._sites), self.cold_plans(prices))

    def cold_plans(self, prices: Floats) -> list[Plan]:
        """Each home's plan at bare prices, whatever the rounds have been."""
        plans = self._solve(self._terms(Signal(prices), 0, COLD_TRIES), warm=False)
        return [self._plan(plans, index) for index in range(len(self._sites))]

    def plan(self, index: int, round: int) -> Plan:
        """The plan behind a home's reply. Raises `KeyError` if that round was not answered here."""
        kept = self._rounds[round]
        return Plan(kept.net_kw[index], task_powers(self._sites[index], kept.cells_kw(index, index + 1)))

    def _kept(self, plans: Plans) -> KeptPlans:
        return KeptPlans(plans, self._sites.cell_start)

    def _cells(self, index: int) -> slice:
        return slice(*self._sites.cell_start[index : index + 2])

    def _plan(self, plans: Plans, index: int) -> Plan:
        return Plan(plans.net_kw[index], task_powers(self._sites[index], plans.cells_kw[self._cells(index)]))

    def _terms(self, signal: Signal, round: int, tries: int) -> Terms:
        linear, square, anchor_kw = _expand(signal, self._sites)
        floor_kw = anchor_kw - (NEVER if signal.room_down_kw is None else signal.room_down_kw)
        ceiling_kw = anchor_kw + (NEVER if signal.room_up_kw is None else signal.room_up_kw)
        for index, price in self.opted_out.items():
            linear[index], square[index] = price * self._sites[index].slot_hours, 0.0
            floor_kw[index], ceiling_kw[index] = -NEVER, NEVER
        return Terms(
            linear=linear,
            square=square,
            floor_kw=floor_kw,
            ceiling_kw=ceiling_kw,
            seeds=self._seeds + round,
            tries=np.where(self._sites.is_easy, min(tries, max(EASY_TRIES, tries**2 // COLD_TRIES)), tries),
        )

    def _solve(self, terms: Terms, *, warm: bool) -> Plans:
        count = len(self._sites)
        plans = Plans(np.zeros(len(self._packed.cells)), np.zeros_like(terms.linear), np.zeros(count))
        if is_compiling():
            self._solve_exactly(terms, plans)
            return plans
        if warm and self._rounds:
            self._start_from_best(terms, plans)
        improve_plans(self._packed, terms, plans, np.arange(count))
        failed = np.flatnonzero(plans.discomfort >= NEVER)
        if failed.size:
            self._rescue(terms, plans, failed)
        return plans

    def _solve_exactly(self, terms: Terms, plans: Plans) -> None:
        """It knows no room, which is only a wish."""
        from loadweave_household import exact

        for i, tariff in enumerate(map(Tariff, terms.linear, terms.square)):
            found = exact.solve(self._sites[i], tariff, time_limit_s=FALLBACK_LIMIT_S, gap=CHECK_GAP)
            if found.plan is None:
                site, witness = exact.ease(self._sites[i])
                self._sites.ease(i, site)
                found = exact.solve(site, tariff, time_limit_s=FALLBACK_LIMIT_S, start=witness)
            plans.discomfort[i] = NEVER
            if plan := found.plan:
                plans.cells_kw[self._cells(i)], plans.net_kw[i] = _cells_kw(plan), plan.net_kw
                plans.discomfort[i] = (
                    found.objective - (tariff.linear + tariff.square * plan.net_kw) @ plan.net_kw
                )

    def _start_from_best(self, terms: Terms, plans: Plans) -> None:
        """Start each home from whichever of its earlier plans suits these terms best."""
        earlier = list(self._rounds.values())
        bounded = terms.bounded
        costs = []
        for each in earlier:
            cost, net_kw = _costs(terms, each), each.net_kw
            if bounded:
                cost += 1e6 * np.abs(net_kw - np.clip(net_kw, terms.floor_kw, terms.ceiling_kw)).sum(axis=1)
            costs.append(cost)
        source = np.repeat(np.argmin(costs, axis=0), np.diff(self._packed.cell_start))
        for number in np.flatnonzero(np.bincount(source)):
            np.copyto(plans.cells_kw, earlier[number].cells_kw(0, len(self._sites)), where=source == number)

    def _rescue(self, terms: Terms, plans: Plans, failed: Ints) -> None:
        """Search harder within the homes' own limits alone; what still fails goes to the exact solver."""
        terms.floor_kw[failed], terms.ceiling_kw[failed], terms.tries[failed] = -NEVER, NEVER, RESCUE_TRIES
        if self._rounds:
            latest = next(reversed(self._rounds.values()))
            for i in failed:
                plans.cells_kw[self._cells(i)] = latest.cells_kw(i, i + 1)
        improve_plans(self._packed, terms, plans, failed)
        failed = failed[plans.discomfort[failed] >= NEVER]
        if not failed.size:
            return
        self.fallbacks += len(failed)
        for i in failed:
            try:
                plans.cells_kw[self._cells(i)] = _cells_kw(
                    self._ease(i, Tariff(terms.linear[i], terms.square[i]))
                )
            except Exception as error:
                log.error("the exact solver failed", extra={"household": self._ids[i], "error": str(error)})
        improve_plans(self._packed, terms, plans, failed)
        for i in failed[plans.discomfort[failed] >= NEVER]:
            log.error("a home has no plan", extra={"household": self._ids[i]})

    def _ease(self, index: int, tariff: Tariff) -> Plan:
        from loadweave_household import exact

        site, witness = exact.ease(self._sites[index])
        self._sites.ease(index, site)
        return exact.solve(site, tariff, time_limit_s=FALLBACK_LIMIT_S, start=witness).plan or witness

    def _check(self, terms: Terms, plans: Plans) -> None:
        """Take the exact solver's plan wherever it finds a cheaper one in the time to spare."""
        for i, site in enumerate(self._sites if self.spare_s > 0 else ()):
            if self.spare_s <= 0 or not 0 < len(plans.cells_kw[self._cells(i)]) <= CHECK_CELLS:
                continue
            if self._searches_agree(terms, plans, i):
                continue
            from loadweave_household import exact

            started, tariff = time.monotonic(), Tariff(terms.linear[i], terms.square[i])
            try:
                start = self._plan(plans, i)
                plan = exact.solve(site, tariff, time_limit_s=self.spare_s, gap=CHECK_GAP, start=start).plan
            except exact.SolverError as error:
                log.warning("a plan was not checked", extra={"household": self._ids[i], "error": str(error)})
                plan = None
            self.spare_s -= time.monotonic() - started
            if plan:
                self._offer(terms, plans, i, plan)

    def _searches_agree(self, terms: Terms, plans: Plans, index: int) -> bool:
        """Search again from nothing, with other chances, and keep the best. Where a search goes astray, it
        rarely does so twice in the same way."""
        costs, tries = [_costs(terms, plans)[index]], np.maximum(terms.tries, COLD_TRIES)
        for search in range(1, SECOND_SEARCHES + 1):
            trial = Plans(*map(np.zeros_like, plans))
            improve_plans(
                self._packed,
                terms._replace(seeds=terms.seeds + (search << 20), tries=tries),
                trial,
                np.array([index]),
            )
            costs.append(_costs(terms, trial)[index])
            if costs[-1] < min(costs[:-1]) - 1e-6:
                self._offer(terms, plans, index, self._plan(trial, index))
        return bool(np.ptp(costs) <= CHECK_GAP * abs(min(costs)))

    def _offer(self, terms: Terms, plans: Plans, index: int, plan: Plan) -> None:
        """Replay a plan, and take it if it is cheaper than the home's present one."""
        trial = Plans(*(each.copy() for each in plans))
        trial.cells_kw[self._cells(index)] = _cells_kw(plan)
        improve_plans(self._packed, terms._replace(tries=0 * terms.tries), trial, np.array([index]))
        if _costs(terms, trial)[index] < _costs(terms, plans)[index] - 1e-6:
            for ours, theirs in zip(plans, trial, strict=True):
                ours[:] = theirs


def tariffs(signal: Signal, sites: Sequence[Site]) -> list[Tariff]:
    """What a signal means for each site."""
    return list(map(Tariff, *_expand(signal, sites)[:2]))


def _expand(signal: Signal, sites: Sequence[Site]) -> tuple[Floats, Floats, Floats]:
    """The linear and square cost of each site's net power, and its anchor, with a row per site."""
    hours = sites[0].slot_hours if sites else 1.0
    zeros = np.zeros((len(sites), signal.prices.shape[-1]))
    anchor_kw = zeros if signal.anchor_kw is None else zeros + signal.anchor_kw
    proximal = 0.0 if signal.proximal is None else signal.proximal
    linear = (signal.prices - proximal * anchor_kw * hours) * hours
    return linear, zeros + (signal.smoothing + proximal) * hours**2 / 2, anchor_kw


def _costs(terms: Terms, plans: Plans | KeptPlans) -> Floats:
    return plans.discomfort + np.einsum("it,it->i", terms.linear + terms.square * plans.net_kw, plans.net_kw)


def _cells_kw(plan: Plan) -> Floats:
    return np.concatenate([[], *plan.power_kw])
