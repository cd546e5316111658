"""The paper's type 6: a heater or cooler that keeps a house within a range of temperature."""

import math
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictFloat, field_validator, model_validator

from loadweave.errors import InputError
from loadweave.model import Floats
from loadweave.result import DevicePlan, PlanWarning
from loadweave.windows import Timeline, Window
from loadweave_household.devices.base import (
    UNKNOWN,
    Course,
    Device,
    DeviceState,
    Replay,
    Session,
    Stretch,
    constant,
    outside,
    value_at,
)
from loadweave_household.fields import Celsius, CelsiusRange, Discomfort, PowerRange
from loadweave_household.tasks import Reservoir

_IMPLAUSIBLE_C = 35
"""From the ideal. A room's temperature in Fahrenheit is further."""


class Thermostat(Device):
    """In each slot, `indoor += (c_per_kwh·power + leak_per_hour·(outdoor − indoor))·hours`.

    As in the paper, `outdoor` is that of the slot before.
    """

    type: Literal["thermostat"]
    window: Window | None = None
    power_kw: PowerRange
    c_per_kwh: StrictFloat = Field(ge=-1000, le=1000)
    """ψ; negative cools."""
    leak_per_hour: StrictFloat = Field(ge=0)
    """ζ: the share of the difference from outdoors that is lost in an hour."""
    range_c: CelsiusRange
    margin_c: StrictFloat = Field(default=0.0, ge=0)
    """How far inside the range a plan stays, so that an error in the weather forecast does not leave it."""
    comfort_c: Celsius | None = None
    """By default, the middle of the range."""
    initial_c: Celsius | None = None
    """When the window opens. By default, `comfort_c`."""
    discomfort: Discomfort = 0.0
    """Per °C² from `comfort_c`, per hour."""

    measures: ClassVar = ("indoor_c",)

    @field_validator("c_per_kwh")
    @classmethod
    def _heats_or_cools(cls, c_per_kwh: float) -> float:
        if abs(c_per_kwh) < 0.001:
            raise ValueError(f"is {c_per_kwh:g}; give at least 0.001 to heat, or at most -0.001 to cool")
        return c_per_kwh

    @model_validator(mode="after")
    def _margins_fit_the_range(self) -> Self:
        most_c = (self.range_c[1] - self.range_c[0]) / 2
        if self.margin_c > most_c:
            raise ValueError(f"margin_c: is {self.margin_c:g}; half of range_c, {most_c:g}, or less would do")
        return self

    @property
    def _ideal_c(self) -> float:
        return sum(self.range_c) / 2 if self.comfort_c is None else self.comfort_c

    @property
    def _sign(self) -> float:
        """Turns °C into a reservoir's state, which power raises, and back."""
        return 1.0 if self.c_per_kwh > 0 else -1.0

    @property
    def _always_on(self) -> bool:
        """A window that never closes is one session, since the house keeps its temperature at the seam."""
        return self.window is None or self.window[0] == self.window[1]

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        leak = self.leak_per_hour * timeline.slot_hours
        if leak >= 1:
            raise InputError(
                f"leak_per_hour: {self.leak_per_hour:g} is unstable on slots of {timeline.slot_minutes} "
                f"minutes; use shorter slots, or a leak below {1 / timeline.slot_hours:g}"
            )
        gains_c = leak * np.concatenate((outdoor_c[:1], outdoor_c[:-1]))
        sessions: list[Session] = []
        for occurrence, first, stop in timeline.calendar(None if self._always_on else self.window).spans:
            initial_c = self._ideal_c if self.initial_c is None else self.initial_c
            if state.indoor_c is not None and not any(each.task for each in sessions):
                initial_c = state.indoor_c
                for gain_c in gains_c[:first].tolist():  # The house drifts until the window opens.
                    initial_c += gain_c - leak * initial_c
            task = self._task(timeline, first, gains_c[first:stop], initial_c) if first < stop else None
            sessions.append(Session(occurrence, first, stop, task, initial_c))
        return sessions

    def _task(self, timeline: Timeline, first: int, gains_c: Floats, initial_c: float) -> Reservoir:
        sign, hours, slots = self._sign, timeline.slot_hours, len(gains_c)
        low, high = self.range_c if sign > 0 else (-self.range_c[1], -self.range_c[0])
        return Reservoir(
            first=first,
            stop=first + slots,
            initial=sign * initial_c,
            keep=1 - self.leak_per_hour * hours,
            drift=sign * gains_c,
            charge_kw=self.power_kw,
            discharge_kw=(0.0, 0.0),
            charge_gain=abs(self.c_per_kwh) * hours,
            discharge_gain=abs(self.c_per_kwh) * hours,
            low=constant(low + self.margin_c, slots),
            high=constant(high - self.margin_c, slots),
            comfort=sign * self._ideal_c,
            weight=self.discomfort * hours,
        )

    def _indoor_c(self, session: Session, power_kw: list[float]) -> list[float]:
        """At the end of each slot of a session."""
        task, sign = session.task, self._sign
        if not isinstance(task, Reservoir):
            return []
        state, indoor_c = task.initial, []
        for drift, power in zip(task.drift.tolist(), power_kw[task.first : task.stop], strict=True):
            state = task.keep * state + drift + task.charge_gain * power
            indoor_c.append(sign * state)
        return indoor_c

    def replay(self, timeline: Timeline, sessions: list[Session], power_kw: list[float]) -> Replay:
        indoor_c: list[float | None] = [None] * timeline.slots
        squares, ideal_c, warnings = 0.0, self._ideal_c, []
        for session in sessions:
            if temperatures := self._indoor_c(session, power_kw):
                indoor_c[session.first : session.stop] = temperatures
                squares += sum([(each - ideal_c) ** 2 for each in temperatures])
                warnings += self._judge(timeline, session, [session.initial, *temperatures])
            else:
                warnings += self.skipped(timeline, session)
        plan = DevicePlan(power_kw=power_kw, indoor_c=indoor_c)
        return Replay(plan, self.discomfort * squares * timeline.slot_hours, warnings)

    def _judge(self, timeline: Timeline, session: Session, indoor_c: list[float]) -> list[PlanWarning]:
        """A session's warning, from the temperature at each edge of its slots."""
        distances = outside(indoor_c, *self.range_c)
        if not distances:
            return []
        worst = max(distances, key=distances.__getitem__)
        ends = {session.first + edge - 1: distance for edge, distance in distances.items() if edge}
        degree_hours = sum(ends.values()) * timeline.slot_hours
        message = (
            f"is at {indoor_c[worst]:.1f} °C at {timeline.clock(session.first + worst)}, and spends "
            f"{degree_hours:.3g} degree-hours outside {self.range_c[0]:g} to {self.range_c[1]:g} °C"
        )
        return [self.warning("comfort_out_of_range", message, degree_hours, list(ends))]

    def carry_on(self, course: Course, at: float) -> DeviceState:
        """The temperature is known only while a session lasts."""
        _, sessions, power_kw, _ = course
        for session in sessions:
            if session.task and session.first <= at and (at < session.occurrence.closes or self._always_on):
                return DeviceState(indoor_c=value_at(session, self._indoor_c(session, power_kw), at))
        return UNKNOWN

    def check_measurement(self, measured: DeviceState) -> None:
        super().check_measurement(measured)
        if measured.indoor_c is not None and abs(measured.indoor_c - self._ideal_c) > _IMPLAUSIBLE_C:
            raise InputError(f"indoor_c: is {measured.indoor_c:g}, which no room is. Was Fahrenheit meant?")

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        """A departure from the plan fades as the house leaks."""
        before_c, after_c = stretch.before.indoor_c, stretch.after.indoor_c
        if measured.indoor_c is None or before_c is None or after_c is None:
            return measured if stretch.soon else UNKNOWN
        kept = math.exp(-self.leak_per_hour * stretch.hours)
        return DeviceState(indoor_c=after_c + kept * (measured.indoor_c - before_c))
