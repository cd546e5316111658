"""The request that a schedule makes for a horizon, from its own series, pushed prices and the utility."""

import math
from bisect import bisect_left
from collections.abc import Collection

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.problem import Problem, RunRequest, ServiceOptions
from loadweave.recurrence import RunSchedule
from loadweave_aggregator.openadr.signals import Signals
from loadweave_aggregator.store.prices import PriceBook

_MOST_WARNINGS = 20


def request_for(
    schedule: RunSchedule,
    horizon: Horizon,
    prices: PriceBook,
    signals: Signals | None,
    groups: Collection[str],
    *,
    any_length: bool = False,
) -> RunRequest:
    """As long as its series reach. Raises InputError if that is less than the schedule allows."""

    def problem(slots: int) -> Problem:
        cut, market = horizon.model_copy(update={"slots": slots}), schedule.market
        if schedule.pushed_prices:
            market = market.model_copy(update={"c1": prices.per_slot(cut).tolist()})
        if signals:
            market = signals.market(market, cut, groups, has_prices=market.c1 != 0)
        return Problem.model_construct(horizon=cut, market=market, outdoor_c=schedule.outdoor_c).inlined()

    def is_uncovered(slots: int) -> bool:
        try:
            problem(slots)
        except InputError:
            return True
        return False

    least = 1 if any_length else horizon.slots
    if schedule.min_hours:
        least = min(math.ceil(schedule.min_hours * 60 / horizon.slot_minutes), least)
    longest = problem(least + bisect_left(range(least + 1, horizon.slots + 1), True, key=is_uncovered))
    fields = dict(longest) | {name: getattr(schedule, name) for name in ServiceOptions.model_fields}
    if signals:
        fields["group_limits"] = signals.group_limits(longest.horizon, groups)
        fields["input_warnings"] = signals.warnings(longest.horizon, groups)[:_MOST_WARNINGS]
    return RunRequest(**fields | {"network": schedule.network})
