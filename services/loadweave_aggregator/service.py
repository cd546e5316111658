"""The aggregator behind its API: the store, and a thread that competes for the lease and tends the rest."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Self

from sqlalchemy.exc import DBAPIError

from loadweave.errors import LoadweaveError
from loadweave.problem import RunRequest
from loadweave.rest import Health, RunInfo
from loadweave.result import Iteration
from loadweave_aggregator.admission import Admission
from loadweave_aggregator.changes import Changes
from loadweave_aggregator.deviations import Deviations
from loadweave_aggregator.driver import Surroundings
from loadweave_aggregator.hub import Hub
from loadweave_aggregator.openadr.inbox import Inbox
from loadweave_aggregator.overview import Overview
from loadweave_aggregator.register import Register
from loadweave_aggregator.scheduler import Scheduler
from loadweave_aggregator.settings import Settings
from loadweave_aggregator.store import database
from loadweave_aggregator.store.database import Unavailable, brief
from loadweave_aggregator.store.events import UtilityEvents
from loadweave_aggregator.store.journal import Journal
from loadweave_aggregator.store.lease import Lease, LeaseLostError
from loadweave_aggregator.store.ledger import Ledger
from loadweave_aggregator.store.meters import Meters
from loadweave_aggregator.store.networks import Networks
from loadweave_aggregator.store.prices import PriceBook
from loadweave_aggregator.store.readings import Readings
from loadweave_aggregator.store.runs import Runs
from loadweave_aggregator.store.schedules import Schedules
from loadweave_aggregator.term import Term

_DAY_S = 86_400
_PRUNE_EVERY_S = 600
_TICK_S = 1.0
_CLOSE_S = 3.0
_KEEP_PRICES_DAYS = 7

log = logging.getLogger(__name__)


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._endpoint = settings.endpoint()
        self._engine = database.connect(settings.database())
        self._lease = Lease(self._engine, settings.lease_s)
        self.runs = Runs(self._engine)
        self.meters = Meters(self._engine)
        self.prices = PriceBook(self._engine)
        self.networks = Networks(self._engine)
        self.ledger = Ledger(self._engine, self._lease.fenced)
        self.readings = Readings(self._engine, settings.keep_readings_days * _DAY_S)
        self.overview = Overview(self.runs, self.ledger, self.readings)
        self.register = Register(self.meters, settings.broker_passwords, self._endpoint.password)
        self.admission = Admission(self.runs, self.networks, self.register, settings.max_queue)
        inbox = Inbox(access, UtilityEvents(self._engine)) if (access := settings.utility()) else None
        self.scheduler = Scheduler(
            settings,
            Schedules(self._engine),
            self.prices,
            self.runs,
            self.admission,
            self._strayed_kw,
            inbox.signals if inbox else None,
        )
        self.utility = None
        if inbox:
            from loadweave_aggregator.openadr.totals import Totals
            from loadweave_aggregator.openadr.utility import Utility  # Only this needs an HTTP client.

            self.utility = Utility(inbox, self.scheduler, self.register, Totals(self.ledger, self.readings))
        self.changes = Changes()
        self.totals: dict[str, float] = defaultdict(float)
        """Of the rounds that this process has driven."""
        self._term: Term | None = None
        self._write_trouble: str | None = None
        self._pruned_at = -float("inf")
        self._closing = threading.Event()
        # Each apart, so that neither a large price file nor a slow server can cost the lease.
        duties: dict[str, Callable[[], None]] = {
            "keeper": self._keep,
            "timer": partial(self._repeat, self._serve_schedules, _TICK_S),
        }
        if self.utility:
            duties["ven"] = partial(
                self._repeat, self.utility.ven.tick, min(_TICK_S, settings.openadr_poll_s)
            )
        self._threads = [
            threading.Thread(target=duty, name=name, daemon=True) for name, duty in duties.items()
        ]

    def __enter__(self) -> Self:
        self._await_database()
        self.register.refresh()
        self._tend()
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(_CLOSE_S)
        if self.utility:
            self.utility.ven.close()
        self._engine.dispose()

    def submit(self, request: RunRequest, key: str | None) -> RunInfo:
        info = self.admission.submit(request, key)
        self._review()
        return info

    def cancel(self, id: str) -> RunInfo:
        info = self.runs.cancel(id)
        self._review()
        self.changes.notify()
        return info

    def recall(self, id: str) -> None:
        self.ledger.recall(id)
        if hub := self.register.hub:
            hub.news.set()

    def health(self) -> Health:
        hub, reason = self.register.hub, None
        if hub and not hub.connected:
            reason = hub.trouble or "not yet connected to the broker"
        try:
            self.runs.next_id()
        except Unavailable as error:
            reason = database.trouble(error)
        if self._write_trouble == database.DISK_FULL or database.is_full(self._engine):
            reason = database.DISK_FULL
        return Health(
            status="unavailable" if reason else "ok", role="driver" if hub else "standby", reason=reason
        )

    def _strayed_kw(self, now: datetime, since: datetime) -> float | None:
        return Deviations(self.ledger, self.readings).latest_kw(list(self.register.owners), now, since)

    def _await_database(self) -> None:
        """A database server may be starting beside us."""
        deadline = time.monotonic() + self.settings.wait_s
        while True:
            try:
                return database.ensure_schema(self._engine)
            except DBAPIError as error:
                may_come = isinstance(error, Unavailable) and self._engine.dialect.name != "sqlite"
                if not may_come or time.monotonic() > deadline:
                    raise LoadweaveError(f"the database cannot be opened: {brief(error)}") from None
                log.warning("waiting for the database", extra={"cause": brief(error)})
                time.sleep(1)

    def _keep(self) -> None:
        while not self._closing.wait(min(1.0, self.settings.lease_s / 5)):
            self._tend()
        self._end_term()
        with suppress(*Unavailable):
            self._lease.release()

    def _serve_schedules(self) -> None:
        if self.scheduler.tick(datetime.now(UTC)):
            self._review()

    def _repeat(self, duty: Callable[[], None], every_s: float) -> None:
        """While this aggregator holds the lease."""
        while not self._closing.is_set():
            try:
                if self._term:
                    duty()
            except Unavailable:
                pass  # The keeper says so.
            except Exception:
                log.exception("a recurring duty failed", extra={"duty": threading.current_thread().name})
            self._closing.wait(every_s)

    def _tend(self) -> None:
        try:
            if self._term:
                self._lease.renew()
            elif self._lease.acquire():
                self._begin_term()
            self.register.refresh()
            self._review()
            self._prune()
            self._write_trouble = None
        except LeaseLostError:
            log.warning("another aggregator has taken the lease")
            self._end_term()
        except Unavailable as error:
            self._write_trouble = database.trouble(error)
            log.warning(self._write_trouble, extra={"cause": brief(error)})
        except Exception:
            log.exception("housekeeping failed")
        if not self._lease.held:
            self._end_term()

    def _begin_term(self) -> None:
        log.info("took the lease")
        self._term = Term(
            Surroundings(
                self.settings,
                self.runs,
                self.register,
                self._note_round,
                self.networks,
                self.ledger,
                self.readings,
            ),
            Hub(self._endpoint),
            lambda id: Journal(self._engine, self._lease, id),
            self.changes.notify,
        )
        self._term.start()

    def _end_term(self) -> None:
        term, self._term = self._term, None
        if term:
            term.close()

    def _review(self) -> None:
        if term := self._term:
            term.review()

    def _note_round(self, iteration: Iteration) -> None:
        self.totals["rounds"] += 1
        self.totals["round_seconds"] += iteration.seconds
        self.totals["replies"] += iteration.answered
        log.debug("round", extra=iteration.model_dump(exclude={"prices"}))
        self.changes.notify()

    def _prune(self) -> None:
        if self._term and time.monotonic() - self._pruned_at > _PRUNE_EVERY_S:
            now, keep_runs_days = time.time(), self.settings.keep_runs_days
            self.runs.prune(
                replies_before=now - self.settings.keep_replies_days * _DAY_S,
                runs_before=keep_runs_days and now - keep_runs_days * _DAY_S,
            )
            self.prices.prune(now - _KEEP_PRICES_DAYS * _DAY_S)
            self.networks.prune()
            self.readings.prune()
            self.ledger.prune(now - self.settings.keep_readings_days * _DAY_S)
            self._pruned_at = time.monotonic()
