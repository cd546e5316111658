"""Turns a finished coordination into a result: totals, warnings and the certificate."""

from collections.abc import Sequence

import numpy as np

from loadweave.doubts import price_doubt
from loadweave.market import Supply
from loadweave.model import Bools, Floats
from loadweave.result import (
    GRID_LIMIT_EXCEEDED,
    AloneTotals,
    NetworkResult,
    PlanWarning,
    Reserve,
    Result,
    Settlement,
    Totals,
    Unconfirmed,
)
from loadweave.rounds import Replies
from loadweave_aggregator.coordination import Coordination, Schedule
from loadweave_aggregator.network import report
from loadweave_aggregator.network.model import Limit

_BOUND_TOLERANCE = 1e-6
IMPLAUSIBLE_KW, IMPLAUSIBLE_TIMES = 50.0, 5
"""A home passes both only with two of the largest chargers, in a fleet that has no such homes."""
DEAR, LEAST_MONEY = 0.02, 0.01
"""As a part of what the homes' energy is worth. Plans of adjustable chargers end within it."""


def summarise(coordination: Coordination, schedule: Schedule) -> Result:
    """The result without its households and without a certificate."""
    supply, alone = coordination.supply, coordination.alone
    found = totals(supply, schedule.net_kw, schedule.discomfort)
    warnings = limit_warnings(supply, np.array(found.total_kw))
    if coordination.network:
        warnings += report.breaches(coordination.network, schedule.net_kw)
    return Result(
        algorithm=coordination.request.algorithm,
        horizon=coordination.request.horizon,
        rounds=coordination.rounds,
        feasible=not warnings,
        objective=found.cost + found.discomfort,
        **dict(found),
        prices=schedule.prices.tolist(),
        market_prices=supply.c1.tolist(),
        max_import_kw=report.finite(supply.high_kw),
        max_export_kw=report.finite(-supply.low_kw),
        uncoordinated=alone and totals(supply, *_beside(coordination, alone, schedule)),
        alone=_alone_totals(coordination, schedule),
        own_costs=bool(coordination.comparison and coordination.comparison.own_costs),
        settlement=_settlement(coordination, schedule),
        network=_network(coordination, schedule),
        reserves=[
            Reserve(group=name or None, import_kw=import_kw, export_kw=export_kw)
            for name, (import_kw, export_kw) in coordination.reserves.items()
        ]
        or None,
        stopped_by=coordination.stopped_by,
        seconds=coordination.seconds,
        history=coordination.history,
        warnings=(warnings or _dear_warnings(coordination, schedule))
        + _doubts(coordination)
        + _strangers(coordination)
        + _implausible_warnings(coordination, schedule),
        unconfirmed=[
            Unconfirmed(household=coordination.ids[home], assumed=coordination.assumption(home))
            for home in np.flatnonzero(~schedule.planned).tolist()
        ],
        households=[],
    )


def _beside(coordination: Coordination, plans: Replies, schedule: Schedule) -> tuple[Floats, Floats]:
    """Other plans for the same homes. One with none, or not planned or believed, is the same in both."""
    differs = plans.answered & schedule.planned & ~implausible(coordination, schedule)
    net_kw = np.where(differs[:, None], plans.net_kw, schedule.net_kw)
    return net_kw, np.where(differs, plans.discomfort, schedule.discomfort)


def implausible(coordination: Coordination, schedule: Schedule) -> Bools:
    """The homes, other than assets, that claim to move far more power than the fleet's homes draw at all."""
    others = [
        each
        for each in (coordination.alone, coordination.comparison and coordination.comparison.plans)
        if each
    ]
    moved_kw = np.zeros(len(schedule.planned))
    for plans in others:
        moved_kw = np.maximum(moved_kw, np.abs(plans.net_kw - schedule.net_kw).max(axis=1) * plans.answered)
    typical_kw = (
        np.median(np.abs(schedule.net_kw[schedule.planned]).max(axis=1)) if schedule.planned.any() else 0.0
    )
    assets = coordination.comparison.assets if coordination.comparison else np.False_
    return (moved_kw > max(IMPLAUSIBLE_KW, IMPLAUSIBLE_TIMES * typical_kw)) & schedule.planned & ~assets


