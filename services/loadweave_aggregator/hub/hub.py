"""The aggregator's one connection to the broker."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from loadweave import topics
from loadweave.limits import MAX_MESSAGE_BYTES
from loadweave.link import Endpoint, Link
from loadweave.market import LIMIT_TOLERANCE_KW
from loadweave.messages import (
    Ack,
    Answer,
    Bound,
    Decline,
    Holding,
    Metered,
    Presence,
    Reason,
    Refusal,
    Reply,
    RollCall,
    Table,
)
from loadweave.model import Bools, Floats
from loadweave.problem import Problem
from loadweave_aggregator.hub.batches import Batch
from loadweave_aggregator.hub.channel import POLL_S, Cancelled, Channel
from loadweave_aggregator.hub.roster import Enrolment, HomeStatus, Roster
from loadweave_aggregator.hub.screening import EXPLANATIONS, Screening

MOST_NEWS = 200_000
"""Messages that wait to be stored. Beyond this the oldest go."""

Inbound = Answer | Presence | Holding | Metered
INBOUND: dict[str, type[Inbound]] = {
    Presence.kind: Presence,
    Reply.kind: Reply,
    Decline.kind: Decline,
    Bound.kind: Bound,
    Ack.kind: Ack,
    Holding.kind: Holding,
    Metered.kind: Metered,
}

log = logging.getLogger(__name__)


class Hub:
    """Talks to the enrolled clients, for one run at a time. Any thread may call it.

    A broker has room for one: a second would take the first one's client id.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        self._changed = threading.Condition()
        self._roster = Roster()
        self._channel: Channel | None = None
        self.news = threading.Event()
        """Set when there is something for `take_news`."""
        self._arrived: set[str] = set()
        self._told: deque[Ack | Holding | Metered] = deque(maxlen=MOST_NEWS)
        self._batch = Batch()
        """Only the link's thread touches it."""
        self._link = Link(
            endpoint,
            topics.AGGREGATOR,
            subscriptions=[topics.from_client("+", "+")],
            on_message=self._receive,
            on_ready=self._call_the_roll,
            on_burst_end=self._take_batch,
        )

    def start(self) -> None:
        """Returns at once. The hub connects, and reconnects, in the background."""
        self._link.start()

    def close(self) -> None:
        if self._channel:
            self._channel.close()
        self._link.close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        return self._link.ready.is_set()

    @property
    def trouble(self) -> str | None:
        """Why the hub is not connected, once that is known."""
        return self._link.trouble

    def enrol(self, enrolment: Enrolment) -> None:
        """Replaces the whole enrolment. A home that it leaves out is not heard or awaited from now on."""
        with self._changed:
            self._roster.enrol(enrolment)
            if self._channel:
                self._channel.on_enrolment()
            self._changed.notify_all()

    def online(self) -> set[str]:
        """The ids of the enrolled homes whose clients are there."""
        with self._changed:
            clients = self._roster.online if self.connected else ()
            return {home for client in clients for home in self._roster.limits_kw.get(client, ())}

    def wait_online(
        self, homes: Iterable[str], *, deadline_s: float, cancel: threading.Event | None = None
    ) -> bool:
        """Waits until all these homes are online, and says whether they are."""
        deadline = time.monotonic() + deadline_s
        missing = list(homes)
        with self._changed:
            while missing:
                if self.connected and self._roster.owners.get(missing[-1]) in self._roster.online:
                    missing.pop()
                elif cancel and cancel.is_set():
                    raise Cancelled("the run was cancelled")
                elif time.monotonic() >= deadline:
                    return False
                else:
                    self._changed.wait(POLL_S)
        return True

    def status(self, homes: Iterable[str] | None = None) -> dict[str, HomeStatus]:
        """By id, for those of `homes` that are enrolled, or for all."""
        with self._changed:
            owners, connected = self._roster.owners, self.connected
            wanted = owners if homes is None else (home for home in homes if home in owners)
            return {home: self._roster.status(home, connected=connected) for home in wanted}

    def measure(self, what: str) -> dict[str, float]:
        """`reply_s` or `refused`, for each home that has any."""
        with self._changed:
            return self._roster.measure(what)

    def refusals(self) -> dict[str, int]:
        """How many homes' answers have been refused since the start, by reason."""
        with self._changed:
            return {reason.value: self._roster.refusals[reason.value] for reason in Reason}

    def homes_of(self, clients: Iterable[str]) -> set[str]:
        with self._changed:
            return {home for client in clients for home in self._roster.limits_kw.get(client, ())}

    def take_news(self) -> tuple[set[str], list[Ack | Holding | Metered]]:
        """The clients that have connected, and what homes have said that no run was waiting for."""
        with self._changed:
            news = self._arrived, list(self._told)
            self._arrived = set()
            self._told.clear()
        return news

    def tell(self, message: type[Table], homes: Sequence[str], **fields: Any) -> None:
        """Sends a message with no columns to those of the homes that are online."""
        with self._changed:
            rows = self._roster.group(homes, range(len(homes)))
            clients = rows.keys() & self._roster.online
        for client in clients:
            for payload in message.pack(homes=[homes[row] for row in rows[client]], **fields):
                self._link.publish(topics.to_client(client, message.kind), payload)

    def open(self, run: str, problem: Problem, homes: Sequence[str]) -> Channel:
        """Begins or resumes a run, and closes the last. Clients learn only its horizon and weather."""
        channel = Channel(self._link, self._roster, self._changed, run, problem, homes)
        with self._changed:
            if self._channel:
                self._channel.close()
            self._channel = channel
        return channel

    def _call_the_roll(self) -> None:
        with self._changed:
            self._roster.forget_presence()
            if self._channel:
                self._channel.on_reconnect()
            self._changed.notify_all()
        self._link.publish(topics.public(RollCall.kind), RollCall.encode())

    def _receive(self, topic: str, payload: bytes) -> None:
        client, kind = topic.split("/")[-2:]
        try:
            message = _decode(kind, payload)
        except ValueError as error:
            self._take_batch()
            with self._changed:
                self._refuse(client, kind, Reason.MALFORMED, detail=str(error))
            return
        if isinstance(message, Reply) and len(message.homes) == 1 and not message.fallbacks:
            while not self._batch.add(client, message):
                self._take_batch()
            return
        self._take_batch()
        with self._changed:
            if isinstance(message, Presence):
                # Noted for any client, since one may connect to an open broker before it is enrolled.
                self._roster.note_presence(client, message.online)
                if self._channel:
                    self._channel.on_presence(client, message.online)
                if message.online:
                    self._arrived.add(client)
                self._changed.notify_all()
            elif isinstance(message, Holding | Metered):
                self._take_report(client, message)
            else:
                self._take(client, message)

    def _take_report(self, client: str, report: Holding | Metered) -> None:
        limits_kw = self._roster.limits_of(client, report.homes)
        peaks_kw = np.array(
            [max((abs(kw or 0.0) for kw in values or ()), default=0.0) for values in report.net_kw]
        )
        sound = peaks_kw <= limits_kw + LIMIT_TOLERANCE_KW
        for reason, faulty in (
            (Reason.NOT_YOURS, np.isnan(limits_kw)),
            (Reason.BEYOND_LIMIT, ~sound & ~np.isnan(limits_kw)),
        ):
            if faulty.any():
                self._refuse(client, report.kind, reason, list(compress(report.homes, faulty)))
        self._pass_on(report, ("homes", "net_kw"), sound)

    def _pass_on(self, message: Ack | Holding | Metered, columns: Sequence[str], chosen: Bools) -> None:
        if chosen.any():
            kept = {name: list(compress(getattr(message, name), chosen)) for name in columns}
            self._told.append(message.model_copy(update=kept))
            self.news.set()

    def _take_batch(self) -> None:
        if not self._batch.clients:
            return
        batch, self._batch = self._batch, Batch()
        reply, roster = batch.joined(), self._roster
        with self._changed:
            limits_kw = []
            for client, home in zip(batch.clients, reply.homes, strict=True):
                roster.note_presence(client, online=True)
                limits_kw.append(roster.limits_kw.get(client, {}).get(home, np.nan))
            screening = self._screened(batch.clients[0], reply, np.array(limits_kw, dtype=float))
            for reason, faulty in screening.refused.items():
                for client, home in compress(zip(batch.clients, reply.homes, strict=True), faulty):
                    self._refuse(client, reply.kind, reason, [home], reply)

    def _screened(self, client: str, answer: Answer, limits_kw: Floats) -> Screening:
        screening = Screening(answer, limits_kw)
        if self._channel:
            self._channel.on_answer(client, screening)
        else:
            screening.refuse(screening.passed, Reason.LATE)
        return screening

    def _take(self, client: str, answer: Answer) -> None:
        self._roster.note_presence(client, online=True)
        screening = self._screened(client, answer, self._roster.limits_of(client, answer.homes))
        if isinstance(answer, Ack) and Reason.LATE in screening.refused:
            # The run has gone on without it, but the home is following that plan.
            self._pass_on(answer, ("homes", "rounds", "confirmed"), screening.refused[Reason.LATE])
        for reason, homes in screening.refusals():
            self._refuse(client, answer.kind, reason, homes, answer)

    def _refuse(
        self,
        client: str,
        kind: str,
        reason: Reason,
        homes: Sequence[str] = (),
        answer: Answer | None = None,
        detail: str = "",
    ) -> None:
        if client not in self._roster.limits_kw:
            return
        self._roster.note_refusal(client, homes, reason)
        log.info("refused an answer", extra={"client": client, "reason": reason.value, "homes": len(homes)})
        refusal = Refusal.encode(
            of=kind[:100],
            reason=reason,
            message=f"{EXPLANATIONS[reason]}: {detail[:300]}" if detail else EXPLANATIONS[reason],
            count=len(homes),
            homes=[home[:1000] for home in homes[:100]],
            run=getattr(answer, "run", None),
            round=getattr(answer, "round", None),
        )
        self._link.publish(topics.to_client(client, Refusal.kind), refusal)


def _decode(kind: str, payload: bytes) -> Inbound:
    if kind not in INBOUND:
        raise ValueError(f"a topic ends in one of {', '.join(INBOUND)}")
    if len(payload) > MAX_MESSAGE_BYTES:
        raise ValueError(f"it has {len(payload)}")
    try:
        return INBOUND[kind].model_validate_json(payload)
    except ValidationError as error:
        fault = error.errors(include_input=False, include_url=False)[0]
        raise ValueError(f"{'.'.join(map(str, fault['loc'])) or 'payload'}: {fault['msg']}") from None
