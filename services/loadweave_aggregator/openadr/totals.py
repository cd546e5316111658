"""The planned or metered power of a set of homes, over a report's intervals."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import numpy as np

from loadweave.horizon import Horizon
from loadweave.limits import MAX_SLOTS
from loadweave.messages import METERED_STEP_S
from loadweave.model import Floats
from loadweave_aggregator.in_force import InForce
from loadweave_aggregator.openadr.events import Interval
from loadweave_aggregator.openadr.reports import Total
from loadweave_aggregator.store.ledger import Ledger
from loadweave_aggregator.store.readings import Readings

_HOME_STEPS_AT_ONCE = 2_000_000


class Totals:
    def __init__(self, ledger: Ledger, readings: Readings) -> None:
        self._ledger, self._readings = ledger, readings

    def over(self, ids: Sequence[str], intervals: Sequence[Interval], *, planned: bool) -> list[Total]:
        """A missing reading is estimated by the home's plan. A home with neither makes the total bad."""
        first = int(min(each.start_s for each in intervals) // METERED_STEP_S)
        last = -int(-max(each.end_s for each in intervals) // METERED_STEP_S)
        sum_kw, known, sure = np.hstack([np.zeros((3, 0)), *self._steps(ids, first, last, planned)])
        edges, totals = np.arange(first, last + 1) * METERED_STEP_S, []
        for _, start_s, end_s in intervals:
            weights = np.diff(edges.clip(start_s, end_s))
            inside = weights > 0
            if not sure[inside].any():
                totals.append(Total(np.nan, "MISSING"))
                continue
            is_whole, is_sure = (counts[inside].min() == len(ids) for counts in (known, sure))
            quality = "OK" if is_sure else "ESTIMATED" if is_whole else "BAD"
            totals.append(Total(float(np.average(sum_kw, weights=weights * (known > 0))), quality))
        return totals

    def _steps(self, ids: Sequence[str], first: int, last: int, planned: bool) -> Iterator[Floats]:
        """For each five minutes: the sum, how many homes are in it, and how many of those are no estimate."""
        at_once = min(max(_HOME_STEPS_AT_ONCE // max(len(ids), 1), 1), MAX_SLOTS)
        for step in range(first, last, at_once):
            start = datetime.fromtimestamp(step * METERED_STEP_S, UTC)
            horizon = Horizon(start=start, slot_minutes=METERED_STEP_S // 60, slots=min(at_once, last - step))
            planned_kw = InForce(self._ledger.overlapping(horizon), ids, horizon).net_kw
            own_kw = planned_kw if planned else self._readings.per_slot(ids, horizon)
            net_kw = np.where(np.isnan(own_kw), planned_kw, own_kw)
            counts = (np.isfinite(each).sum(axis=0) for each in (net_kw, own_kw))
            yield np.array([np.nansum(net_kw, axis=0), *counts])
