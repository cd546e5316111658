"""One run's conversation with its homes."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Self

import numpy as np

from loadweave import topics
from loadweave.errors import LoadweaveError
from loadweave.link import Link
from loadweave.messages import (
    Ack,
    Answer,
    Ask,
    Bound,
    Certify,
    Commit,
    Decline,
    Prices,
    Reason,
    Reply,
    encoded_once,
)
from loadweave.model import Floats, Ints
from loadweave.problem import Problem
from loadweave.rounds import Signal
from loadweave_aggregator.hub.exchange import RETURN_S, Exchange
from loadweave_aggregator.hub.questions import (
    Answers,
    BoundQuestion,
    CommitQuestion,
    Confirmations,
    Question,
    RoundQuestion,
)
from loadweave_aggregator.hub.roster import Roster
from loadweave_aggregator.hub.screening import Screening

POLL_S = 0.05
"""How soon a cancellation or an expired wait is noticed. The last answer is noticed at once."""
ASKS_PER_DEADLINE = 4
MAX_OUTAGE_S = 300.0
GRACE_S = 1.0

Key = tuple[str, int | None]
_REQUEST_KINDS = {Reply: Ask.kind, Decline: Ask.kind, Bound: Certify.kind, Ack: Commit.kind}


class Cancelled(LoadweaveError):
    """The cancel event was set while the hub waited."""


@dataclass
class _Open:
    """The request that is being waited on."""

    question: Question
    exchange: Exchange
    indices: Ints
    """For each row of the question, the home's place in the run."""
    rows: Ints
    """The reverse."""
    clients: dict[str, list[int]]
    due: set[str] = field(default_factory=set)
    """The clients to ask now, for whatever they still owe."""


