"""Keeps in step with the utility's server: fetches its events, and has the reports sent."""

import hashlib
import logging
import time
from collections.abc import Callable
from typing import Any

from loadweave.horizon import DAY_S
from loadweave.rest import UtilityState
from loadweave_aggregator.openadr.inbox import Inbox
from loadweave_aggregator.openadr.reporting import Reporter
from loadweave_aggregator.openadr.times import printable
from loadweave_aggregator.openadr.vtn import ServerError, Vtn
from loadweave_aggregator.store.events import Link, as_text

KEEP_DELETED_DAYS = 7
_LONGEST_BACKOFF_S = 300
_PROGRAM_EVERY_S = 600

log = logging.getLogger(__name__)


class Ven:
    def __init__(
        self,
        inbox: Inbox,
        reporter: Reporter,
        describe: Callable[[], UtilityState],
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._inbox, self._reporter, self._describe, self._clock = inbox, reporter, describe, clock
        self._access, self._store = inbox.access, inbox.store
        self._vtn = Vtn(self._access, clock)
        self._due_s, self._failures = 0.0, 0
        self._program: dict[str, Any] = {}
        self._program_due_s = 0.0
        self._named: set[tuple[str, ...]] = set()

    def close(self) -> None:
        self._vtn.close()

    def tick(self) -> None:
        """Does nothing until a poll is due."""
        if self._clock() < self._due_s or self._clock() < ((link := self._store.link()).not_before or 0):
            return
        poll_s = self._access.poll_s
        self._due_s = self._clock() + poll_s
        try:
            self._fetch(link.trouble)
            self._name_the_unfollowed()
            self._failures = 0  # Trouble with reports must not slow the fetching of limits.
            self._reporter.send_due(self._vtn, self._clock())
        except ServerError as error:
            backoff_s = min(poll_s * 2 ** min(self._failures, 20), max(_LONGEST_BACKOFF_S, poll_s))
            self._failures += 1
            self._due_s = self._clock() + (poll_s if error.wait_s else backoff_s)
            if str(error) != link.trouble:
                log.warning("trouble with the utility's server", extra={"why": str(error)})
            self._store.note(trouble=str(error), not_before=error.wait_s and self._clock() + error.wait_s)
        else:
            if link.trouble:
                log.info("the utility's server answers again")
                self._store.note(trouble=None)

    def _fetch(self, trouble: str | None) -> None:
        """Only a whole listing is stored, so an outage cancels nothing."""
        if self._clock() >= self._program_due_s:
            self._program, self._program_due_s = self._find_program(), self._clock() + _PROGRAM_EVERY_S
        program_id = str(self._program["id"])
        bodies = {_id_of(body): body for body in self._listed("/events", programID=program_id)}
        for id, known in self._store.all().items():
            # A deletion while the pages are read hides another event, so each that is missed is asked for.
            if (
                id not in bodies
                and not known.deleted_at
                and isinstance(body := self._vtn.one("/events", id), dict)
            ):
                bodies[id] = body
        ours = {
            id: as_text(body)
            for id, body in bodies.items()
            if not isinstance(body, dict) or str(body.get("programID", program_id)) == program_id
        }
        now = self._clock()
        link = Link(self._access.source, 0, self._vtn.version(), as_text(self._program), now, trouble)
        self._store.replace(link, ours, now, now - KEEP_DELETED_DAYS * DAY_S)

    def _listed(self, path: str, **query: str) -> list[Any]:
        """A server of 3.1 may show what has a target only to a client that asks for that target."""
        found = self._vtn.all(path, **query)
        for target in self._access.ask_for if self._vtn.version() == "3.1" else ():
            found += self._vtn.all(path, **query, targets=target)
        return found

    def _find_program(self) -> dict[str, Any]:
        programs = [each for each in self._listed("/programs") if isinstance(each, dict) and "id" in each]
        for key in ("id", "programName"):
            for program in programs:
                if str(program.get(key)) == self._access.program:
                    return program
        names = ", ".join(printable(each.get("programName")) for each in programs[:10]) or "none"
        raise ServerError(f"it has no program {self._access.program!r}; this client sees {names}")

    def _name_the_unfollowed(self) -> None:
        unfollowed = {
            (each.id, *each.reasons) for each in self._describe().events if each.reasons and not each.ended
        }
        for id, *reasons in sorted(unfollowed - self._named):
            log.warning(
                "an event of the utility is not followed in full", extra={"event": id, "why": reasons}
            )
        self._named = unfollowed


def _id_of(body: object) -> str:
    id = body.get("id") if isinstance(body, dict) else None
    return (
        printable(id)
        if id is not None
        else f"no-id-{hashlib.sha256(as_text(body).encode()).hexdigest()[:12]}"
    )
