"""What every device type provides."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, StrictFloat, model_validator

from loadweave.errors import InputError
from loadweave.model import Floats, Model
from loadweave.result import DevicePlan, PlanWarning
from loadweave.weekdays import Days
from loadweave.windows import Calendar, Occurrence, Timeline, Window
from loadweave_household.fields import Celsius, MeasuredEnergy, Minutes, Money, Name
from loadweave_household.tasks import OFF_KW, Costs, Task

TOLERANCE = 1e-5
"""In kW, kWh and °C: a plan that misses a limit by less has kept it."""


LEAST_ON_KW = 0.001
"""Where being on costs or saves money, it takes at least this power."""
RUNNING_LASTS_HOURS = 0.25


class DeviceState(Model):
    """What is known of a device at one moment. Each type reads only the fields in its `measures`."""

    stored_kwh: MeasuredEnergy | None = None
    soc: Annotated[StrictFloat, Field(ge=0, le=100)] | None = None
    """The charge in percent, in place of `stored_kwh`."""
    plugged_in: bool | None = None
    indoor_c: Celsius | None = None
    mass_c: Celsius | None = None
    """Of the walls, in a house with a `mass`."""
    water_c: Celsius | None = None
    running: bool | None = None
    """Whether it is heating, generating or charging, so that going on costs no start."""
    energy_done_kwh: MeasuredEnergy | None = None
    """What an appliance has had so far in this session."""
    minutes_running: Minutes | None = None
    """How long its present run has lasted; 0 if it has stopped."""
    occurrence: Annotated[date, Field(ge=date(1970, 1, 1), le=date(2300, 1, 1))] | None = None
    """The local date on which the window of this session opens. By default the clock decides."""

    def merge(self, newer: "DeviceState") -> "DeviceState":
        """This state, with every field that `newer` knows replaced."""
        known = {
            name: value for name in DeviceState.model_fields if (value := getattr(newer, name)) is not None
        }
        # Two ways to say the same thing must not contradict each other.
        return self.model_copy(update=({"soc": None} if "stored_kwh" in known else {}) | known)


UNKNOWN = DeviceState()


class Session(NamedTuple):
    """A device's part in one occurrence of its window: the slots `first <= t < stop`."""

    occurrence: Occurrence
    first: int
    stop: int
    task: Task | None
    """With the user's own limits, reachable or not. None if there is nothing to decide."""
    initial: float = 0.0
    """The kWh stored or delivered, or the °C, with which it begins."""
    target: float = 0.0
    """The kWh with which it must end."""


class Replay(NamedTuple):
    plan: DevicePlan
    discomfort: float = 0.0
    warnings: Sequence[PlanWarning] = ()


class Course(NamedTuple):
    """A plan that a device follows, and the state from which it began."""

    timeline: Timeline
    sessions: list[Session]
    power_kw: list[float]
    began: DeviceState


class Stretch(NamedTuple):
    """Some of the time between a measurement and a horizon, with what the plan says of its two ends."""

    before: DeviceState
    after: DeviceState
    hours: float
    soon: bool
    """Whether the horizon is about to start, so that what no plan predicts may be taken to stay as it is."""


class Device(Model):
    name: Name
    measures: ClassVar[tuple[str, ...]] = ()
    """The fields of `DeviceState` that this type reads."""

    def interpret(self, state: DeviceState) -> DeviceState:
        """The state in the fields that this type plans from."""
        return state

    def fixed_kw(self, timeline: Timeline) -> Floats | None:
        """Power that no plan can move."""
        return None

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        """What there is to plan, in order of time, given the state at the horizon's start."""
        return []

    def replay(self, timeline: Timeline, sessions: list[Session], power_kw: list[float]) -> Replay:
        """What a power for each slot of the horizon comes to, judged by the user's own limits."""
        return Replay(DevicePlan(power_kw=power_kw))

    def carry_on(self, course: Course, at: float) -> DeviceState:
        """The state once the plan has been followed for `at` slots, which may go past its end."""
        return UNKNOWN

    def check_measurement(self, measured: DeviceState) -> None:
        """Raises InputError for a field that this type lacks, or a value that it cannot have."""
        for field in DeviceState.model_fields:
            if getattr(measured, field) is not None and field not in self.measures:
                fields = ", ".join(self.measures) or "none"
                raise InputError(f"{field}: is not a state of this device, which has {fields}")

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        """What a measurement still tells at the end of a stretch, in which the device follows its plan."""
        return UNKNOWN

    def warning(
        self, code: str, message: str, shortfall: float | None = None, slots: list[int] | None = None
    ) -> PlanWarning:
        return PlanWarning(device=self.name, code=code, message=message, shortfall=shortfall, slots=slots)

    def skipped(self, timeline: Timeline, session: Session) -> list[PlanWarning]:
        """The warning for a session with no slot, unless the horizon or a clock change cut it short."""
        day, opens, closes = session.occurrence
        if not 0 <= opens < closes < timeline.slots:
            return []
        message = f"stays off on {day}: its window lies within one slot of {timeline.slot_minutes} minutes"
        return [self.warning("window_too_short", message)]


class Windowed(Device):
    window: Window | None = None
    days: Days | None = None
    """The days of the week on which the window opens. By default, all."""

    @model_validator(mode="after")
    def _days_have_a_window(self) -> Self:
        if self.days and not self.window:
            raise ValueError('days: need a window; ["00:00", "24:00"] is the whole day')
        return self

    def calendar(self, timeline: Timeline) -> Calendar:
        return timeline.calendar(self.window, self.days)


class Switched(Device):
    start_cost: Money = 0.0
    """For each switch from off to on."""

    def running(self, course: Course, at: float, way: int = 0) -> bool | None:
        """Whether the plan has it on just before a moment, if that matters. `way` is the sign that is on."""
        if not self.start_cost:
            return None
        if at <= 0:
            return course.began.running
        power_kw = course.power_kw[math.ceil(at) - 1] if at <= len(course.power_kw) else 0.0
        return (way * power_kw if way else abs(power_kw)) > OFF_KW

    @staticmethod
    def still_running(measured: DeviceState, stretch: Stretch) -> bool | None:
        """After a while the plan knows better."""
        return measured.running if stretch.hours <= RUNNING_LASTS_HOURS else None


def when_on(power_kw: tuple[float, float], costs: Costs) -> tuple[float, float]:
    least_kw, most_kw = power_kw
    return (
        (min(max(least_kw, LEAST_ON_KW), most_kw), most_kw)
        if costs.per_start or costs.per_slot_on
        else power_kw
    )


@lru_cache(maxsize=4096)
def constant(value: float, slots: int) -> Floats:
    """A read-only array that many homes share."""
    values = np.full(slots, value, dtype=float)
    values.flags.writeable = False
    return values


def outside(values: list[float], low: float, high: float) -> dict[int, float]:
    """How far each value that is out of range is from it, by index."""
    if min(values) >= low - TOLERANCE and max(values) <= high + TOLERANCE:
        return {}
    distances = (max(low - value, value - high) for value in values)
    return {index: distance for index, distance in enumerate(distances) if distance > TOLERANCE}


def value_at(session: Session, values: Sequence[float | None], at: float) -> float:
    """A session's state at any moment, from its state at the end of each of its slots."""
    return float(
        np.interp(at, range(session.first, session.stop + 1), np.array([session.initial, *values], float))
    )
