"""What a water heater and a CHP unit have in common: a tank of hot water."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field, StrictFloat

from loadweave.errors import InputError
from loadweave.model import Floats
from loadweave.result import DevicePlan
from loadweave.windows import Timeline
from loadweave_household.devices.base import (
    TOLERANCE,
    Course,
    DeviceState,
    Replay,
    Session,
    Stretch,
    Switched,
    value_at,
)
from loadweave_household.devices.heat import faded_c, judge_range, resolve_range
from loadweave_household.fields import Celsius, CelsiusSeriesRange, PowerRange, PowerSeries, resolve_kw
from loadweave_household.tasks import Reservoir

KWH_PER_LITRE_C = 0.001163


class Tank(Switched):
    """A slot adds `(heat − draw_kw − loss_w_per_c·(water − room_c)/1000)·hours` to the heat in the tank."""

    litres: StrictFloat = Field(ge=1, le=1e8)
    power_kw: PowerRange
    draw_kw: PowerSeries = 0.0
    """The heat that is drawn off."""
    loss_w_per_c: StrictFloat = Field(default=0.0, ge=0)
    room_c: Celsius = 20.0
    range_c: CelsiusSeriesRange
    initial_c: Celsius
    final_c: Celsius | None = None
    """The least with which the horizon ends. By default, `initial_c`."""

    measures: ClassVar = ("water_c", "running")
    sign: ClassVar = 1.0
    """Turns °C into a reservoir's state, which the device's power raises, and back."""

    @property
    def kwh_per_c(self) -> float:
        return self.litres * KWH_PER_LITRE_C

    def heated(self, tank: Reservoir, timeline: Timeline, outdoor_c: Floats) -> Reservoir:
        """The tank with the device that heats it. Its gains are those of a kW of heat."""
        raise NotImplementedError

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        gain = timeline.slot_hours / self.kwh_per_c
        leak = self.loss_w_per_c / 1000 * gain
        if leak >= 1:
            raise InputError(
                f"loss_w_per_c: {self.loss_w_per_c:g} would cool {self.litres:g} litres within a "
                "slot; a home's tank loses about 1 to 3 W per °C"
            )
        low, high = resolve_range(self.range_c, timeline)
        final_c = min(self.initial_c, high[-1]) if self.final_c is None else self.final_c
        if final_c > high[-1]:
            raise InputError(f"final_c: is {final_c:g}, above range_c; {high[-1]:g} or less would do")
        low = np.append(low[:-1], max(low[-1], final_c))
        initial_c = self.initial_c if state.water_c is None else state.water_c
        tank = Reservoir(
            first=0,
            stop=timeline.slots,
            initial=self.sign * initial_c,
            keep=1 - leak,
            drift=self.sign
            * (leak * self.room_c - gain * resolve_kw(self.draw_kw, timeline.horizon, "draw_kw")),
            charge_kw=(0.0, 0.0),
            discharge_kw=(0.0, 0.0),
            charge_gain=gain,
            discharge_gain=gain,
            low=low if self.sign > 0 else -high,
            high=high if self.sign > 0 else -low,
            was_on=bool(state.running),
        )
        task = self.heated(tank, timeline, outdoor_c)
        return [
            Session(timeline.calendar(None).inside[0], 0, timeline.slots, task, initial_c, float(final_c))
        ]

    def replay(self, timeline: Timeline, sessions: list[Session], power_kw: list[float]) -> Replay:
        (session,) = sessions
        assert isinstance(session.task, Reservoir)
        path = session.task.trajectory(power_kw)
        water_c = [self.sign * state for state in path.states]
        warnings = judge_range(self, timeline, session, self.range_c, water_c)
        if water_c[-1] < session.target - TOLERANCE:
            message = (
                f"can reach only {water_c[-1]:.4g} of the {session.target:.4g} °C "
                f"due at {timeline.clock(session.stop)}"
            )
            warnings.append(
                self.warning("target_unreachable", message, (session.target - water_c[-1]) * self.kwh_per_c)
            )
        boiler_kw = None
        if session.task.costs.spill is not None:
            boiler_kw = [each * self.kwh_per_c / timeline.slot_hours for each in path.spilled]
        return Replay(DevicePlan(power_kw=power_kw, water_c=water_c, boiler_kw=boiler_kw), 0.0, warnings)

    def carry_on(self, course: Course, at: float) -> DeviceState:
        timeline, sessions, power_kw, _ = course
        water_c = self.replay(timeline, sessions, power_kw).plan.water_c or []
        at_c = min(max(value_at(sessions[0], water_c, at), -100.0), 100.0)
        return DeviceState(water_c=at_c, running=self.running(course, at))

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        """A departure from the plan fades as the tank loses heat."""
        kept = math.exp(-self.loss_w_per_c / 1000 / self.kwh_per_c * stretch.hours)
        if (water_c := faded_c("water_c", measured, stretch, kept)) is not None:
            water_c = min(max(water_c, -100.0), 100.0)
        return DeviceState(water_c=water_c, running=self.still_running(measured, stretch))
