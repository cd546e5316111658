"""The paper's type 5: a home battery."""

from typing import ClassVar, Literal

from loadweave.model import Floats
from loadweave.windows import Timeline
from loadweave_household.devices.base import Course, DeviceState, Session, Stretch, value_at
from loadweave_household.devices.storage import Storage
from loadweave_household.fields import Money
from loadweave_household.tasks import Costs


class Battery(Storage):
    """By default it discharges as fast as it charges, and ends with `initial_kwh`."""

    type: Literal["battery"]
    end_value_per_kwh: Money = 0.0
    """A credit for each kWh that it gains over the horizon, and a debit for each that it loses."""
    charge_from_grid: bool = True
    """If false, it never charges in a slot in which the home imports."""
    discharge_to_grid: bool = True
    """If false, it never discharges in a slot in which the home exports."""

    measures: ClassVar = ("stored_kwh", "soc")

    def costs(self, timeline: Timeline) -> Costs:
        return super().costs(timeline)._replace(end_value=self.end_value_per_kwh)

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        initial = self.initial_kwh if state.stored_kwh is None else state.stored_kwh
        target = min(self.initial_kwh, self.max_kwh) if self.final_kwh is None else self.final_kwh
        span = 0, timeline.slots
        task = self.reservoir(
            timeline,
            span,
            initial,
            target,
            self.discharge_kw or self.charge_kw,
            behind_inverter=True,
            from_grid=self.charge_from_grid,
            to_grid=self.discharge_to_grid,
        )
        return [Session(timeline.calendar(None).inside[0], *span, task, initial, target)]

    def carry_on(self, course: Course, at: float) -> DeviceState:
        timeline, sessions, power_kw, _ = course
        stored_kwh = self.stored_kwh(timeline, sessions[0], power_kw)
        return DeviceState(stored_kwh=max(value_at(sessions[0], stored_kwh, at), 0.0))

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        return DeviceState(stored_kwh=self.charged_as_planned(measured.stored_kwh, stretch))