def _implausible_warnings(coordination: Coordination, schedule: Schedule) -> list[PlanWarning]:
    message = (
        f"claims to move over {IMPLAUSIBLE_KW:g} kW, and {IMPLAUSIBLE_TIMES} times a typical home's peak, "
        "so no saving is counted for it; check its meter, or suspend it"
    )
    homes = np.flatnonzero(implausible(coordination, schedule)).tolist()
    return [
        PlanWarning(household=coordination.ids[home], code="implausible_reply", message=message)
        for home in homes
    ]


def _alone_totals(coordination: Coordination, schedule: Schedule) -> AloneTotals | None:
    alone = coordination.comparison
    if alone is None or not (homes := np.count_nonzero(alone.plans.answered & schedule.planned)):
        return None
    found = totals(coordination.supply, *_beside(coordination, alone.plans, schedule))
    return AloneTotals(**dict(found), prices=alone.prices.tolist(), homes=int(homes))


def _network(coordination: Coordination, schedule: Schedule) -> NetworkResult | None:
    alone, model = coordination.comparison, coordination.network
    if not model or not schedule.shadow_prices:
        return None
    alone_kw = (
        _beside(coordination, alone.plans, schedule)[0] if alone and alone.plans.answered.any() else None
    )
    return report.describe(model, schedule.net_kw, alone_kw, schedule.shadow_prices.by_limit)


def _doubts(coordination: Coordination) -> list[PlanWarning]:
    found = [PlanWarning(code="input_doubtful", message=text) for text in coordination.request.input_warnings]
    if doubt := price_doubt(coordination.supply.c1):
        found.append(PlanWarning(code="prices_look_per_mwh", message=f"market.c1: {doubt}"))
    return found


def _dear_warnings(coordination: Coordination, schedule: Schedule) -> list[PlanWarning]:
    """Where a grid binds, no certificate can show that a plan is dear, and only the last prices can."""
    last = coordination.history[-1]
    if not _priced_ac_limit(schedule) or last.dual is None or last.best is None:
        return []
    worth = np.abs(schedule.net_kw * schedule.prices).sum() * coordination.supply.slot_hours
    if (above := last.best - last.dual) <= max(DEAR * worth, DEAR * abs(last.best), LEAST_MONEY):
        return []
    message = (
        f"the plan keeps the grid's limits, but costs {above:.3g} more than the last prices suggest is "
        "possible; on/off devices may make that unavoidable, or the search may have missed a cheaper plan"
    )
    return [PlanWarning(code="may_be_dear", shortfall=above, message=message)]


def _priced_ac_limit(schedule: Schedule) -> Limit | None:
    priced = schedule.shadow_prices.by_limit if schedule.shadow_prices else ()
    return next((limit for limit in priced if limit.kind not in ("import", "export")), None)


def _strangers(coordination: Coordination) -> list[PlanWarning]:
    if not coordination.network or not (homes := coordination.network.strangers):
        return []
    listed = ", ".join(homes[:20]) + (f" and {len(homes) - 20:,} more" if len(homes) > 20 else "")
    message = f"the network names homes that are not enrolled, and no load is counted for them: {listed}"
    return [PlanWarning(code="homes_not_enrolled", message=message)]


def _settlement(coordination: Coordination, schedule: Schedule) -> Settlement | None:
    alone, supply = coordination.comparison, coordination.supply
    if alone is None or schedule.payments is None:
        return None
    net_kw, discomfort = _beside(coordination, alone.plans, schedule)
    saving = supply.cost(net_kw.sum(axis=0)) - supply.cost(schedule.net_kw.sum(axis=0))
    saving += (discomfort - schedule.discomfort)[alone.assets].sum()
    saving += (schedule.net_kw - net_kw)[~alone.assets].sum(axis=0) @ alone.prices * supply.slot_hours
    paid, top_ups = schedule.payments
    return Settlement(payments=paid.sum(), top_ups=top_ups.sum(), saving=saving)


