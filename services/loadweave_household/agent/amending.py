"""When something overtakes a commit, the home plans again by itself, as near to that commit as it can."""

import logging
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import count

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.model import Floats
from loadweave.result import HouseholdPlan, PlanWarning
from loadweave.rounds import Signal
from loadweave_household.agent.circumstances import Circumstances
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.schedule import alone_price, rotated
from loadweave_household.devices.ev import ElectricVehicle
from loadweave_household.fleet import COLD_TRIES, Fleet
from loadweave_household.home import prepare
from loadweave_household.household import Household

PULL = 10.0
"""Leaving the commit by a kW for an hour costs half this many flat prices: price moves a plan by 0.1 kW."""

log = logging.getLogger(__name__)


class Amender:
    def __init__(
        self, households: Mapping[str, Household], commits: CommitStore, known: Circumstances
    ) -> None:
        self._households, self._commits, self._known = households, commits, known
        self._seen: object = None

    def amend(self, now: datetime) -> Iterator[tuple[str, str]]:
        """Yields each run and home that changed. A later plan is amended from where an earlier ends."""
        known = self._known
        if (
            edition := (known.measurements.edition, known.overrides.edition, self._commits.edition)
        ) == self._seen:
            return
        for home in sorted(self._households.keys() & {*known.measurements.homes(), *known.overrides.homes()}):
            changed: list[str] | None = None
            for moment in sorted(
                {max(each.horizon.start, now) for each in self._commits.of_home(home) if each.end > now}
            ):
                followed = self._commits.in_force(home, moment)
                if followed is None or followed.safe:
                    continue
                news = known.news(self._households[home], followed, now)
                if (changed := changed if news is None else news) is not None:
                    try:
                        self._commits.amend(
                            self._replanned(self._households[home], followed, changed, moment, now)
                        )
                    except LoadweaveError as error:
                        log.error(
                            "a plan could not be amended", extra={"household": home, "error": str(error)}
                        )
                        break
                    yield followed.amends or followed.run, home
        self._seen = *edition[:2], self._commits.edition

    def _replanned(
        self, household: Household, followed: Commitment, changed: list[str], moment: datetime, now: datetime
    ) -> Commitment:
        """It keeps the commit's length, like a safe schedule, but is followed only to the commit's end."""
        known, commit = self._known, self._commits.of_run(followed.amends or followed.run) or followed
        committed, step = commit.plans.get(household.id) or followed.plans[household.id], commit.horizon.step
        passed = (moment - commit.horizon.start) // step
        horizon = commit.horizon.model_copy(update={"start": commit.horizon.start + passed * step})
        outdoor_c = np.roll(commit.outdoor_c, -passed)
        state = known.state(known.overrides.applied(household, horizon), horizon, now, self._commits)
        home = prepare(known.applied(rotated(household, passed), horizon), horizon, outdoor_c, state)
        price = alone_price(household, commit)
        holds = (np.arange(horizon.slots) < horizon.slots - passed) & ~np.array(
            known.overrides.opted_out(household.id, moment)
        )
        proximal = holds * PULL * alone_price(None, commit) / horizon.slot_hours
        committed_kw, fleet, rounds = np.roll(committed.net_kw, -passed), Fleet([home]), count()

        def nearest(anchor_kw: Floats) -> tuple[HouseholdPlan, list[PlanWarning]]:
            prices, round = np.full(horizon.slots, price), next(rounds)
            signal = Signal(prices, proximal=proximal, anchor_kw=anchor_kw[None], effort=COLD_TRIES)
            if not fleet.respond(signal, round).answered.all():
                raise LoadweaveError("no plan was found")
            return home.report(fleet.plan(0, round))

        cars = [
            each.name
            for each in household.devices
            if isinstance(each, ElectricVehicle) and each.name in changed
        ]
        plan, _ = nearest(committed_kw)
        # No heater should burn power to stand in for a car that has gone, nor a car take more than it needs.
        lost_kw = np.maximum(np.roll(_power_kw(committed, changed), -passed) - _power_kw(plan, changed), 0.0)
        if cars:
            least, _ = nearest(committed_kw - np.roll(_power_kw(committed, cars), -passed))
            lost_kw += _surplus_kw(_power_kw(plan, cars) - _power_kw(least, cars))
        plan, warnings = nearest(committed_kw - lost_kw)
        earlier_kw = self._commits.holding(commit.run, household.id) or committed.net_kw
        log.info("amended a plan", extra={"household": household.id, "run": commit.run, "devices": changed})
        return Commitment(
            run=f"{commit.run}/{household.id}",
            amends=commit.run,
            ends_at=commit.end,
            whole_kw=[*earlier_kw[:passed], *plan.net_kw[: horizon.slots - passed]],
            horizon=horizon,
            outdoor_c=outdoor_c.tolist(),
            flat_price=commit.flat_price,
            read_at=now,
            began={home.id: state} if state else {},
            households=[plan.model_copy(update={"payment": committed.payment})],
            warnings=warnings,
        )


def _power_kw(plan: HouseholdPlan, names: list[str]) -> Floats:
    own = [device.power_kw for name, device in (plan.devices or {}).items() if name in names]
    return np.array(own).reshape(-1, len(plan.net_kw)).sum(axis=0)


def _surplus_kw(more_kw: Floats) -> Floats:
    """The energy by which one plan exceeds another, spread over the slots in which it does."""
    above_kw = np.maximum(more_kw, 0.0)
    return above_kw * max(more_kw.sum(), 0.0) / max(above_kw.sum(), 1e-9)
