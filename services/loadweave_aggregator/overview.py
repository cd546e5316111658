"""What an operator looks at first: the present hours, and each run in a few figures."""

import math
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOME_SLOTS, NO_LIMIT_KW
from loadweave.model import Floats
from loadweave.rest import Now, PlanInForce, RunFigures, RunInfo, RunRow
from loadweave_aggregator.errors import ConflictError, NotFoundError
from loadweave_aggregator.in_force import InForce, off_plan, total_kw
from loadweave_aggregator.store.ledger import Ledger
from loadweave_aggregator.store.readings import Readings
from loadweave_aggregator.store.runs import Runs

BACK, AHEAD, FURTHEST = (timedelta(hours=hours) for hours in (6, 18, 48))
_MOST_PLANS = 200


class _Digest(NamedTuple):
    figures: RunFigures
    horizon: Horizon
    limits_kw: Floats
    """Import and export, by slot. NaN is no limit."""


class Overview:
    def __init__(self, runs: Runs, ledger: Ledger, readings: Readings) -> None:
        self._runs, self._ledger, self._readings = runs, ledger, readings
        self._stored = lru_cache(maxsize=2000)(self._read)  # A result never changes.

    def row(self, run: RunInfo) -> RunRow:
        digest = self._digest(run.id) if run.finished and run.objective is not None else None
        return RunRow(run=run, figures=digest.figures if digest else None)

    def plan(self, ids: list[str], horizon: Horizon) -> PlanInForce:
        found = InForce(self._ledger.overlapping(horizon), ids, horizon)
        planned_kw, metered_kw = found.net_kw, self._readings.per_slot(ids, horizon)
        return PlanInForce(
            horizon=horizon,
            homes=len(ids),
            planned_kw=_sums(planned_kw),
            planned_homes=np.isfinite(planned_kw).sum(axis=0).tolist(),
            metered_kw=_sums(metered_kw),
            metered_homes=np.isfinite(metered_kw).sum(axis=0).tolist(),
            deviation_kw=_sums(metered_kw - planned_kw),
            unconfirmed=[ids[row] for row in np.flatnonzero(found.in_doubt).tolist()],
            off_plan=[ids[row] for row in off_plan(planned_kw, metered_kw).tolist()],
        )

    def now(self, ids: list[str], at: datetime) -> Now:
        runs = self._ledger.standing((at - BACK).timestamp(), (at + FURTHEST).timestamp(), _MOST_PLANS)
        digests = {run: digest for run in runs if (digest := self._digest(run))}
        live = {run: each.horizon for run, each in digests.items() if _end(each.horizon) > at}
        shown = min(live, key=lambda run: max(live[run].start, at), default=None)
        horizon = _window(at, live[shown] if shown else None, [*map(_end, live.values())], len(ids))
        limits_kw, middles = (
            np.full((2, horizon.slots), np.nan),
            horizon.edges()[:-1] + horizon.slot_minutes * 30,
        )
        for digest in reversed(digests.values()):
            slots = np.searchsorted(digest.horizon.edges(), middles, "right") - 1
            covered = (slots >= 0) & (slots < digest.horizon.slots)
            limits_kw[:, covered] = digest.limits_kw[:, slots[covered]]
        return Now(
            at=at,
            plan=self.plan(ids, horizon),
            max_import_kw=_nullable(limits_kw[0]),
            max_export_kw=_nullable(limits_kw[1]),
            run=self._runs.get(shown) if shown else None,
        )

    def _digest(self, run: str) -> _Digest | None:
        try:
            return self._stored(run)
        except (ConflictError, NotFoundError):
            return None

    def _read(self, run: str) -> _Digest:
        result = self._runs.summary(run)
        before, settlement = result.get("alone") or result.get("uncoordinated"), result.get("settlement")
        figures = RunFigures(
            feasible=result["feasible"],
            saving=before["cost"] + before["discomfort"] - result["objective"] if before else None,
            peak_kw=result["peak_kw"],
            unconfirmed=len(result["unconfirmed"]),
            payments=settlement["payments"] if settlement else None,
            has_network=bool(result.get("network")),
        )
        horizon = Horizon.model_validate(result["horizon"])
        limits_kw = np.array(
            [result.get(f"max_{way}_kw") or [np.inf] * horizon.slots for way in ("import", "export")]
        )
        return _Digest(figures, horizon, np.where(limits_kw < NO_LIMIT_KW, limits_kw, np.nan))


def _window(at: datetime, like: Horizon | None, ends: list[datetime], homes: int) -> Horizon:
    """On the slots and the clock of a plan, and on to the end of the last one."""
    like = like or Horizon(start=at.replace(minute=0, second=0, microsecond=0), slot_minutes=60, slots=1)
    end = min(max([at + AHEAD, *ends]), at + FURTHEST)
    minutes = like.slot_minutes if homes * (end - at + BACK) / like.step < MAX_HOME_SLOTS / 2 else 60
    step = timedelta(minutes=minutes)
    start = like.start + (at - BACK - like.start) // step * step
    return Horizon(
        start=start.astimezone(like.zone),
        slot_minutes=minutes,
        slots=math.ceil((end - start) / step),
        timezone=like.timezone,
    )


def _end(horizon: Horizon) -> datetime:
    return horizon.start + horizon.slots * horizon.step


def _sums(net_kw: Floats) -> list[float | None]:
    return _nullable(total_kw(net_kw))


def _nullable(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
