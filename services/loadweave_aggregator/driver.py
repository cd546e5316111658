"""Drives one run over MQTT, from wherever it had got to, and stores each step."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.limits import MAX_HOME_SLOTS
from loadweave.memory import give_back
from loadweave.model import Bools, Floats, Ints
from loadweave.network import Network
from loadweave.problem import RunRequest
from loadweave.result import Iteration, PlanWarning, Result
from loadweave_aggregator import results
from loadweave_aggregator.algorithms.base import WarmStart
from loadweave_aggregator.coordination import Ask, Schedule
from loadweave_aggregator.deviations import Deviations
from loadweave_aggregator.hub import Cancelled, Channel, Hub
from loadweave_aggregator.in_force import InForce
from loadweave_aggregator.previous import carry_over, warm_start
from loadweave_aggregator.steps import RunState, Step, commit_step, round_step, start_step
from loadweave_aggregator.store.records import Entry, Profiles
from loadweave_aggregator.unstored import BareSurroundings, EndOnlyJournal

if TYPE_CHECKING:  # A run that stores nothing does not wait for the database's libraries.
    from loadweave_aggregator.register import Register
    from loadweave_aggregator.settings import Settings
    from loadweave_aggregator.store.journal import Journal
    from loadweave_aggregator.store.ledger import Ledger
    from loadweave_aggregator.store.networks import Networks
    from loadweave_aggregator.store.readings import Readings
    from loadweave_aggregator.store.runs import Runs

MAX_COMMITS = 3
"""Replanning must end, even in a fleet where some home drops out every time."""
MAX_ATTEMPTS = 3
"""At a round or a commit that no home at all answers."""
WARM_RUNS = 3
"""A warm start takes its prices from this many of the newest runs on its horizon."""
SETTLE_S = 1.0
"""With some homes offline, a run starts once no other has come for this long."""
_POLL_S = 0.02
_POLL_S_PER_HOME = 3e-6
"""A poll looks at every home, and must leave the cores to gateways that are still starting."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Surroundings:
    """What a driver works with."""

    settings: Settings
    runs: Runs
    register: Register
    on_round: Callable[[Iteration], None]
    networks: Networks | None = None
    ledger: Ledger | None = None
    readings: Readings | None = None

    def request_of(self, run: str) -> RunRequest:
        return self.runs.request(run)


