"""Serves some households on one connection."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Self

from loadweave import topics
from loadweave.link import Endpoint, Link
from loadweave.messages import (
    Ack,
    Answer,
    Ask,
    Bound,
    Certify,
    Check,
    Commit,
    Decline,
    Holding,
    Metered,
    Presence,
    Refusal,
    Reply,
    Request,
    RollCall,
)
from loadweave.result import HouseholdPlan, PlanWarning
from loadweave_household.agent.amending import Amender
from loadweave_household.agent.circumstances import Circumstances
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.grid_meter import GridMeter
from loadweave_household.agent.hosted import HostedRun, Prepare, same_profile
from loadweave_household.agent.inbox import REQUESTS, Inbox
from loadweave_household.agent.measurements import Clock, Measurements, utc_now
from loadweave_household.agent.outset import Outset
from loadweave_household.home import prepare
from loadweave_household.household import Household
from loadweave_household.shelf import ById

TICK_S = 0.5

log = logging.getLogger(__name__)


class Gateway:
    """The link's thread only queues requests. One other thread solves, commits and answers."""

    def __init__(
        self,
        households: Sequence[Household],
        endpoint: Endpoint,
        name: str,
        commits: CommitStore,
        *,
        prepare: Prepare = prepare,
        measurements: Measurements | None = None,
        clock: Clock = utc_now,
        on_tick: Callable[[], None] | None = None,
        grid_meter: GridMeter | None = None,
        report_metered: bool = True,
        known: Circumstances | None = None,
    ) -> None:
        """`on_tick` runs on the solving thread, after each request and twice a second between them.

        Base loads learn from a `grid_meter`, and with `report_metered` its means go to the aggregator.
        `known` has its own measurements.
        """
        self._grid_meter, self._reports = grid_meter, report_metered
        self._name = topics.check_name(name)
        self._commits = commits
        self._prepare = prepare
        self._known = known or Circumstances(measurements or Measurements())
        self._by_id = ById(households)
        self._amender = Amender(self._by_id, commits, self._known)
        self._clock = clock
        self._on_tick = on_tick
        self._run: HostedRun | None = None
        self._inbox = Inbox()
        self._closing = threading.Event()
        self._worker = threading.Thread(target=self._work, name="solver", daemon=True)
        self._presence_topic = topics.from_client(name, Presence.kind)
        self._link = Link(
            endpoint,
            name,
            subscriptions=[topics.to_client(name, "+"), topics.public(RollCall.kind)],
            on_message=self._receive,
            on_ready=self._announce,
            will=(self._presence_topic, Presence.encode(online=False)),
        )

    def start(self) -> None:
        self._worker.start()
        self._link.start()

    def close(self) -> None:
        """Leaves the broker at once. A solve that is under way ends in the background, unanswered."""
        self._closing.set()
        self._link.close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def healthy(self) -> bool:
        return self._link.ready.is_set() and self._worker.is_alive()

    def _announce(self) -> None:
        self._link.publish(self._presence_topic, Presence.encode(online=True))
        if self._grid_meter:
            self._grid_meter.report_again()

    def _receive(self, topic: str, payload: bytes) -> None:
        kind = topic.rpartition("/")[2]
        if kind in REQUESTS:
            self._inbox.put(kind, payload)
        elif kind == RollCall.kind:
            self._announce()
        elif kind == Refusal.kind:
            refusal = Refusal.model_validate_json(payload)
            log.warning("an answer was refused", extra={"why": refusal.message, "homes": refusal.homes[:5]})

    def _work(self) -> None:
        while not self._closing.is_set():
            try:
                match self._inbox.take(TICK_S):
                    case Ask() as ask:
                        self._answer(ask)
                    case Certify() as certify:
                        self._certify(certify)
                    case Commit() as commit:
                        self._commit(commit)
                    case Check() as check:
                        self._check(check)
                self._take_readings()
                self._amend()
                if self._on_tick:
                    self._on_tick()
            except Exception:
                log.exception("the gateway failed at a task, and goes on")

    def _hosted(self, request: Request) -> HostedRun:
        if self._run is None or self._run.id != request.run:
            self._run = None  # Frees the last run's plans first.
            outset = Outset(request.horizon, self._clock(), self._commits, self._known.measurements)
            self._run = HostedRun(self._by_id.values(), request, self._prepare, outset, self._known)
            log.info("joined a run", extra={"run": request.run})
            self._compare_with_the_enrolment(request)
        return self._run

    def _compare_with_the_enrolment(self, request: Request) -> None:
        hosted, asked = set(self._by_id), set(request.homes)
        for homes, problem in (
            (asked - hosted, "the aggregator has enrolled homes that this gateway does not host"),
            (
                hosted - asked,
                "this gateway hosts homes that the run does not ask for; are they enrolled on it?",
            ),
        ):
            if homes:
                log.warning(problem, extra={"count": len(homes), "homes": sorted(homes)[:5]})

    def _send(self, answer: type[Answer], request: Request, **fields: Any) -> None:
        if fields["homes"]:
            for payload in answer.pack(run=request.run, **fields):
                self._link.publish(topics.from_client(self._name, answer.kind), payload)

    def _answer(self, ask: Ask) -> None:
        answered = set()
        try:
            fields = self._hosted(ask).reply(ask)
            self._send(Reply, ask, round=ask.round, **fields)
            answered = set(fields["homes"])
        finally:
            self._send(
                Decline, ask, round=ask.round, homes=[home for home in ask.homes if home not in answered]
            )

    def _certify(self, certify: Certify) -> None:
        for bounds in self._hosted(certify).bounds(certify):
            self._send(Bound, certify, homes=list(bounds), bounds=list(bounds.values()))
            if self._inbox.waiting() or self._closing.is_set():
                return  # Either the run has moved on, or the new request asks for the rest.

    def _commit(self, commit: Commit) -> None:
        run = self._run if self._run and self._run.id == commit.run else None
        stored = self._commits.of_run(commit.run)
        held = {plan.id: plan.net_kw for plan in stored.households} if stored else {}
        plans: list[HouseholdPlan] = []
        warnings: list[PlanWarning] = []
        confirmed = []
        payments: Sequence[float | None] = commit.payments or [None for _ in commit.homes]
        for home, round, net_kw, paid in zip(
            commit.homes, commit.rounds, commit.net_kw, payments, strict=True
        ):
            report = run.report(home, round, net_kw) if run else None
            if report:
                plans.append(report[0] if paid is None else report[0].model_copy(update={"payment": paid}))
                warnings += report[1]
            confirmed.append(report is not None or same_profile(held.get(home, []), net_kw))
        if run and plans:
            commitment = Commitment(
                run=commit.run,
                horizon=commit.horizon,
                outdoor_c=commit.outdoor_c,
                flat_price=run.flat_price,
                read_at=run.read_at,
                began={plan.id: run.began[plan.id] for plan in plans if plan.id in run.began},
                households=plans,
                warnings=warnings,
            )
            try:
                self._commits.add(commitment, self._clock())
            except OSError as error:
                log.error("a commit could not be stored, so it is refused", extra={"error": str(error)})
                confirmed = [
                    same_profile(held.get(home, []), kw)
                    for home, kw in zip(commit.homes, commit.net_kw, strict=True)
                ]
        self._acknowledge(commit, confirmed)

    def _check(self, check: Check) -> None:
        if check.recalled:
            self._commits.recall(check.run, self._clock())
            log.info("dropped a plan that was recalled", extra={"run": check.run})
        self._tell_holdings(check.run, check.homes)

    def _tell_holdings(self, run: str, homes: list[str]) -> None:
        net_kw = [self._commits.holding(run, home) for home in homes]
        for payload in Holding.pack(run=run, homes=homes, net_kw=net_kw):
            self._link.publish(topics.from_client(self._name, Holding.kind), payload)

    def _amend(self) -> None:
        for run, home in self._amender.amend(self._clock()):
            self._tell_holdings(run, [home])

    def _take_readings(self) -> None:
        due = self._grid_meter.due(self._clock()) if self._grid_meter else {}
        self._known.base_loads.learn(due, self._by_id, self._commits)
        for home, (start, means) in due.items() if self._reports else ():
            payload = Metered.encode(homes=[home], start=start, net_kw=[means])
            self._link.publish(topics.from_client(self._name, Metered.kind), payload)

    def _acknowledge(self, commit: Commit, confirmed: list[bool]) -> None:
        stored = self._commits.of_run(commit.run)
        codes = defaultdict(set)
        for warning in stored.warnings if stored else ():
            codes[warning.household].add(warning.code)
        warnings = [sorted(codes.get(home, ())) for home in commit.homes]
        self._send(
            Ack, commit, homes=commit.homes, rounds=commit.rounds, confirmed=confirmed, warnings=warnings
        )
        log.info(
            "committed", extra={"run": commit.run, "homes": sum(confirmed), "lost": confirmed.count(False)}
        )
