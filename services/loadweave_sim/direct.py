"""A run in one process: the aggregator's own coordination, with function calls in place of the broker."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from loadweave.errors import LoadweaveError
from loadweave.model import Ints
from loadweave.problem import RunOptions, RunRequest
from loadweave.result import HouseholdPlan, Iteration, Result
from loadweave.rounds import Replies, Signal
from loadweave.validation import validate
from loadweave_aggregator import algorithms, results
from loadweave_aggregator.algorithms.base import WarmStart
from loadweave_aggregator.alone import Extras
from loadweave_aggregator.coordination import Ask, Coordination
from loadweave_aggregator.reserves import Reserves
from loadweave_household.fast.cache import ensure_compiled
from loadweave_household.home import Home, prepare
from loadweave_household.tasks import Plan
from loadweave_sim.scenario import Scenario, load_scenario


def schedule(
    scenario: Scenario | Mapping[str, Any] | str | PathLike[str],
    *,
    on_round: Callable[[Iteration], None] | None = None,
    notify: Callable[[str], None] = lambda line: None,
    **options: Any,
) -> Result:
    """Schedule a scenario, given as a file, as data or already loaded. Bad input raises `InputError`.

    `options` are the fields of `RunOptions`. `notify` is told if the solver must first be compiled.
    A grid limit that cannot be kept raises nothing: see `Result.feasible`.
    """
    checked = validate(RunOptions, options)
    algorithms.check_parameters(checked.algorithm, checked.parameters)
    if isinstance(scenario, Mapping):
        scenario = validate(Scenario, dict(scenario), base_dir=Path.cwd())
    elif not isinstance(scenario, Scenario):
        scenario = load_scenario(Path(scenario))
    checked.check_takes(scenario.network)
    request, homes = RunRequest(**dict(scenario.problem()), **dict(checked)), prepare_homes(scenario)
    ensure_compiled(notify)
    result, plans = coordinate(request, homes, on_round=on_round)
    households, warnings = [], list(result.warnings)
    for home, plan, known in zip(homes, plans, result.households or repeat(None), strict=False):
        if plan:
            report, own_warnings = home.report(plan)
            told = {"payment": known.payment, "prices": known.prices} if known else None
            known = report.model_copy(update=told) if told else report
            warnings += own_warnings
        households.append(known)
    return result.model_copy(update={"households": households, "warnings": warnings})


class Coordinated(NamedTuple):
    result: Result
    """It has households, as the aggregator knows them, only with payments, a network or an unplanned home."""
    plans: list[Plan | None]

    def every_plan(self) -> list[Plan]:
        if self.result.unconfirmed:
            raise LoadweaveError(
                f"no plan was found for the household {self.result.unconfirmed[0].household!r}"
            )
        return [plan for plan in self.plans if plan]


def prepare_homes(scenario: Scenario) -> list[Home]:
    """In order of id, as in a run through the broker."""
    outdoor_c, households = scenario.outdoor(), sorted(scenario.households, key=lambda each: each.id)
    return [prepare(household, scenario.horizon, outdoor_c) for household in households]


def coordinate(
    request: RunRequest,
    homes: Sequence[Home],
    *,
    warm: WarmStart | None = None,
    reserves: Reserves | None = None,
    on_round: Callable[[Iteration], None] | None = None,
) -> Coordinated:
    from loadweave_household.fleet import Fleet  # Bad input should not have to wait for the compiler.

    fleet, coordination = (
        Fleet(homes),
        Coordination(request, [home.id for home in homes], warm=warm, reserves=reserves),
    )
    fleet.use_spare_time()
    started = time.monotonic()
    # Idle BLAS threads spin on the cores that the homes need, and their number would change the sums.
    with threadpool_limits(1, user_api="blas"):
        while ask := coordination.ask():
            signal = _for_all(ask, len(homes), request.horizon.slot_hours)
            replies = _of(ask.homes, fleet.respond(signal, ask.round))
            if not coordination.rounds and not replies.answered.any():
                raise LoadweaveError(f"no plan was found for any home, such as {homes[0].id!r}")
            baseline, alone = (
                each and _of(ask.homes, each)
                for each in fleet.compared(signal, ask.flat_price, ask.alone_prices)
            )
            extras = None
            if ask.alone_prices is not None:
                assets = np.array([home.household.asset for home in homes])[ask.homes]
                extras = Extras(alone or replies, assets, any(home.has_own_costs for home in homes))
            seconds = time.monotonic() - started - coordination.seconds
            iteration = coordination.observe(ask, replies, baseline, seconds, extras)
            if on_round:
                on_round(iteration)

    chosen = coordination.schedule()
    result = results.summarise(coordination, chosen)
    if request.certify and (reason := results.why_no_bound(coordination, chosen)):
        result = result.model_copy(update={"no_bound_reason": reason})
    elif request.certify:
        prices = results.certificate_prices(coordination, chosen)
        result = results.certified(result, coordination, prices, fleet.bounds(prices))
    plans = [
        fleet.plan(index, round) if round else None for index, round in enumerate(chosen.rounds.tolist())
    ]
    known = []
    if chosen.payments or chosen.shadow_prices or result.unconfirmed:
        paid = chosen.payments.paid.tolist() if chosen.payments else repeat(None)
        own_prices = chosen.home_prices.tolist() if chosen.shadow_prices else repeat(None)
        known = [
            HouseholdPlan(id=home.id, net_kw=net_kw.tolist(), payment=payment, prices=own)
            for home, net_kw, payment, own in zip(homes, chosen.net_kw, paid, own_prices, strict=False)
        ]
    return Coordinated(result.model_copy(update={"fallbacks": fleet.fallbacks, "households": known}), plans)


def _for_all(ask: Ask, homes: int, slot_hours: float) -> Signal:
    """The fleet solves for every home, even one that has been set aside."""
    signal = ask.signal.shared(slot_hours)
    if signal.anchor_kw is None or len(ask.homes) == homes:
        return signal
    anchor_kw = np.zeros((homes, len(signal.prices)))
    anchor_kw[ask.homes] = signal.anchor_kw
    return replace(signal, anchor_kw=anchor_kw)


def _of(homes: Ints, replies: Replies) -> Replies:
    return Replies(replies.net_kw[homes], replies.discomfort[homes], replies.answered[homes])