class Driver:
    def __init__(
        self,
        around: Surroundings | BareSurroundings,
        hub: Hub,
        journal: Journal | EndOnlyJournal,
        cancel: threading.Event,
    ) -> None:
        self._around = around
        self._settings = around.settings
        self._hub = hub
        self._journal = journal
        self._cancel = cancel
        self._suspended = around.register.suspended()
        self._declined: Mapping[str, list[str]] = {}
        self._request = around.request_of(journal.run_id)
        self._stored_network = around.networks.of_run(journal.run_id) if around.networks else None
        network = self._stored_network.network if self._stored_network else self._request.network
        if isinstance(network, Network):
            self._request = self._request.on_network(network)

    def run(self) -> None:
        self._state = state = self._restore()
        self._was_away = ~state.present
        self._journal.enter("solving", homes=len(state.ids))
        while not state.settled:
            # A new channel for each stage, so that it waits again for a home that has come back.
            with self._open() as channel:
                self._solve(channel)
                if not self._request.commit:
                    break
                self._journal.enter("committing")
                give_back()  # The gateways now need theirs most.
                step = self._commit(channel)
            self._store(step, state.apply(step))
        self._finish()

    def _solve(self, channel: Channel) -> None:
        """A round is written while the homes work on the next. If it is lost, it is only asked again."""
        self._lap_started = time.monotonic()
        writing: Future[None] | None = None
        with ThreadPoolExecutor(1, "journal") as writer:
            while ask := self._state.coordination.ask():
                step = self._round(channel, ask)
                iteration = self._state.apply(step)
                if writing:
                    writing.result()
                writing = writer.submit(self._store, step, iteration)
        if writing:
            writing.result()

    def _restore(self) -> RunState:
        stored = self._journal.replay()
        start = next(stored, None)
        if start is None:
            self._journal.enter("waiting")
            start = self._gather()
            self._journal.append(*start)
        state = RunState(self._request, start)
        for step in stored:
            state.replay(step)
        log.info(
            "driving a run", extra={"run": self._journal.run_id, "from_round": state.coordination.rounds + 1}
        )
        return state

    def _gather(self) -> Step:
        """Every enrolled home is in the run, since one that is offline still draws power."""
        register, wanted = self._around.register, self._request.min_homes
        online: set[str] = set()
        changed_at = time.monotonic()
        for _ in self._polls():
            if (now_online := self._online()) != online:
                online, changed_at = now_online, time.monotonic()
            settled = (
                len(online) == len(register.owners.keys() - self._suspended)
                or time.monotonic() - changed_at > SETTLE_S
            )
            if len(online) >= wanted and settled:
                break
        ids = list(register.owners)
        present = _among(ids, online)
        if present.sum() < wanted:
            raise self._nobody(
                f"{len(online)} of {len(ids)} enrolled homes are online, and the run needs {wanted}"
            )
        if len(ids) * self._request.horizon.slots > MAX_HOME_SLOTS:
            raise LoadweaveError(
                f"{len(ids)} homes times the slots is over {MAX_HOME_SLOTS}; use fewer slots"
            )
        ledger, readings, reserves = self._around.ledger, self._around.readings, None
        if ledger and readings:
            reserves = Deviations(ledger, readings).reserves(self._request, ids, datetime.now(UTC))
        return start_step(ids, present, *self._from_what_is_in_force(ids), reserves)

    def _from_what_is_in_force(self, ids: list[str]) -> tuple[Floats | None, WarmStart | None]:
        """What each home has confirmed for each slot, and a warm start from that if one is wanted."""
        if isinstance(self._around, BareSurroundings) or self._around.ledger is None:
            return None, None
        runs, ledger, request = self._around.runs, self._around.ledger, self._request
        standing_kw = InForce(ledger.overlapping(request.horizon), ids, request.horizon).net_kw
        if not request.warm_start:
            return standing_kw, None
        sources = ledger.completed(request.horizon, WARM_RUNS) or ledger.completed(None, 1)
        warm = None
        for run in reversed(sources):
            profiles, old = runs.profiles(run), runs.request(run)
            plan = WarmStart(np.array(runs.summary(run)["prices"]), profiles.net_kw)
            moved = warm_start(plan, profiles.ids, old, ids, request)
            covered = np.isfinite(carry_over(plan.prices[None], [""], old.horizon, [""], request.horizon)[0])
            prices = moved.prices if warm is None else np.where(covered, moved.prices, warm.prices)
            warm = WarmStart(prices, np.where(np.isnan(standing_kw), moved.net_kw, standing_kw))
        return standing_kw, warm

    def _round(self, channel: Channel, ask: Ask) -> Step:
        homes = self._ids(ask.homes)
        for _ in self._attempts(homes, f"round {ask.round}"):
            answers = channel.ask(
                ask.round,
                ask.signal,
                homes,
                flat_price=ask.flat_price,
                alone_prices=ask.alone_prices,
                deadline_s=self._settings.round_deadline_s,
                cancel=self._cancel,
            )
            self._declined = answers.declined or self._declined
            if answers.replies.answered.any() or ask.compares:
                break
        if not answers.replies.answered.all():
            self._was_away |= ~_among(self._state.ids, self._hub.online())
        started, self._lap_started = self._lap_started, time.monotonic()
        return round_step(answers, self._lap_started - started)

    def _commit(self, channel: Channel) -> Step:
        state = self._state
        schedule = state.coordination.schedule()
        rows = np.flatnonzero(schedule.planned)
        homes = self._ids(rows)
        # Noted first, so that whatever becomes of this process, nobody takes these homes' old plans for sure.
        with self._entry() as entry:
            entry.send(rows, schedule.rounds[rows], schedule.net_kw[rows])
        for _ in self._attempts(homes, "the commit"):
            answers = channel.commit(
                schedule.rounds[rows],
                schedule.net_kw[rows],
                homes,
                payments=None if schedule.payments is None else schedule.payments.paid[rows],
                deadline_s=self._settings.round_deadline_s,
                cancel=self._cancel,
            )
            if answers.confirmed or answers.lost:
                break
        confirmed = _among(state.ids, answers.confirmed)
        with self._entry() as entry:
            entry.confirm(confirmed)
            entry.unsure[_among(state.ids, set(answers.lost))] = False
        returned = self._was_away & ~schedule.planned & _among(state.ids, self._online())
        self._was_away &= ~returned
        again = confirmed | returned | _among(state.ids, set(answers.lost))
        settled = not (answers.lost or answers.silent or returned.any()) or state.commits + 1 == MAX_COMMITS
        counts = {
            "confirmed": len(answers.confirmed),
            "lost": len(answers.lost),
            "silent": len(answers.silent),
        }
        log.info("committed", extra={"run": self._journal.run_id, **counts, "replanning": not settled})
        return commit_step(confirmed, answers.confirmed, None if settled else again)

    @contextmanager
    def _entry(self) -> Iterator[Entry]:
        run, ledger = self._journal.run_id, self._around.ledger
        new = Entry.empty(run, self._request.horizon, self._state.ids)
        with ledger.changing(run, new) if ledger else nullcontext(new) as entry:
            yield entry or new

    def _store(self, step: Step, iteration: Iteration | None) -> None:
        self._journal.append(*step, iteration)
        if iteration:
            self._around.on_round(iteration)

    def _finish(self) -> None:
        state = self._state
        schedule = state.coordination.schedule()
        result = results.summarise(state.coordination, schedule)
        declines = [PlanWarning(code="homes_declined", message=each) for each in self._declines()]
        result = result.model_copy(
            update={
                "warnings": result.warnings + state.warnings() + declines * bool(result.unconfirmed),
                "fallbacks": state.fallbacks,
            }
        )
        if result.network and (stored := self._stored_network):
            named = result.network.model_copy(
                update={"name": stored.info.name, "version": stored.info.version}
            )
            result = result.model_copy(update={"network": named})
        if self._request.certify:
            result = self._certified(result, schedule)
        error = result.failure if schedule.planned.any() else "no home confirmed its schedule"
        paid = schedule.payments.paid if schedule.payments else None
        prices = schedule.home_prices if schedule.shadow_prices else None
        self._journal.finish(
            result, Profiles(state.ids, schedule.net_kw, schedule.discomfort, paid, prices), error
        )

    def _certified(self, result: Result, schedule: Schedule) -> Result:
        coordination = self._state.coordination
        prices = results.certificate_prices(coordination, schedule)
        if reason := results.why_no_bound(coordination, schedule):
            return result.model_copy(update={"no_bound_reason": reason})
        self._journal.enter("certifying")
        most_homes = max(map(len, self._around.register.enrolment.values()), default=1)
        with self._open() as channel:
            deadline_s = self._settings.certify_s_per_home * most_homes
            bounds = channel.certify(prices, deadline_s=deadline_s, cancel=self._cancel)
        return results.certified(result, coordination, prices, bounds)

    def _attempts(self, homes: list[str], what: str) -> Iterator[None]:
        """Yields for each try at something that needs an answer, and fails the run when they are used up."""
        yield
        for _ in range(MAX_ATTEMPTS - 1):
            if not any(self._hub.online().intersection(homes) for _ in self._polls()):
                raise self._nobody(f"no home answered {what}, and none is online")
            yield
        causes = "".join(f"; {each}" for each in self._declines()[:3])
        raise LoadweaveError(f"no home gave a usable answer to {what} in {MAX_ATTEMPTS} tries{causes}")

    def _declines(self) -> list[str]:
        return [
            f"{client!r} declined {len(homes):,} of its homes, such as {homes[0]!r}: it does not host them "
            "or cannot plan them, so compare its log and its file with its enrolment"
            for client, homes in self._declined.items()
        ]

    def _polls(self) -> Iterator[None]:
        """Yields now, and then often, for as long as a run may wait for homes."""
        deadline = time.monotonic() + self._settings.wait_s
        pause_s = max(_POLL_S, _POLL_S_PER_HOME * len(self._around.register.owners))
        yield
        while time.monotonic() < deadline:
            if self._cancel.wait(pause_s):
                raise Cancelled("the run was cancelled")
            yield

    def _nobody(self, problem: str) -> LoadweaveError:
        cause = "" if self._hub.connected else f": {self._hub.trouble or 'the broker does not answer'}"
        return LoadweaveError(f"after {self._settings.wait_s:g} s, {problem}{cause}")

    def _online(self) -> set[str]:
        return self._hub.online() - self._suspended

    def _open(self) -> Channel:
        return self._hub.open(self._journal.run_id, self._request, self._state.ids)

    def _ids(self, rows: Ints) -> list[str]:
        return [self._state.ids[row] for row in rows.tolist()]


def _among(ids: list[str], chosen: Collection[str]) -> Bools:
    return np.array([id in chosen for id in ids], dtype=bool)
