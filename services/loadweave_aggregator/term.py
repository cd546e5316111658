"""One spell of holding the lease: a connection to the broker, and a thread that drives the queue's runs."""

import logging
import threading
from collections.abc import Callable

from loadweave.errors import LoadweaveError
from loadweave_aggregator.driver import Driver, Surroundings
from loadweave_aggregator.hub import Cancelled, Hub
from loadweave_aggregator.reconciler import Reconciler
from loadweave_aggregator.store.database import Unavailable, brief
from loadweave_aggregator.store.journal import Journal, RunEndedError
from loadweave_aggregator.store.lease import LeaseLostError

_RETRY_S = 0.5

log = logging.getLogger(__name__)


class Term:
    def __init__(
        self, around: Surroundings, hub: Hub, journal_of: Callable[[str], Journal], on_end: Callable[[], None]
    ) -> None:
        """`on_end` is called whenever the driving of a run has stopped, or what is in force has changed."""
        self._around = around
        self._hub = hub
        self._journal_of = journal_of
        self._on_end = on_end
        self._closing = threading.Event()
        self._wake = threading.Event()
        self._current: tuple[str, threading.Event] | None = None
        self._thread = threading.Thread(target=self._work, name="driver", daemon=True)
        self._reconciler = (
            Reconciler(around.ledger, around.readings, hub, on_end)
            if around.ledger and around.readings
            else None
        )

    def start(self) -> None:
        self._around.register.attach(self._hub)
        self._hub.start()
        self._thread.start()
        if self._reconciler:
            self._reconciler.start()

    def close(self) -> None:
        """Leaves a run that is under way to whoever holds the lease next."""
        self._closing.set()
        self._wake.set()
        if current := self._current:
            current[1].set()
        if self._reconciler:
            self._reconciler.close()
        self._around.register.attach(None)
        self._hub.close()
        self._thread.join()

    def review(self) -> None:
        """Notice a run that has been queued or cancelled."""
        self._wake.set()
        if current := self._current:
            id, cancel = current
            if self._around.runs.get(id).finished:
                cancel.set()

    def _work(self) -> None:
        while not self._closing.is_set():
            self._wake.clear()
            try:
                if id := self._around.runs.next_id():
                    self._drive(id)
                elif not self._closing.is_set():
                    self._wake.wait()
            except (Cancelled, RunEndedError):
                pass
            except LeaseLostError:
                return
            except Unavailable as error:
                # What was stored is the run's whole state, so starting over is the way to retry.
                log.warning("the database is out of reach", extra={"cause": brief(error)})
                self._closing.wait(_RETRY_S)
            except Exception:
                log.exception("the queue could not be served")
                self._closing.wait(_RETRY_S)

    def _drive(self, id: str) -> None:
        journal, cancel = self._journal_of(id), threading.Event()
        self._current = id, cancel
        try:
            if self._closing.is_set():
                return
            Driver(self._around, self._hub, journal, cancel).run()
        except (Cancelled, RunEndedError, LeaseLostError, *Unavailable):
            raise
        except LoadweaveError as error:
            journal.fail(str(error))
        except Exception as error:
            log.exception("a run broke", extra={"run": id})
            journal.fail(f"an internal error, which the log has in full: {brief(error)}")
        finally:
            self._current = None
            self._on_end()
        info = self._around.runs.get(id)
        log.info("run ended", extra={"run": id, **info.model_dump(include={"status", "rounds", "error"})})
