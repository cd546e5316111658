"""Queues the runs of each schedule as they fall due."""

import logging
import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal

from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Model
from loadweave.problem import Problem, RunRequest, ServiceOptions
from loadweave.recurrence import Occasion, RunSchedule, ScheduleName
from loadweave.rest import RunInfo, ScheduleInfo
from loadweave.validation import validate
from loadweave_aggregator import algorithms
from loadweave_aggregator.admission import Admission
from loadweave_aggregator.errors import ConflictError, NotFoundError, QueueFullError
from loadweave_aggregator.settings import Settings
from loadweave_aggregator.store.prices import PriceBook
from loadweave_aggregator.store.runs import Runs
from loadweave_aggregator.store.schedules import Entry, Schedules

LOOK_EVERY = timedelta(seconds=30)

log = logging.getLogger(__name__)


class SchedulesFile(Model):
    """The operator's own schedules. Only these may name files."""

    format: Literal[1] = 1
    schedules: dict[ScheduleName, RunSchedule]


class Scheduler:
    def __init__(
        self,
        settings: Settings,
        store: Schedules,
        prices: PriceBook,
        runs: Runs,
        admission: Admission | None = None,
        strayed_kw: Callable[[datetime, datetime], float | None] | None = None,
    ) -> None:
        """Without `admission`, no schedule can use a network.

        `strayed_kw(now, since)` is the latest error of the metered total, if it was measured since then.
        """
        self._strayed_kw = strayed_kw
        self._looked_at: dict[str, datetime] = {}
        self._admission = admission
        self._max_queue = settings.max_queue
        self._store = store
        self._prices = prices
        self._runs = runs
        self._from_file = _read(settings.schedules) if settings.schedules else {}

    def put(self, name: str, schedule: RunSchedule) -> None:
        self._check_not_from_file(name)
        algorithms.check_parameters(schedule.algorithm, schedule.parameters)
        if schedule.network and self._admission:
            self._admission.stored(schedule.network)
        self._store.put(name, schedule)

    def delete(self, name: str) -> None:
        self._check_not_from_file(name)
        self._store.delete(name)

    def using(self, network: str) -> list[str]:
        """The names of the schedules that use a stored network."""
        return [name for name, each, _ in self._all() if each.network and each.network.name == network]

    def describe(self, now: datetime) -> dict[str, ScheduleInfo]:
        return {
            name: ScheduleInfo(
                name=name,
                source="file" if name in self._from_file else "api",
                schedule=schedule.model_dump(mode="json", exclude_none=True),
                next_due=schedule.occasions(now)[1].due,
                last_run=entry.run_id,
                error=entry.error,
            )
            for name, schedule, entry in self._all()
        }

    def tick(self, now: datetime) -> bool:
        """Whether it queued a run. Only the latest moment that is due gets one, so none pile up."""
        queued = False
        for name, schedule, entry in self._all():
            occasion, _ = schedule.occasions(now)
            try:
                if occasion.due.timestamp() > (entry.fired_for or 0):
                    self._fire(name, schedule, entry, occasion, now)
                    queued = True
                elif self._has_strayed(name, schedule, entry, now):
                    self._replan(name, schedule, entry, occasion, now)
                    queued = True
            except (InputError, QueueFullError) as error:
                if str(error) != entry.error:
                    log.error("a scheduled run cannot start yet", extra={"schedule": name, "why": str(error)})
                    self._store.note_error(name, str(error))
        return queued

    def _fire(
        self, name: str, schedule: RunSchedule, entry: Entry, occasion: Occasion, now: datetime
    ) -> None:
        due = occasion.due.timestamp()
        # The key makes firing safe to repeat. No HTTP header can hold its line break.
        key = f"{name}\n{due}"
        run = self._runs.with_key(key)
        if run is None:
            request = self._request(schedule, occasion, now)
            self._withdraw_last_run(schedule, entry, occasion)
            try:
                run = self._submit(request, key).id
            except ConflictError:
                return  # Another aggregator has just fired it.
            log.info("queued a scheduled run", extra={"schedule": name, "run": run})
        self._store.note_run(name, due, run)

    def _has_strayed(self, name: str, schedule: RunSchedule, entry: Entry, now: datetime) -> bool:
        """Only readings from after its last run count, so one error brings one replan."""
        if not (schedule.replan_at_kw and self._strayed_kw and entry.run_id):
            return False
        if name in self._looked_at and abs(now - self._looked_at[name]) < LOOK_EVERY:
            return False
        self._looked_at[name] = now
        with suppress(NotFoundError):
            if ended_at := self._runs.get(entry.run_id).finished_at:
                return abs(self._strayed_kw(now, ended_at) or 0.0) >= schedule.replan_at_kw
        return False

    def _replan(
        self, name: str, schedule: RunSchedule, entry: Entry, latest: Occasion, now: datetime
    ) -> None:
        """What is left of the horizon that is under way, and the next if that is planned already."""
        before, _ = schedule.occasions(latest.due - timedelta(seconds=1))
        for occasion in (before, latest) if latest.start > now else (latest,):
            if occasion.end > now:
                key = f"{name}\n{occasion.due.timestamp()}\n{entry.run_id}"
                with suppress(ConflictError):  # Another aggregator has just done it.
                    run = self._submit(self._request(schedule, occasion, now), key).id
                    self._store.note_run(name, latest.due.timestamp(), run)
                    log.info(
                        "queued a replan, since metered load has strayed",
                        extra={"schedule": name, "run": run},
                    )

    def _request(self, schedule: RunSchedule, occasion: Occasion, now: datetime) -> RunRequest:
        problem = self._longest_problem(schedule, schedule.horizon(occasion, now))
        options = {field: getattr(schedule, field) for field in ServiceOptions.model_fields}
        return RunRequest(**dict(problem) | {"network": schedule.network}, **options)

    def _submit(self, request: RunRequest, key: str) -> RunInfo:
        if self._admission:
            return self._admission.submit(request, key)
        return self._runs.submit(request, key, self._max_queue)

    def _withdraw_last_run(self, schedule: RunSchedule, entry: Entry, occasion: Occasion) -> None:
        """One that still waits is overtaken. One under way may end, unless an outage has made it stale."""
        before, _ = schedule.occasions(occasion.due - timedelta(seconds=1))
        with suppress(NotFoundError, ConflictError):
            last = self._runs.get(entry.run_id or "")
            if last.status == "queued" or (not last.finished and entry.fired_for != before.due.timestamp()):
                self._runs.cancel(last.id)
                log.warning("cancelled a scheduled run that the next has overtaken", extra={"run": last.id})

    def _longest_problem(self, schedule: RunSchedule, horizon: Horizon) -> Problem:
        """Raises InputError if a series does not cover even the shortest horizon that the schedule allows."""

        def problem(slots: int) -> Problem:
            cut, market = horizon.model_copy(update={"slots": slots}), schedule.market
            if schedule.pushed_prices:
                market = market.model_copy(update={"c1": self._prices.per_slot(cut).tolist()})
            return Problem.model_construct(horizon=cut, market=market, outdoor_c=schedule.outdoor_c).inlined()

        def is_uncovered(slots: int) -> bool:
            try:
                problem(slots)
            except InputError:
                return True
            return False

        least = horizon.slots
        if schedule.min_hours:
            least = min(math.ceil(schedule.min_hours * 60 / horizon.slot_minutes), least)
        longer = range(least + 1, horizon.slots + 1)
        return problem(least + bisect_left(longer, True, key=is_uncovered))

    def _all(self) -> list[tuple[str, RunSchedule, Entry]]:
        entries = self._store.entries()
        stored = {name: entry.schedule for name, entry in entries.items() if entry.schedule}
        return [
            (name, each, entries.get(name, Entry()))
            for name, each in sorted((stored | self._from_file).items())
        ]

    def _check_not_from_file(self, name: str) -> None:
        if name in self._from_file:
            raise ConflictError(
                f"the schedule {name!r} is in the aggregator's schedules file; change it there"
            )


def _read(path: Path) -> dict[str, RunSchedule]:
    data = read_document(path)
    with naming(path):
        schedules = validate(SchedulesFile, data, base_dir=path.parent).schedules
        for schedule in schedules.values():
            algorithms.check_parameters(schedule.algorithm, schedule.parameters)
    return schedules
