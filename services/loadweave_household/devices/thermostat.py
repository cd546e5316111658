"""The paper's type 6: a heater or cooler that keeps a house within a range of temperature."""

import math
from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictFloat, field_validator, model_validator

from loadweave.errors import InputError
from loadweave.model import Floats, Model
from loadweave.result import DevicePlan
from loadweave.windows import Timeline
from loadweave_household.devices.base import (
    UNKNOWN,
    Course,
    DeviceState,
    Replay,
    Session,
    Stretch,
    Switched,
    Windowed,
    value_at,
    when_on,
)
from loadweave_household.devices.heat import Cop, cop_at, faded_c, judge_range, resolve_c, resolve_range
from loadweave_household.fields import Celsius, CelsiusSeries, CelsiusSeriesRange, Discomfort, PowerRange
from loadweave_household.tasks import Costs, Mass, Reservoir

_ROOM_C = 20.0
_IMPLAUSIBLE_C = 35
"""From the ideal. A room's temperature in Fahrenheit is further."""


class HouseMass(Model):
    """Walls and floors that store heat: the second-order house."""

    air_per_hour: StrictFloat = Field(ge=0)
    """The share of its difference from the mass that the air makes up in an hour."""
    mass_per_hour: StrictFloat = Field(ge=0)
    """The same for the mass."""
    initial_c: Celsius | None = None
    """By default, that of the air."""


