"""What each device should do now, with or without an aggregator."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.horizon import Horizon
from loadweave.problem import Problem
from loadweave.result import HouseholdPlan
from loadweave.rounds import Signal
from loadweave_household.agent.circumstances import Circumstances
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.local_clock import local_day
from loadweave_household.agent.measurements import Measurements
from loadweave_household.billing import OwnTariff
from loadweave_household.devices.appliance import Appliance
from loadweave_household.devices.base import Device
from loadweave_household.fleet import Fleet
from loadweave_household.home import prepare
from loadweave_household.household import Household
from loadweave_household.state import HomeState

DEFAULT_FLAT_PRICE = 0.25


@dataclass(frozen=True)
class Setpoints:
    source: Literal["commit", "safe"]
    horizon: Horizon
    plan: HouseholdPlan
    slot: int
    began: HomeState | None = None
    """The state from which the plan starts."""

    @property
    def power_kw(self) -> dict[str, float]:
        """By device name."""
        return {name: device.power_kw[self.slot] for name, device in (self.plan.devices or {}).items()}

    @property
    def until(self) -> datetime:
        return self.horizon.local_time(self.slot + 1)

    def cycle_start(self, appliance: Appliance) -> datetime | None:
        """When the run that is planned for now began, through its pauses and through replans."""
        device = (self.plan.devices or {}).get(appliance.name)
        minutes = (self.began and self.began.of(appliance.name).minutes_running) or 0.0
        for power_kw in device.power_kw[: self.slot + 1] if device else ():
            minutes = appliance.minutes_run(minutes, power_kw, self.horizon.slot_minutes)
        if not (device and minutes):
            return None
        return (self.until.astimezone(UTC) - timedelta(minutes=minutes)).replace(microsecond=0)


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
        known: Circumstances | None = None,
    ) -> None:
        """Without a `timezone`, the machine's clock is the local one. `known` has its own measurements."""
        self._household = household
        self._commits = commits
        self._known = known or Circumstances(measurements or Measurements())
        self._measurements = self._known.measurements
        self._timezone = timezone
        self._has_planned = False  # A stored safe schedule may be that of other devices.

    def at(self, now: datetime) -> Setpoints:
        followed = self._commits.in_force(self._household.id, now)
        if followed is None or (followed.safe and self._is_outdated(followed, now)):
            followed = self._plan_alone(now)
            self._commits.add(followed, now)
            self._has_planned = True
        horizon, plan = followed.horizon, followed.plans[self._household.id]
        began = followed.began.get(self._household.id)
        return Setpoints("safe" if followed.safe else "commit", horizon, plan, _slot(horizon, now), began)

    def _is_outdated(self, safe: Commitment, now: datetime) -> bool:
        """A wish or a surprise takes effect at once, and any other measurement at the next edge of a slot."""
        edge = safe.horizon.local_time(_slot(safe.horizon, now))
        readings = (each for held in self._measurements.fresh(now).values() for each in held)
        is_news = any(each.received_at > safe.read_at for each in readings)
        if not self._has_planned or (is_news and edge > safe.read_at):
            return True
        return self._known.news(self._household, safe, now) is not None

    def _plan_alone(self, now: datetime) -> Commitment:
        begun = (each for each in self._commits.of_home(self._household.id) if each.horizon.start <= now)
        last = max(begun, key=lambda each: each.real, default=None)
        pattern = (
            Problem(horizon=last.horizon, outdoor_c=last.outdoor_c)
            if last
            else local_day(now, self._timezone)
        )
        passed = _slot(pattern.horizon, now)
        start = pattern.horizon.start + passed * pattern.horizon.step
        horizon = pattern.horizon.model_copy(update={"start": start})
        outdoor_c = np.roll(pattern.outdoor(), -passed)
        lists_from = (last and last.lists_from) or pattern.horizon.start
        known = self._known
        household = known.applied(rotated(self._household, (start - lists_from) // horizon.step), horizon)
        state = known.state(known.overrides.applied(self._household, horizon), horizon, now, self._commits)
        home = prepare(household, horizon, outdoor_c, state)
        fleet, price = Fleet([home]), alone_price(None, last)
        prices = np.full(horizon.slots, alone_price(household, last))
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


def alone_price(household: Household | None, last: Commitment | None) -> float:
    """The flat price at which a home plans by itself. One with a tariff needs none."""
    return 0.0 if household and household.tariff else (last and last.flat_price) or DEFAULT_FLAT_PRICE


def _slot(horizon: Horizon, now: datetime) -> int:
    return (now - horizon.start) // horizon.step


def rotated(value: Any, slots: int) -> Any:
    """A household or a part of one, whose lists with a value per slot begin that much later, and wrap."""
    if isinstance(value, Household | Device | OwnTariff):
        return value.model_copy(update={name: rotated(each, slots) for name, each in value})
    if isinstance(value, list) and value and isinstance(value[0], float):
        return np.roll(value, -slots).tolist()
    return type(value)(rotated(each, slots) for each in value) if isinstance(value, list | tuple) else value
