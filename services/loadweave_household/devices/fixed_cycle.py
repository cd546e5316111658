"""An appliance, such as a dishwasher, that runs a fixed programme once it is started."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictFloat, field_validator

from loadweave.errors import InputError
from loadweave.model import Floats
from loadweave.windows import Timeline
from loadweave_household.devices.appliance import Appliance
from loadweave_household.devices.base import TOLERANCE, DeviceState, Stretch
from loadweave_household.fields import MAX_PROFILE_SLOTS, Power
from loadweave_household.tasks import Cycle


class FixedCycle(Appliance):
    type: Literal["fixed_cycle"]
    profile_kw: Annotated[tuple[Power, ...], Field(min_length=1, max_length=1440)]
    """Its power in each step. A pause is 0."""
    step_minutes: StrictFloat = Field(ge=1, le=1440)

    @field_validator("profile_kw")
    @classmethod
    def _begins_and_ends_with_power(cls, profile_kw: tuple[float, ...]) -> tuple[float, ...]:
        if min(profile_kw[0], profile_kw[-1]) < 0.001:
            raise ValueError(
                "must begin and end with at least 0.001 kW; leave out the steps before and after"
            )
        return profile_kw

    @property
    def levels_kw(self) -> tuple[float, ...]:
        return (max(self.profile_kw),)

    @property
    def energy_kwh(self) -> float:
        return sum(self.profile_kw) * self.step_minutes / 60

    @property
    def min_on_minutes(self) -> float:
        return len(self.profile_kw) * self.step_minutes

    @property
    def single_run(self) -> bool:
        return True

    def interpret(self, state: DeviceState) -> DeviceState:
        """Its time and its energy tell each other, and time comes first."""
        minutes, done_kwh = self._progress
        if state.minutes_running:
            return state.model_copy(
                update={"energy_done_kwh": float(np.interp(state.minutes_running, minutes, done_kwh))}
            )
        if state.minutes_running is None and state.energy_done_kwh:
            return state.model_copy(
                update={"minutes_running": float(np.interp(state.energy_done_kwh, done_kwh, minutes))}
            )
        return state

    @property
    def _progress(self) -> tuple[Floats, Floats]:
        """The minutes and the kWh at each edge of its steps."""
        minutes = np.arange(len(self.profile_kw) + 1, dtype=float) * self.step_minutes
        return minutes, np.cumsum([0.0, *self.profile_kw]) * self.step_minutes / 60

    def shaped(self, task: Cycle, timeline: Timeline, state: DeviceState) -> Cycle | None:
        """None if the programme cannot end inside the session. One under way is cut off there."""
        run_minutes, room = state.minutes_running or 0.0, task.stop - task.first
        slots = timeline.slots_for(self.min_on_minutes - run_minutes)
        if slots > MAX_PROFILE_SLOTS:
            raise InputError(
                f"profile_kw: lasts {slots} slots; up to {MAX_PROFILE_SLOTS} would do, so use longer ones"
            )
        if not slots or (slots > room and not run_minutes):
            return None
        edges = run_minutes + np.arange(min(slots, room) + 1) * timeline.slot_minutes
        profile_kw = np.diff(np.interp(edges, *self._progress)) / timeline.slot_hours
        energy_kwh = float(profile_kw.sum()) * timeline.slot_hours
        return replace(task, energy_kwh=energy_kwh, profile_kw=tuple(profile_kw.tolist()))

    def minutes_run(self, before: float, power_kw: float, minutes: float) -> float:
        """A pause is part of the programme."""
        under_way = 0 < before < self.min_on_minutes - TOLERANCE
        return before + minutes if under_way or power_kw > TOLERANCE else 0.0

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        projected = super().project(measured, stretch)
        if measured.minutes_running and projected.minutes_running is not None:
            minutes = min(measured.minutes_running + stretch.hours * 60, self.min_on_minutes)
            return self.interpret(projected.model_copy(update={"minutes_running": minutes}))
        return projected
