"""The paper's type 3: an appliance, such as a washer, whose cycle can move in time."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import model_validator

from loadweave.result import PlanWarning
from loadweave.windows import Timeline
from loadweave_household.devices.appliance import Appliance
from loadweave_household.devices.base import TOLERANCE, DeviceState, Session
from loadweave_household.fields import Energy, Levels, Minutes
from loadweave_household.tasks import Cycle


class Shiftable(Appliance):
    type: Literal["shiftable"]
    levels_kw: Levels
    energy_kwh: Energy
    """The least that each session must get."""
    max_energy_kwh: Energy | None = None
    """The most. Without it, the appliance runs on wherever power is paid for."""
    min_on_minutes: Minutes = 0.0
    single_run: bool = False

    @model_validator(mode="after")
    def _the_most_is_enough(self) -> Self:
        if self.max_energy_kwh is not None and self.max_energy_kwh < self.energy_kwh:
            raise ValueError(
                f"max_energy_kwh: is {self.max_energy_kwh:g}, below energy_kwh; "
                f"{self.energy_kwh:g} or more would do"
            )
        return self

    def shaped(self, task: Cycle, timeline: Timeline, state: DeviceState) -> Cycle | None:
        if self.max_energy_kwh is None:
            return task
        return replace(task, most_kwh=max(self.max_energy_kwh - (state.energy_done_kwh or 0.0), 0.0))

    def judge(self, timeline: Timeline, session: Session, delivered_kwh: float) -> list[PlanWarning]:
        warnings = super().judge(timeline, session, delivered_kwh)
        if (
            session.task
            and self.max_energy_kwh is not None
            and delivered_kwh > self.max_energy_kwh + TOLERANCE
        ):
            message = (
                f"gets {delivered_kwh:.4g} kWh, where {self.max_energy_kwh:g} is its most: no run of whole "
                f"{timeline.slot_minutes}-minute slots gives less and is enough"
            )
            warnings.append(self.warning("energy_cap_exceeded", message, delivered_kwh - self.max_energy_kwh))
        return warnings