def totals(supply: Supply, net_kw: Floats, discomfort: Floats) -> Totals:
    total_kw = net_kw.sum(axis=0)
    return Totals(
        cost=supply.cost(total_kw),
        discomfort=float(discomfort.sum()),
        peak_kw=float(total_kw.max()),
        total_kw=total_kw.tolist(),
    )


def limit_warnings(supply: Supply, total_kw: Floats) -> list[PlanWarning]:
    excess_kw = supply.excess_kw(total_kw)
    slots = np.flatnonzero(excess_kw).tolist()
    if not slots:
        return []
    listed = ", ".join(
        f"slot {slot} by {abs(excess_kw[slot]):.4g} kW of {'import' if excess_kw[slot] > 0 else 'export'}"
        for slot in slots[:12]
    )
    more = f", and {len(slots) - 12} more slots" if len(slots) > 12 else ""
    return [
        PlanWarning(
            code=GRID_LIMIT_EXCEEDED,
            shortfall=float(np.abs(excess_kw).max()),
            slots=slots,
            message=f"no schedule found keeps the grid limit; the nearest exceeds it in {listed}{more}",
        )
    ]


def certificate_prices(coordination: Coordination, schedule: Schedule) -> Floats:
    """By slot, or with a network by home and slot."""
    common = coordination.supply.bounded_prices(schedule.prices)
    return common + schedule.shadow_prices.by_home if schedule.shadow_prices else common


def why_no_bound(coordination: Coordination, schedule: Schedule) -> str | None:
    """If it is of no use to ask the homes. A grid whose limits have no price is left out of the proof."""
    if not schedule.planned.all():
        return "some homes did not confirm, so they give none"
    if limit := _priced_ac_limit(schedule):
        return (
            f"limits of the AC grid bind, as at {limit.place}; they are not convex, so their prices prove "
            "nothing. Only the limits of groups can be certified"
        )
    return None


def certified(
    result: Result, coordination: Coordination, prices: Floats, bounds: Sequence[float | str]
) -> Result:
    """Add the Lagrangian bound, from each home's bound at `prices` or its reason for having none."""
    refusals = [(id, why) for id, why in zip(coordination.ids, bounds, strict=True) if isinstance(why, str)]
    if refusals:
        id, why = refusals[0]
        reason = f"{len(refusals)} of {len(bounds)} homes gave no bound; {id}: {why}"
        return result.model_copy(update={"no_bound_reason": reason})
    bound = float(np.sum(bounds)) + _aggregators_term(coordination, prices)
    if not -np.inf < bound <= result.objective + _BOUND_TOLERANCE * max(1.0, abs(result.objective)):
        cause = "a home's bound contradicts its plan" if result.feasible else "it breaks a grid limit"
        return result.model_copy(update={"no_bound_reason": f"the bound does not fit this schedule: {cause}"})
    bound = min(bound, result.objective)
    gap = (result.objective - bound) / abs(result.objective) if result.objective else None
    return result.model_copy(update={"lower_bound": bound, "gap": gap})


def _aggregators_term(coordination: Coordination, prices: Floats) -> float:
    """Of the Lagrange dual: the market's, less what each group's whole limit is worth at its price."""
    supply, network = coordination.supply, coordination.network
    if not network:
        return supply.dual_value(prices)
    schedule = coordination.schedule()
    priced = schedule.shadow_prices.by_limit if schedule.shadow_prices else {}
    worth = sum(priced[each.limit] @ each.bound_kw for each in network.group_limits if each.limit in priced)
    return supply.dual_value(supply.bounded_prices(schedule.prices)) - float(worth) * supply.slot_hours
