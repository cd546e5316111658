"""What each device should do now, with or without an aggregator."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Literal

import numpy as np

from loadweave.horizon import Horizon, time_zone
from loadweave.problem import Problem
from loadweave.result import HouseholdPlan
from loadweave.rounds import Signal
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.hosted import Prepare
from loadweave_household.fleet import Fleet
from loadweave_household.home import prepare
from loadweave_household.household import Household

DEFAULT_FLAT_PRICE = 0.25


@dataclass(frozen=True)
class Setpoints:
    source: Literal["commit", "safe"]
    horizon: Horizon
    plan: HouseholdPlan
    slot: int

    @property
    def power_kw(self) -> dict[str, float]:
        """By device name."""
        return {name: device.power_kw[self.slot] for name, device in (self.plan.devices or {}).items()}

    @property
    def until(self) -> datetime:
        return self.horizon.local_time(self.slot + 1)


class Schedule:
    """A home keeps to the newest commit that covers the moment, or else to itself alone at a flat price.

    That safe schedule repeats the horizon, weather and flat price of its last commit. A home that never had
    one plans each local day by the hour. Planning uses the solver, so call from the gateway's `on_tick`.
    """

    def __init__(
        self,
        household: Household,
        commits: CommitStore,
        *,
        timezone: str | None = None,
        prepare: Prepare = prepare,
    ) -> None:
        """Without a `timezone`, the machine's clock is the local one."""
        self._household = household
        self._commits = commits
        self._timezone = timezone
        self._prepare = prepare
        self._safe: tuple[Horizon, HouseholdPlan] | None = None

    def at(self, now: datetime) -> Setpoints:
        last = None
        for commitment in reversed(self._commits.commitments):
            for plan in commitment.households:
                if plan.id == self._household.id:
                    last = last or commitment
                    if (slot := _slot(commitment.horizon, now)) is not None:
                        return Setpoints("commit", commitment.horizon, plan, slot)
        if self._safe is None or _slot(self._safe[0], now) is None:
            self._safe = self._plan_alone(now, last)
        horizon, plan = self._safe
        return Setpoints("safe", horizon, plan, (now - horizon.start) // horizon.step)

    def _plan_alone(self, now: datetime, last: Commitment | None) -> tuple[Horizon, HouseholdPlan]:
        if last:
            span = last.end - last.horizon.start
            start = last.horizon.start + (now - last.horizon.start) // span * span
            problem = Problem(
                horizon=last.horizon.model_copy(update={"start": start}), outdoor_c=last.outdoor_c
            )
        else:
            problem = Problem(horizon=self._local_day(now))
        price = last.flat_price if last and last.flat_price else DEFAULT_FLAT_PRICE
        home = self._prepare(self._household, problem.horizon, problem.outdoor())
        fleet = Fleet([home])
        fleet.respond(Signal(prices=np.full(problem.horizon.slots, price)), 0)
        return problem.horizon, home.report(fleet.plan(0, 0))[0]

    def _local_day(self, now: datetime) -> Horizon:
        local = now.astimezone(time_zone(self._timezone) if self._timezone else None)
        start, end = (datetime.combine(local + timedelta(days), time(), local.tzinfo) for days in (0, 1))
        hours = -int((start.timestamp() - end.timestamp()) // 3600)
        return Horizon(start=start, slot_minutes=60, slots=hours, timezone=self._timezone)


def _slot(horizon: Horizon, now: datetime) -> int | None:
    slot = (now - horizon.start) // horizon.step
    return slot if 0 <= slot < horizon.slots else None
