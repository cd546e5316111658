"""Queues the runs of each schedule as they fall due."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.model import Model
from loadweave.problem import RunRequest
from loadweave.recurrence import Occasion, RunSchedule, ScheduleName
from loadweave.rest import RunInfo, ScheduleInfo
from loadweave.validation import validate
from loadweave_aggregator import algorithms
from loadweave_aggregator.admission import Admission
from loadweave_aggregator.errors import ConflictError, NotFoundError, QueueFullError
from loadweave_aggregator.openadr.signals import Signals
from loadweave_aggregator.scheduled_runs import request_for
from loadweave_aggregator.settings import Settings
from loadweave_aggregator.store.prices import PriceBook
from loadweave_aggregator.store.runs import Runs
from loadweave_aggregator.store.schedules import Entry, Schedules

LOOK_EVERY = timedelta(seconds=30)
_NO_UTILITY = "openadr: the aggregator has no utility to follow; set LOADWEAVE_OPENADR_URL and its login"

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
        signals: Callable[[], Signals] | None = None,
    ) -> None:
        """Without `admission`, no schedule can use a network.

        `strayed_kw(now, since)` is the latest error of the metered total, if it was measured since then.
        `signals` gives the utility's events.
        """
        self._strayed_kw, self._signals = strayed_kw, signals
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
        if schedule.openadr and not self._signals:
            raise InputError(_NO_UTILITY)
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

    def following(self) -> tuple[list[str], dict[str, list[str]]]:
        """The schedules that follow the utility, and the homes of their networks' groups."""
        schedules = {name: each for name, each, _ in self._all() if each.openadr}
        groups: dict[str, list[str]] = {}
        for schedule in schedules.values():
            with suppress(InputError):  # The schedule's own error says that its network is missing.
                groups |= self._groups(schedule)
        return list(schedules), groups

    def is_planning(self, now: datetime) -> bool:
        """Whether the plans in force are about to change for the utility's events."""
        return self._runs.next_id() is not None or any(
            schedule.openadr
            and not entry.error
            and (not entry.fired_for or self._has_news(schedule, entry, now))
            for _, schedule, entry in self._all()
        )

    def tick(self, now: datetime) -> bool:
        """Whether it queued a run. Only the latest moment that is due gets one, so none pile up."""
        queued = False
        for name, schedule, entry in self._all():
            occasion, _ = schedule.occasions(now)
            errors: list[str] = []
            fired = replanned = False
            if occasion.due.timestamp() > (entry.fired_for or 0):
                with _noting(errors):
                    self._fire(name, schedule, entry, occasion, now)
                    fired = True
            # Also while the next horizon cannot start: a new limit must reach the one that is under way.
            with _noting(errors):
                if not fired and (
                    self._has_news(schedule, entry, now) or self._has_strayed(name, schedule, entry, now)
                ):
                    replanned = self._replan(name, schedule, entry, now, errors)
            if errors and (errors[0] != entry.error or replanned):
                log.error("a scheduled run cannot start yet", extra={"schedule": name, "why": errors[0]})
                self._store.note_error(name, errors[0])
            queued |= fired or replanned
        return queued

    def _fire(
        self, name: str, schedule: RunSchedule, entry: Entry, occasion: Occasion, now: datetime
    ) -> None:
        due = occasion.due.timestamp()
        # The key makes firing safe to repeat. No HTTP header can hold its line break.
        key = f"{name}\n{due}"
        run = self._runs.with_key(key)
        if run is None:
            signals = self._signals_for(schedule)
            request = self._request(schedule, occasion, now, signals)
            self._withdraw_last_run(schedule, entry, occasion)
            try:
                run = self._submit(request, key).id
            except ConflictError:
                return  # Another aggregator has just fired it.
            log.info("queued a scheduled run", extra={"schedule": name, "run": run})
            if signals:
                self._store.note_marks(name, self._marks_after(signals, schedule, entry, occasion, now))
        self._store.note_run(name, due, run)

    def _marks_after(
        self, signals: Signals, schedule: RunSchedule, entry: Entry, occasion: Occasion, now: datetime
    ) -> dict[str, float]:
        """A run for tomorrow does not bring today's plan up to date, so news for today stays news."""
        marks = signals.marks(now.timestamp(), occasion.end.timestamp())
        if not entry.fired_for or occasion.start <= now:
            return marks
        today = signals.marks(now.timestamp(), occasion.start.timestamp())
        planned = {mark: end_s for mark, end_s in (entry.marks or {}).items() if end_s > now.timestamp()}
        is_news = today.keys() - planned.keys() or planned.keys() - marks.keys()
        return planned if is_news and schedule.daily_at else marks

    def _has_news(self, schedule: RunSchedule, entry: Entry, now: datetime) -> bool:
        """Whether an event has come, changed or gone since its plans were made. One that ends is no news."""
        if not (schedule.openadr and entry.fired_for) or not (left := _unfinished(schedule, entry, now)):
            return False
        planned = {mark for mark, end_s in (entry.marks or {}).items() if end_s > now.timestamp()}
        signals = self._signals_for(schedule) or Signals()
        return planned != signals.marks(now.timestamp(), left[-1].end.timestamp()).keys()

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
        self, name: str, schedule: RunSchedule, entry: Entry, now: datetime, errors: list[str]
    ) -> bool:
        """What is left of the horizon that is under way, and the next if that is planned already."""
        signals, left, queued = self._signals_for(schedule), _unfinished(schedule, entry, now), False
        is_current = True
        for occasion in left:
            key = f"{name}\n{occasion.due.timestamp()}\n{entry.run_id}"
            if run := self._runs.with_key(key):
                is_current = False  # It was queued before a crash, perhaps from other events.
            else:
                try:
                    run = self._submit(
                        self._request(schedule, occasion, now, signals, any_length=True), key
                    ).id
                except InputError as error:
                    errors.append(str(error))
                    continue
                except ConflictError:
                    return queued  # Another aggregator has just done it.
                log.info("queued a replan", extra={"schedule": name, "run": run})
            self._store.note_run(name, entry.fired_for or 0.0, run)
            queued = True
        if signals and queued and is_current:
            self._store.note_marks(name, signals.marks(now.timestamp(), left[-1].end.timestamp()))
        return queued

    def _request(
        self,
        schedule: RunSchedule,
        occasion: Occasion,
        now: datetime,
        signals: Signals | None,
        *,
        any_length: bool = False,
    ) -> RunRequest:
        horizon, groups = schedule.horizon(occasion, now), self._groups(schedule) if signals else {}
        return request_for(schedule, horizon, self._prices, signals, groups, any_length=any_length)

    def _signals_for(self, schedule: RunSchedule) -> Signals | None:
        if not schedule.openadr:
            return None
        if not self._signals:
            raise InputError(_NO_UTILITY)
        return self._signals()

    def _groups(self, schedule: RunSchedule) -> dict[str, list[str]]:
        if not (schedule.network and self._admission):
            return {}
        return {group.name: group.homes for group in self._admission.stored(schedule.network).network.groups}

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


@contextmanager
def _noting(errors: list[str]) -> Iterator[None]:
    try:
        yield
    except (InputError, QueueFullError) as error:
        errors.append(str(error))


def _unfinished(schedule: RunSchedule, entry: Entry, now: datetime) -> list[Occasion]:
    """The occasions that have had a run, and whose plans still count."""
    latest, _ = schedule.occasions(datetime.fromtimestamp(entry.fired_for or 0, UTC))
    before, _ = schedule.occasions(latest.due - timedelta(seconds=1))
    return [each for each in ((before, latest) if latest.start > now else (latest,)) if each.end > now]


def _read(path: Path) -> dict[str, RunSchedule]:
    data = read_document(path)
    with naming(path):
        schedules = validate(SchedulesFile, data, base_dir=path.parent).schedules
        for schedule in schedules.values():
            algorithms.check_parameters(schedule.algorithm, schedule.parameters)
    return schedules
