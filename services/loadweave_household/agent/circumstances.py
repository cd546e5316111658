"""All that a gateway knows of its homes beyond their files: sensors, wishes and what it has learnt."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from loadweave.horizon import Horizon
from loadweave_household.agent.base_loads import BaseLoads
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.local_clock import local_day
from loadweave_household.agent.measurements import Measurements, Reading
from loadweave_household.agent.outset import Outset, planned_state
from loadweave_household.agent.overrides import Overrides
from loadweave_household.devices.base import DeviceState
from loadweave_household.household import Household
from loadweave_household.state import HomeState

SURPRISES = {"stored_kwh": 1.0, "indoor_c": 1.0, "water_c": 5.0, "energy_done_kwh": 0.3}
"""A reading this far from the plan is worth a new one. Less is left to the next run."""
DRIFTING = ("stored_kwh", "indoor_c", "water_c")
CALM = timedelta(minutes=5)
"""A plan stands this long against a figure that drifts, but not against a plug or a wish."""


@dataclass(frozen=True)
class Circumstances:
    measurements: Measurements = field(default_factory=Measurements)
    overrides: Overrides = field(default_factory=Overrides)
    base_loads: BaseLoads = field(default_factory=BaseLoads)

    def applied(self, household: Household, horizon: Horizon) -> Household:
        return self.base_loads.applied(self.overrides.applied(household, horizon), horizon)

    def take_override(
        self,
        commits: CommitStore,
        timezone: str | None,
        household: Household,
        device: str | None,
        payload: bytes,
        now: datetime,
    ) -> None:
        """Windows are on the clock of the home's last plan, or else of `timezone`."""
        last = next(iter(commits.of_home(household.id)), None) or local_day(now, timezone)
        self.overrides.add(household, device, payload, now, last.horizon)

    def news(self, household: Household, plan: Commitment, now: datetime) -> list[str] | None:
        """The devices of which the plan no longer holds, if anything has overtaken it."""
        wished = self.overrides.changed_since(household.id, plan.read_at)
        surprised = [
            name
            for name, reading, planned in self._compared(household, plan, now)
            if _surprises(reading.state, planned, drifted=now - plan.read_at >= CALM)
        ]
        return None if wished is None and not surprised else [*(wished or ()), *surprised]

    def state(
        self, household: Household, horizon: Horizon, now: datetime, commits: CommitStore
    ) -> HomeState | None:
        """At the start of the slot under way, such that the plan passes through what was just measured."""
        state = Outset(horizon, now, commits, self.measurements).state(household)
        followed = commits.in_force(household.id, now)
        if not followed or not state:
            return state
        began = planned_state(household, followed, horizon.start)
        corrected: dict[str, DeviceState] = {}
        for name, reading, planned in self._compared(household, followed, now):
            if reading.at > horizon.start:
                triples = {
                    key: [getattr(each, key) for each in (began.of(name), reading.state, planned)]
                    for key in DRIFTING
                }
                moved = {
                    key: each[0] + each[1] - each[2] for key, each in triples.items() if None not in each
                }
                if "stored_kwh" in moved:
                    moved["stored_kwh"] = max(moved["stored_kwh"], 0.0)
                corrected[name] = corrected.get(name, state.of(name)).model_copy(update=moved)
        return state.merge(HomeState(devices=corrected))

    def _compared(
        self, household: Household, plan: Commitment, now: datetime
    ) -> list[tuple[str, Reading, DeviceState]]:
        """Each reading that the plan has not seen, with what it expected then."""
        household, compared = self.overrides.applied(household, plan.horizon), []
        for device in household.devices:
            for reading in self.measurements.of(household.id, device.name, now):
                if reading.received_at > plan.read_at and reading.at >= plan.horizon.start:
                    alone = household.model_copy(update={"devices": [device]})
                    just_after = max(reading.at, plan.horizon.start + timedelta(seconds=1))
                    compared.append(
                        (device.name, reading, planned_state(alone, plan, just_after).of(device.name))
                    )
        return compared


def _surprises(measured: DeviceState, planned: DeviceState, *, drifted: bool) -> bool:
    expected = planned.plugged_in is not False and planned.stored_kwh is not None
    if measured.plugged_in is not None and measured.plugged_in != expected:
        return True
    pairs = ((getattr(measured, key), getattr(planned, key), least) for key, least in SURPRISES.items())
    return drifted and any(
        None not in (found, due) and abs(found - due) > least for found, due, least in pairs
    )