class Thermostat(Windowed, Switched):
    """In each slot, `indoor += (c_per_kwh·cop·power + leak_per_hour·(outdoor − indoor))·hours`.

    As in the paper, `outdoor` is that of the slot before.
    """

    type: Literal["thermostat"]
    power_kw: PowerRange
    c_per_kwh: StrictFloat = Field(ge=-1000, le=1000)
    """ψ; negative cools."""
    leak_per_hour: StrictFloat = Field(ge=0)
    """ζ: the share of the difference from outdoors that is lost in an hour."""
    range_c: CelsiusSeriesRange
    """Each end may be a series, for a night setback."""
    margin_c: StrictFloat = Field(default=0.0, ge=0)
    """How far inside the range a plan stays, so that an error in the weather forecast does not leave it."""
    comfort_c: CelsiusSeries | None = None
    """By default, the middle of the range."""
    initial_c: Celsius | None = None
    """When the window opens. By default, `comfort_c`."""
    discomfort: Discomfort = 0.0
    """Per °C² from `comfort_c`, per hour."""
    cop: Cop = 1.0
    """Multiplies `c_per_kwh`."""
    mass: HouseMass | None = None

    measures: ClassVar = ("indoor_c", "mass_c", "running")

    @field_validator("c_per_kwh")
    @classmethod
    def _heats_or_cools(cls, c_per_kwh: float) -> float:
        if abs(c_per_kwh) < 0.001:
            raise ValueError(f"is {c_per_kwh:g}; give at least 0.001 to heat, or at most -0.001 to cool")
        return c_per_kwh

    @model_validator(mode="after")
    def _margins_fit_the_range(self) -> Self:
        low, high = self.range_c
        if isinstance(low, float) and isinstance(high, float):
            self._check_margin(high - low, ValueError)
        return self

    def _check_margin(self, width_c: float, error: Callable[[str], Exception]) -> None:
        if self.margin_c > width_c / 2:
            raise error(f"margin_c: is {self.margin_c:g}; half of range_c, {width_c / 2:g}, or less would do")

    def _ideal_c(self, timeline: Timeline) -> Floats:
        if self.comfort_c is not None:
            return resolve_c(self.comfort_c, timeline, "comfort_c")
        low, high = resolve_range(self.range_c, timeline)
        return (low + high) / 2

    @property
    def _sign(self) -> float:
        """Turns °C into a reservoir's state, which power raises, and back."""
        return 1.0 if self.c_per_kwh > 0 else -1.0

    @property
    def _always_on(self) -> bool:
        """A window that never closes is one session, since the house keeps its temperature at the seam."""
        return self.window is None or (self.window[0] == self.window[1] and not self.days)

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        hours = timeline.slot_hours
        leak, to_air, to_mass = self.leak_per_hour * hours, 0.0, 0.0
        if self.mass:
            to_air, to_mass = self.mass.air_per_hour * hours, self.mass.mass_per_hour * hours
        for field, share in (("leak_per_hour", leak), ("mass", max(leak + to_air, to_mass))):
            if share >= 1:
                raise InputError(
                    f"{field}: {share / hours:g} is unstable on slots of {timeline.slot_minutes} "
                    f"minutes; use shorter slots, or a leak below {1 / hours:g}"
                )
        gains_c = leak * np.concatenate((outdoor_c[:1], outdoor_c[:-1]))
        ideal_c, boost = self._ideal_c(timeline), cop_at(self.cop, outdoor_c)
        low, high = resolve_range(self.range_c, timeline)
        if self.margin_c:
            self._check_margin(float((high - low).min()), InputError)
            low, high = low + self.margin_c, high - self.margin_c
        sign, gain, costs = self._sign, abs(self.c_per_kwh) * hours, Costs(per_start=self.start_cost)
        sessions: list[Session] = []
        for occurrence, first, stop in (
            timeline.calendar(None) if self._always_on else self.calendar(timeline)
        ).spans:
            known = UNKNOWN if any(each.task for each in sessions) else state
            air_c = (
                float(ideal_c[min(first, timeline.slots - 1)]) if self.initial_c is None else self.initial_c
            )
            air_c = air_c if known.indoor_c is None else known.indoor_c
            mass_c = air_c if self.mass is None or self.mass.initial_c is None else self.mass.initial_c
            mass_c = mass_c if known.mass_c is None else known.mass_c
            # A house that was measured drifts until the window opens.
            for gain_c in gains_c[:first].tolist() if known.indoor_c is not None else ():
                warmer_c = mass_c - air_c
                air_c, mass_c = air_c + gain_c - leak * air_c + to_air * warmer_c, mass_c - to_mass * warmer_c
            span = slice(first, stop)
            task = Reservoir(
                first=first,
                stop=stop,
                initial=sign * air_c,
                keep=1 - leak - to_air,
                drift=sign * gains_c[span],
                charge_kw=when_on(self.power_kw, costs),
                discharge_kw=(0.0, 0.0),
                charge_gain=gain,
                discharge_gain=gain,
                low=low[span] if sign > 0 else -high[span],
                high=high[span] if sign > 0 else -low[span],
                comfort=sign * self.comfort_c if isinstance(self.comfort_c, float) else sign * ideal_c[span],
                weight=self.discomfort * hours,
                boost=None if boost is None else boost[span],
                mass=Mass(to_air, to_mass, sign * mass_c) if self.mass else None,
                costs=costs,
                was_on=bool(known.running) and first == 0,
            )
            sessions.append(Session(occurrence, first, stop, task if first < stop else None, air_c))
        return sessions

    def replay(self, timeline: Timeline, sessions: list[Session], power_kw: list[float]) -> Replay:
        indoor_c: list[float | None] = [None] * timeline.slots
        mass_c, discomfort, warnings, sign = indoor_c.copy(), 0.0, [], self._sign
        for session in sessions:
            task, span = session.task, slice(session.first, session.stop)
            if not isinstance(task, Reservoir):
                warnings += self.skipped(timeline, session)
                continue
            path = task.trajectory(power_kw[span])
            indoor_c[span] = temperatures = [sign * state for state in path.states]
            mass_c[span] = [sign * state for state in path.masses]
            discomfort += task.weight * float(np.square(np.subtract(path.states, task.comfort)).sum())
            warnings += judge_range(self, timeline, session, self.range_c, temperatures)
        plan = DevicePlan(power_kw=power_kw, indoor_c=indoor_c, mass_c=mass_c if self.mass else None)
        return Replay(plan, discomfort, warnings)

    def carry_on(self, course: Course, at: float) -> DeviceState:
        """The temperatures are known only while a session lasts."""
        _, sessions, power_kw, _ = course
        for session in sessions:
            task, sign = session.task, self._sign
            if (
                isinstance(task, Reservoir)
                and session.first <= at
                and (at < session.occurrence.closes or self._always_on)
            ):
                path = task.trajectory(power_kw[session.first : session.stop])
                air_c = sign * value_at(session._replace(initial=task.initial), path.states, at)
                mass_c = task.mass and sign * value_at(
                    session._replace(initial=task.mass.initial), path.masses, at
                )
                return DeviceState(indoor_c=air_c, mass_c=mass_c, running=self.running(course, at))
        return UNKNOWN

    def check_measurement(self, measured: DeviceState) -> None:
        super().check_measurement(measured)
        if measured.mass_c is not None and self.mass is None:
            raise InputError("mass_c: is not a state of this device, which has no mass")
        stated = [each for each in self.range_c if isinstance(each, float)] or [self.initial_c or _ROOM_C]
        usual_c = self.comfort_c if isinstance(self.comfort_c, float) else sum(stated) / len(stated)
        for field, value_c in (("indoor_c", measured.indoor_c), ("mass_c", measured.mass_c)):
            if value_c is not None and abs(value_c - usual_c) > _IMPLAUSIBLE_C:
                raise InputError(f"{field}: is {value_c:g}, which no room is. Was Fahrenheit meant?")

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        """A departure from the plan fades as the house leaks."""
        kept = math.exp(-self.leak_per_hour * stretch.hours)
        indoor_c, mass_c = (faded_c(field, measured, stretch, kept) for field in ("indoor_c", "mass_c"))
        return DeviceState(indoor_c=indoor_c, mass_c=mass_c, running=self.still_running(measured, stretch))
