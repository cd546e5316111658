"""The paper's type 4: an electric vehicle, at home during its window."""

import math
from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from loadweave.model import Floats
from loadweave.result import PlanWarning
from loadweave.windows import Calendar, Occurrence, Timeline
from loadweave_household.devices.base import (
    TOLERANCE,
    UNKNOWN,
    Course,
    DeviceState,
    Session,
    Stretch,
    Switched,
    Windowed,
    value_at,
)
from loadweave_household.devices.stays import MAX_STAYS, NO_STAY, Stay, Stays, stays_on
from loadweave_household.devices.storage import Storage
from loadweave_household.tasks import Costs, Reservoir


class ElectricVehicle(Storage, Windowed, Switched):
    """It arrives with `initial_kwh` each day. By default it leaves full, and never discharges."""

    type: Literal["ev"]
    stays: tuple[Stay, ...] = Field(default=(), max_length=MAX_STAYS)
    """Each takes the place of the windows that it overlaps. With no window, the car is otherwise away."""

    measures: ClassVar = ("stored_kwh", "soc", "plugged_in", "running", "occurrence")

    @model_validator(mode="after")
    def _stays_fit_the_car(self) -> Self:
        for number, stay in enumerate(self.stays):
            if (stay.final_kwh or 0.0) > self.max_kwh:
                raise ValueError(
                    f"stays[{number}].final_kwh: is {stay.final_kwh:g}, above max_kwh; "
                    f"{self.max_kwh:g} or less would do"
                )
        return self

    def costs(self, timeline: Timeline) -> Costs:
        return super().costs(timeline)._replace(per_start=self.start_cost)

    def calendar(self, timeline: Timeline) -> Calendar:
        if self.stays:
            return stays_on(timeline.horizon, self.window, self.days, self.stays)
        return super().calendar(timeline)

    def _stay(self, timeline: Timeline, occurrence: Occurrence) -> Stay | None:
        days = self.calendar(timeline)
        return days.stay_of(occurrence) if isinstance(days, Stays) else None

    def terms(self, timeline: Timeline, occurrence: Occurrence) -> tuple[float, float]:
        """The kWh with which it arrives, and with which it must leave."""
        stay = self._stay(timeline, occurrence)
        return (
            self.initial_kwh if stay is None or stay.initial_kwh is None else stay.initial_kwh,
            self.due_kwh if stay is None or stay.final_kwh is None else stay.final_kwh,
        )

    @property
    def due_kwh(self) -> float:
        return self.max_kwh if self.final_kwh is None else self.final_kwh

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        days = self.calendar(timeline)
        known = None if state is UNKNOWN else _subject(days, state)
        sessions = []
        if known and state.plugged_in and known.closes < 1:
            sessions += self._overdue(timeline, known, days.upcoming().whole_slots(timeline.slots)[0], state)
        elif known and state.plugged_in and known is not NO_STAY:
            sessions.append(self._session(timeline, known._replace(opens=min(known.opens, 0)), state))
        for each in days.inside:
            if (each.opens < 0 and each.closes < 1) or each.opens > timeline.slots - 1:
                continue  # The horizon holds less than a slot of it.
            if each != known or (state.plugged_in is False and each.opens > 0):
                sessions.append(self._session(timeline, each, UNKNOWN))
            elif state.plugged_in is None:
                sessions.append(self._session(timeline, each, state))
        return sessions

    def _session(self, timeline: Timeline, occurrence: Occurrence, state: DeviceState) -> Session:
        """A session that outlasts the horizon must gain its share of the energy, by time."""
        first, stop = span = occurrence.whole_slots(timeline.slots)
        (initial_kwh, due_kwh), leaves = self.terms(timeline, occurrence), math.floor(occurrence.closes)
        target_kwh = due_kwh
        initial_kwh = initial_kwh if state.stored_kwh is None else state.stored_kwh
        if leaves > timeline.slots:
            share = (stop - first) / (leaves - first)
            target_kwh = min(initial_kwh + share * (target_kwh - initial_kwh), self.max_kwh)
        if first == stop:
            return Session(occurrence, first, stop, None, initial_kwh, target_kwh)
        was_on = bool(state.running) and first == 0
        if self.stays and (stay := self._stay(timeline, occurrence)) and stay.at_once and self.charge_kw[1]:
            due_kwh = max(due_kwh, min(initial_kwh, self.max_kwh))
            task = self._flat_out(timeline, span, initial_kwh, due_kwh, was_on)
        else:
            task = self.reservoir(timeline, span, initial_kwh, target_kwh, self.discharge_kw, was_on=was_on)
        return Session(occurrence, first, stop, task, initial_kwh, target_kwh)

    def _overdue(
        self, timeline: Timeline, missed: Occurrence, stop: int, state: DeviceState
    ) -> list[Session]:
        """Past its deadline it may leave at any moment, so it charges flat out and gives nothing back."""
        stored_kwh, due_kwh = self.terms(timeline, missed)
        stored_kwh = stored_kwh if state.stored_kwh is None else state.stored_kwh
        if stored_kwh >= due_kwh - TOLERANCE or not stop or not self.charge_kw[1]:
            return []
        task = self._flat_out(timeline, (0, stop), stored_kwh, due_kwh, bool(state.running))
        return [Session(missed, 0, stop, task, stored_kwh)]

    def _flat_out(
        self, timeline: Timeline, span: tuple[int, int], stored_kwh: float, due_kwh: float, was_on: bool
    ) -> Reservoir:
        (least_kw, most_kw), elapsed = self.charge_kw, np.arange(1, span[1] - span[0] + 1)
        task = self.reservoir(timeline, span, stored_kwh, due_kwh, None, was_on=was_on)
        slots_needed = math.ceil((due_kwh - stored_kwh - TOLERANCE) / (most_kw * task.charge_gain))
        # Each slot leaves enough for those after it to run at the charger's minimum.
        left_kwh = np.maximum(slots_needed - elapsed, 0) * least_kw * task.charge_gain
        low = np.minimum(stored_kwh + elapsed * most_kw * task.charge_gain, due_kwh - left_kwh)
        return replace(task, low=np.maximum(low, self.min_kwh))

    def judge(self, timeline: Timeline, session: Session, stored_kwh: list[float]) -> list[PlanWarning]:
        warnings = super().judge(timeline, session, stored_kwh)
        if _is_overdue(session):
            lacking_kwh = self.terms(timeline, session.occurrence)[1] - session.initial
            message = f"is past its deadline and lacks {lacking_kwh:.4g} kWh, so it keeps charging"
            warnings.append(self.warning("deadline_missed", message, lacking_kwh))
        return warnings

    def carry_on(self, course: Course, at: float) -> DeviceState:
        """Unless it is charging past its deadline, it is taken to leave when its window closes."""
        timeline, sessions, power_kw, began = course
        days = self.calendar(timeline)
        nearest = days.nearest(at)
        for session in reversed(sessions):
            occurrence = session.occurrence
            rushing = _is_overdue(session) and sum(power_kw[math.floor(at) : session.stop]) > TOLERANCE
            if occurrence.opens <= at and (rushing or occurrence.day >= nearest.day):
                stored_kwh = value_at(session, self.stored_kwh(timeline, session, power_kw), at)
                stays = rushing or at < occurrence.closes or not (self.window or self.stays)
                return DeviceState(
                    stored_kwh=max(stored_kwh, 0.0),
                    plugged_in=(began.plugged_in and stays and session is sessions[0]) or None,
                    running=self.running(course, at, way=1),
                    occurrence=occurrence.day,
                )
        known = _subject(days, began)
        if (
            began == UNKNOWN
            or known is NO_STAY
            or known.day < nearest.day
            or (began.plugged_in is False and known.opens > 0)
        ):
            return UNKNOWN
        away = began.plugged_in is False
        return DeviceState(
            stored_kwh=began.stored_kwh, plugged_in=False if away else None, occurrence=known.day
        )

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        """Further ahead it may have been driven, unless it is still in the same session."""
        day = measured.occurrence or stretch.before.occurrence
        if not stretch.soon and (day is None or day != stretch.after.occurrence):
            return UNKNOWN
        if measured.plugged_in is False:
            return measured
        return DeviceState(
            stored_kwh=self.charged_as_planned(measured.stored_kwh, stretch),
            plugged_in=measured.plugged_in if stretch.soon else None,
            running=self.still_running(measured, stretch),
            occurrence=measured.occurrence,
        )


def _subject(days: Calendar, state: DeviceState) -> Occurrence:
    """The occurrence that a state speaks of."""
    upcoming = days.upcoming()
    if state.plugged_in is not None and upcoming.opens <= 0:
        return upcoming
    if state.occurrence:
        return days.on(state.occurrence)
    # Plugged in outside its window, it is either late to leave or home early.
    return days.nearest(0) if state.plugged_in else upcoming


def _is_overdue(session: Session) -> bool:
    return session.task is not None and session.occurrence.closes < 1
