"""What each device should do now, with or without an aggregator."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any, Literal

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.horizon import Horizon, time_zone
from loadweave.problem import Problem
from loadweave.result import HouseholdPlan
from loadweave.rounds import Signal
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.measurements import Measurements
from loadweave_household.agent.outset import Outset
from loadweave_household.billing import OwnTariff
from loadweave_household.devices.base import Device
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
    """A home keeps to the newest commit that covers the moment, or else to itself alone: on its tariff if it
    has one, and otherwise at a flat price.

    That safe schedule starts in the present slot, from the home's state, and repeats the length, weather and
    flat price of its last commit. A home that never had one plans a day by the hour. Planning uses the
    solver, so call from the gateway's `on_tick`.
    """

    def __init__(
        self,
        household: Household,
        commits: CommitStore,
        measurements: Measurements | None = None,
        *,
        timezone: str | None = None,
    ) -> None:
        """Without a `timezone`, the machine's clock is the local one."""
        self._household = household
        self._commits = commits
        self._measurements = measurements or Measurements()
        self._timezone = timezone
        self._has_planned = False  # A stored safe schedule may be that of other devices.

    def at(self, now: datetime) -> Setpoints:
        followed = self._commits.in_force(self._household.id, now)
        if followed is None or (followed.safe and self._is_outdated(followed, now)):
            followed = self._plan_alone(now)
            self._commits.add(followed, now)
            self._has_planned = True
        horizon, plan = followed.horizon, followed.plans[self._household.id]
        return Setpoints("safe" if followed.safe else "commit", horizon, plan, _slot(horizon, now))

    def _is_outdated(self, safe: Commitment, now: datetime) -> bool:
        """A measurement takes effect at the next edge of a slot."""
        edge = safe.horizon.local_time(_slot(safe.horizon, now))
        readings = (each for held in self._measurements.fresh(now).values() for each in held)
        is_news = any(each.received_at > safe.read_at for each in readings)
        return not self._has_planned or (is_news and edge > safe.read_at)

    def _plan_alone(self, now: datetime) -> Commitment:
        begun = (each for each in self._commits.of_home(self._household.id) if each.horizon.start <= now)
        last = max(begun, key=lambda each: each.real, default=None)
        pattern = Problem(horizon=last.horizon, outdoor_c=last.outdoor_c) if last else self._local_day(now)
        passed = _slot(pattern.horizon, now)
        start = pattern.horizon.start + passed * pattern.horizon.step
        horizon = pattern.horizon.model_copy(update={"start": start})
        outdoor_c = np.roll(pattern.outdoor(), -passed)
        lists_from = (last and last.lists_from) or pattern.horizon.start
        household = _rotated(self._household, (start - lists_from) // horizon.step)
        state = Outset(horizon, now, self._commits, self._measurements).state(self._household)
        home = prepare(household, horizon, outdoor_c, state)
        fleet, price = Fleet([home]), (last and last.flat_price) or DEFAULT_FLAT_PRICE
        prices = np.full(horizon.slots, 0.0 if household.tariff else price)
        if not fleet.respond(Signal(prices), 0).answered.all():
            raise LoadweaveError(f"household {home.id!r}: no safe schedule was found")
        plan, warnings = home.report(fleet.plan(0, 0))
        return Commitment(
            run="safe",
            horizon=horizon,
            outdoor_c=outdoor_c.tolist(),
            flat_price=price,
            lists_from=lists_from,
            read_at=now,
            began={home.id: state} if state else {},
            households=[plan],
            warnings=warnings,
        )

    def _local_day(self, now: datetime) -> Problem:
        local = now.astimezone(time_zone(self._timezone) if self._timezone else None)
        start, end = (datetime.combine(local + timedelta(days), time(), local.tzinfo) for days in (0, 1))
        hours = -int((start.timestamp() - end.timestamp()) // 3600)
        return Problem(horizon=Horizon(start=start, slot_minutes=60, slots=hours, timezone=self._timezone))


def _slot(horizon: Horizon, now: datetime) -> int:
    return (now - horizon.start) // horizon.step


def _rotated(value: Any, slots: int) -> Any:
    """A household or a part of one, whose lists with a value per slot begin that much later, and wrap."""
    if isinstance(value, Household | Device | OwnTariff):
        return value.model_copy(update={name: _rotated(each, slots) for name, each in value})
    if isinstance(value, list) and value and isinstance(value[0], float):
        return np.roll(value, -slots).tolist()
    return type(value)(_rotated(each, slots) for each in value) if isinstance(value, list | tuple) else value