class Channel:
    """Made by `Hub.open`. Its calls block, and are for one thread.

    In each, `homes` are some of the run's (by default all), and rows follow them. Each raises `Cancelled`
    once `cancel` is set. While the broker is away a deadline does not run, until `MAX_OUTAGE_S` ends the run.
    """

    def __init__(
        self,
        link: Link,
        roster: Roster,
        changed: threading.Condition,
        run: str,
        problem: Problem,
        homes: Sequence[str],
    ) -> None:
        self.run = run
        self._link = link
        self._roster = roster
        self._changed = changed
        self._horizon = problem.horizon
        self._shared = encoded_once({"run": run, "horizon": problem.horizon, "outdoor_c": problem.outdoor()})
        self._homes = list(homes)
        self._index = {home: index for index, home in enumerate(homes)}
        self._lagging = np.zeros(len(homes), dtype=bool)
        self._known = np.zeros(len(homes), dtype=bool)
        """Whether a home has replied on this channel. Until then a run cannot do without it."""
        self._busy_until = np.zeros(len(homes))
        """Until when a home may be working on an ask. Another would only add to its work."""
        self._reply_s = np.zeros(len(homes))
        self._exchanges: dict[Key, Exchange] = {}
        self._open: _Open | None = None
        self._closed = False

    def ask(
        self,
        round: int,
        signal: Signal,
        homes: Sequence[str] | None = None,
        *,
        flat_price: float | None = None,
        alone_prices: Floats | None = None,
        deadline_s: float,
        cancel: threading.Event | None = None,
    ) -> Answers:
        """A round. A home that missed an earlier one is asked, but not awaited until it answers in time."""
        question = RoundQuestion(
            self._homes if homes is None else homes,
            round,
            signal,
            flat_price,
            alone_prices,
            self._horizon.slot_hours,
        )
        prices = Prices.encode(run=self.run, round=round, horizon=self._horizon, prices=signal.prices)
        self._link.publish(topics.public(Prices.kind), prices)
        self._put(question, round, deadline_s, cancel)
        return question.outcome()

    def certify(
        self,
        prices: Floats,
        homes: Sequence[str] | None = None,
        *,
        deadline_s: float,
        cancel: threading.Event | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> list[float | str]:
        """Each home's proved bound at `prices`, or why it has none. `progress` is told how many are in.

        With a row of prices for each home, a client is asked once for each row that its homes have.
        """
        homes = self._homes if homes is None else homes
        prices = np.broadcast_to(prices, (len(homes), self._horizon.slots))
        bounds: dict[int, float | str] = {}
        for rows in self._batches(homes, prices):
            question = BoundQuestion([homes[row] for row in rows], prices[rows])
            self._put(
                question, None, deadline_s, cancel, progress and (lambda count: progress(len(bounds) + count))
            )
            bounds.update(zip(rows, question.bounds, strict=True))
        return [bounds[row] for row in range(len(homes))]

    def _batches(self, homes: Sequence[str], prices: Floats) -> list[list[int]]:
        """Rows, so that in each batch all the homes of a client have the same prices."""
        batches: dict[int, list[int]] = defaultdict(list)
        known: dict[str | None, dict[bytes, int]] = defaultdict(dict)
        with self._changed:
            for row, home in enumerate(homes):
                own = known[self._roster.owners.get(home)]
                batches[own.setdefault(prices[row].tobytes(), len(own))].append(row)
        return list(batches.values())

    def commit(
        self,
        rounds: Ints | Sequence[int],
        net_kw: Floats,
        homes: Sequence[str] | None = None,
        *,
        payments: Floats | None = None,
        deadline_s: float,
        cancel: threading.Event | None = None,
    ) -> Confirmations:
        """Tells each home to carry out its reply to `rounds[row]`, which was `net_kw[row]`."""
        question = CommitQuestion(
            self._homes if homes is None else homes, np.asarray(rounds), net_kw, payments
        )
        self._put(question, None, deadline_s, cancel)
        return question.outcome()

    def close(self) -> None:
        """Ends the run. A call that is waiting raises `Cancelled`."""
        self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _put(
        self,
        question: Question,
        round: int | None,
        deadline_s: float,
        cancel: threading.Event | None,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        with self._changed:
            self._open = current = self._begin(question, deadline_s)
            self._exchanges[question.request.kind, round] = exchange = current.exchange
        try:
            self._see_through(current, cancel or threading.Event(), progress)
        finally:
            with self._changed:
                self._open = None
                if question.request is Ask:
                    self._lagging |= exchange.asked & ~exchange.heard

    def _begin(self, question: Question, deadline_s: float) -> _Open:
        indices = np.array([self._index[home] for home in question.homes], dtype=np.int64)
        rows = np.full(len(self._homes), -1)
        rows[indices] = np.arange(len(indices))
        asked = rows >= 0
        awaited = asked & ~self._lagging
        # A commit is worth one wait for a slow home. And with nobody to wait for, rounds would only spin.
        if question.request is Commit or not awaited.any():
            awaited = asked
        clients = self._roster.group(question.homes, range(len(indices)))
        current = _Open(question, Exchange(asked, awaited, deadline_s), indices, rows, clients, set(clients))
        self._write_off_the_absent(current)
        return current

    def _write_off_the_absent(self, current: _Open) -> None:
        owners = self._roster.owners
        revoked = [row for row, home in enumerate(current.question.homes) if home not in owners]
        current.exchange.give_up(current.indices[revoked], 0.0)
        for client, left_at in self._roster.left_at.items():
            current.exchange.give_up(current.indices[current.clients.get(client, [])], left_at + RETURN_S)

    def _see_through(
        self, current: _Open, cancel: threading.Event, progress: Callable[[int], None] | None
    ) -> None:
        exchange = current.exchange
        sent_at = linked_at = time.monotonic()
        reported = 0
        while True:
            if cancel.is_set() or self._closed:
                raise Cancelled("the run was cancelled")
            if not self._link.ready.is_set():
                if time.monotonic() - linked_at > MAX_OUTAGE_S:
                    raise LoadweaveError(f"{self._link.endpoint}: {self._link.trouble}")
                self._link.ready.wait(POLL_S)
                with self._changed:
                    exchange.restart_clock()
                continue
            linked_at = time.monotonic()
            self._send_due(current)
            with self._changed:
                if current.question.request is Ask and self._known[current.indices].all():
                    exchange.hurry(GRACE_S)
                if exchange.waiting() and not current.due:
                    self._changed.wait(POLL_S)
                finished, heard = not exchange.waiting(), int(exchange.heard.sum())
                if time.monotonic() - sent_at > exchange.deadline_s / ASKS_PER_DEADLINE:
                    current.due, sent_at = set(current.clients), time.monotonic()
            if progress and heard > reported:
                progress(reported := heard)
            if finished:
                return

    def _send_due(self, current: _Open) -> None:
        exchange = current.exchange
        with self._changed:
            clients, current.due = list(current.due & self._roster.limits_kw.keys()), set()
            if not clients:
                return
            own = [current.clients[client] for client in clients]
            rows = np.fromiter(chain.from_iterable(own), np.int64)
            indices = current.indices[rows]
            owed = ~exchange.heard[indices]
            if current.question.request is Ask:
                owed &= self._busy_until[indices] <= (now := time.monotonic())
                expected_s = np.minimum(2 * self._reply_s[indices[owed]], exchange.deadline_s)
                self._busy_until[indices[owed]] = now + expected_s
            exchange.note_asked(indices[owed])
        stops, rows = np.cumsum(owed)[np.cumsum(list(map(len, own))) - 1].tolist(), rows[owed]
        self._link.publish_all(
            (topics.to_client(client, current.question.request.kind), payload)
            for client, first, stop in zip(clients, [0, *stops], stops, strict=False)
            if first < stop
            for payload in current.question.payloads(rows[first:stop], self._shared)
        )

    # The hub calls the rest, with the lock held.

    def on_reconnect(self) -> None:
        self._busy_until[:] = 0.0
        if self._open:
            self._open.exchange.restart_clock()
            self._open.due = set(self._open.clients)
            self._write_off_the_absent(self._open)

    def on_enrolment(self) -> None:
        if self._open:
            self._write_off_the_absent(self._open)

    def on_presence(self, client: str, online: bool) -> None:
        if self._open and client in self._open.clients:
            indices = self._open.indices[self._open.clients[client]]
            if online:
                self._busy_until[indices] = 0.0
                self._open.exchange.expect(indices)
                self._open.due.add(client)
            else:
                self._open.exchange.give_up(indices, time.monotonic() + RETURN_S)

    def on_answer(self, client: str, screening: Screening) -> None:
        """Takes what passes the screening, and leaves it holding the reasons for the rest."""
        answer: Answer = screening.answer
        exchange = self._exchanges.get((_REQUEST_KINDS[type(answer)], getattr(answer, "round", None)))
        if answer.run != self.run or exchange is None:
            screening.refuse(screening.passed, Reason.LATE)
            return
        indices = np.array([self._index.get(home, -1) for home in answer.homes])
        screening.refuse((indices < 0) | ~exchange.asked[indices], Reason.LATE)
        screening.check_values(self._horizon.slots)
        current = self._open if self._open and self._open.exchange is exchange else None
        if current:
            current.question.check(screening, current.rows[indices])
        exchange.hear(screening, indices)
        heard = indices[screening.passed]
        if isinstance(answer, Reply | Decline):
            self._known[heard], self._busy_until[heard] = True, 0.0
            self._reply_s[heard] = exchange.elapsed_s
        # One that was left behind is waited for again only once it keeps up.
        if exchange.elapsed_s <= (
            min(exchange.deadline_s, GRACE_S) if exchange.hurried and not current else exchange.deadline_s
        ):
            self._lagging[heard] = False
        if current is None:
            screening.refuse(screening.passed, Reason.LATE)
        elif screening.passed.any():
            current.question.keep(client, screening, current.rows[indices[screening.passed]])
            if isinstance(answer, Reply):
                self._roster.note_replies(screening.homes(screening.passed), exchange.elapsed_s)
            if not exchange.waiting():
                self._changed.notify_all()
