"""How far metered load has strayed from what homes were told to do."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOME_SLOTS, MAX_SLOTS
from loadweave.messages import METERED_STEP_S
from loadweave.model import Floats
from loadweave.network import Network
from loadweave.problem import RunRequest
from loadweave_aggregator import reserves
from loadweave_aggregator.in_force import InForce, total_kw

if TYPE_CHECKING:
    from loadweave_aggregator.store.ledger import Ledger
    from loadweave_aggregator.store.readings import Readings

RECENT_STEPS = 3
"""A reading may be this many periods old, and still tell of the present."""


class Deviations:
    """A home that amends its plan has strayed too, so readings are held against commits as sent."""

    def __init__(self, ledger: "Ledger", readings: "Readings") -> None:
        self._ledger, self._readings = ledger, readings

    def latest_kw(self, ids: Sequence[str], now: datetime, since: datetime) -> float | None:
        """The fleet's, in the last period that most meters have reported, if that began after `since`."""
        horizon = _until(now, METERED_STEP_S // 60, RECENT_STEPS)
        errors_kw = self._errors_kw(ids, horizon)
        counts = np.isfinite(errors_kw).sum(axis=0)
        slot = int(np.flatnonzero(2 * counts >= counts.max())[-1])
        if not counts[slot] or horizon.local_time(slot) < since:
            return None
        return float(np.nansum(errors_kw[:, slot]))

    def reserves(self, request: RunRequest, ids: Sequence[str], now: datetime) -> reserves.Reserves:
        """For each of the run's limits that is a sum of homes' power."""
        if request.reserve is None:
            return {}
        minutes, supply = request.horizon.slot_minutes, request.supply()
        slots = min(reserves.DAYS * 1440 // minutes, MAX_SLOTS, MAX_HOME_SLOTS // len(ids))
        errors_kw, row_of = (
            self._errors_kw(ids, _until(now, minutes, slots)),
            {id: row for row, id in enumerate(ids)},
        )
        places = {reserves.MARKET: (errors_kw, supply.high_kw, -supply.low_kw)}
        for group in request.network.groups if isinstance(request.network, Network) else ():
            rows = [row_of[home] for home in group.homes if home in row_of]
            places[group.name] = errors_kw[rows], *group.limits_kw(request.horizon)
        return {
            name: reserves.learnt(total_kw(own_kw), request.reserve, import_kw, export_kw)
            for name, (own_kw, import_kw, export_kw) in places.items()
        }

    def _errors_kw(self, ids: Sequence[str], horizon: Horizon) -> Floats:
        metered_kw = self._readings.per_slot(ids, horizon)
        if np.isnan(metered_kw).all():
            return metered_kw
        return (
            metered_kw
            - InForce((each.as_sent() for each in self._ledger.overlapping(horizon)), ids, horizon).net_kw
        )


def _until(now: datetime, slot_minutes: int, slots: int) -> Horizon:
    step = timedelta(minutes=slot_minutes)
    end = datetime.fromtimestamp(now.timestamp() // step.total_seconds() * step.total_seconds(), UTC)
    return Horizon(start=end - slots * step, slot_minutes=slot_minutes, slots=slots)
