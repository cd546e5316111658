"""What appliances have in common: a cycle is owed for each window, and can move in time."""

import math
from functools import lru_cache
from itertools import compress, pairwise
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from loadweave.model import Floats
from loadweave.result import DevicePlan, PlanWarning
from loadweave.windows import Calendar, Occurrence, Timeline
from loadweave_household.devices.base import (
    TOLERANCE,
    UNKNOWN,
    Course,
    DeviceState,
    Replay,
    Session,
    Stretch,
    Windowed,
)
from loadweave_household.fields import Discomfort
from loadweave_household.tasks import Cycle


class Appliance(Windowed):
    """Running is free of discomfort inside its window, and it may run outside."""

    early_discomfort: Discomfort = 1.0
    """Per hour run, per hour before the window."""
    late_discomfort: Discomfort = 1.0
    """Per hour run, per hour after the window."""

    if TYPE_CHECKING:  # Each type has these as fields, or works them out.

        @property
        def levels_kw(self) -> tuple[float, ...]: ...
        @property
        def energy_kwh(self) -> float: ...
        @property
        def min_on_minutes(self) -> float: ...
        @property
        def single_run(self) -> bool: ...

    measures: ClassVar = ("energy_done_kwh", "minutes_running", "occurrence")

    def shaped(self, task: Cycle, timeline: Timeline, state: DeviceState) -> Cycle | None:
        """A session's task with this type's own rules, or None if it cannot run."""
        raise NotImplementedError

    def minutes_run(self, before: float, power_kw: float, minutes: float) -> float:
        """How long the present run has lasted, after some more minutes at this power."""
        return before + minutes if power_kw > TOLERANCE else 0.0

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        """The horizon is shared out between the cycles owed, halfway between their windows."""
        days = self.calendar(timeline)
        if state is UNKNOWN and len(days.inside) == 1 and 0 <= days.inside[0].middle < timeline.slots:
            return [self._session(timeline, days.inside[0], 0, timeline.slots, state)]  # The usual case.
        begun = self._begun(days, state)
        owed = self._owed(timeline, days, begun)
        # However late it is, the cycle in hand keeps the time that it needs.
        least = self._slots_needed(timeline, state) if begun else 0
        splits = [math.floor((one.closes + other.opens) / 2) for one, other in pairwise(owed)]
        edges = [0, *(min(max(split, least), timeline.slots) for split in splits), timeline.slots]
        return [
            self._session(timeline, occurrence, first, stop, state if occurrence is begun else UNKNOWN)
            for occurrence, (first, stop) in zip(owed, pairwise(edges), strict=False)
        ]

    def _begun(self, days: Calendar, state: DeviceState) -> Occurrence | None:
        """The occurrence whose progress the state gives."""
        if state == UNKNOWN:
            return None
        begun = days.on(state.occurrence) if state.occurrence else days.nearest(0)
        if self.window is None:
            # With no window to tell cycles apart, a finished one counts for the rest of its day.
            return None if self._finished(state) and (state.occurrence or begun.day) < begun.day else begun
        waiting = not state.minutes_running and not self._finished(state)
        # A cycle that still waits when the next window opens is given up for the new one.
        return None if waiting and days.following(begun.day).opens <= 0 else begun

    def _owed(self, timeline: Timeline, days: Calendar, begun: Occurrence | None) -> list[Occurrence]:
        """A cycle belongs to the horizon that holds the middle of its window: to just one of a series."""
        due = [each for each in days.inside if each.middle < timeline.slots]
        if begun:
            return [begun, *(each for each in due if each.day > begun.day)]
        # A short horizon may hold no middle, and still enough of a window for a whole cycle.
        needed = self._slots_needed(timeline, UNKNOWN)
        roomy = [each for each, first, stop in days.spans if stop - first >= needed]
        return [each for each in due if each.middle >= 0] or roomy[:1]

    def _finished(self, state: DeviceState) -> bool:
        done_kwh = state.energy_done_kwh or 0.0
        if state.minutes_running and state.minutes_running < self.min_on_minutes - TOLERANCE:
            return False
        stopped = self.single_run and done_kwh > 0 and state.minutes_running == 0
        return stopped or done_kwh >= self.energy_kwh - TOLERANCE

    def _slots_needed(self, timeline: Timeline, state: DeviceState) -> int:
        if self._finished(state):
            return 0
        hours = (self.energy_kwh - (state.energy_done_kwh or 0.0)) / max(self.levels_kw)
        return timeline.slots_for(max(hours * 60, self.min_on_minutes - (state.minutes_running or 0.0)))

    def _session(
        self, timeline: Timeline, occurrence: Occurrence, first: int, stop: int, state: DeviceState
    ) -> Session:
        done_kwh = state.energy_done_kwh or 0.0
        if state is not UNKNOWN and self._finished(state):
            return Session(occurrence, first, stop, None, done_kwh)
        if first == stop:
            return Session(occurrence, first, stop, None, done_kwh, self.energy_kwh)
        min_slots, slots_run = timeline.slots_for(self.min_on_minutes) or 1, 0
        if state.minutes_running:
            left = min(timeline.slots_for(self.min_on_minutes - state.minutes_running), stop - first)
            min_slots = max(min_slots, left + 1)  # A run under way has at least one slot behind it.
            slots_run = min_slots - left
        early, late = _hours_outside(occurrence, first, stop, timeline.slot_hours)
        task = Cycle(
            first=first,
            stop=stop,
            levels_kw=tuple(sorted(set(self.levels_kw))),
            energy_kwh=max(self.energy_kwh - done_kwh, 0.0),
            min_slots=min_slots,
            single_run=self.single_run,
            discomfort=self.early_discomfort * early + self.late_discomfort * late,
            slots_run=slots_run,
        )
        return Session(occurrence, first, stop, self.shaped(task, timeline, state), done_kwh, self.energy_kwh)

    def replay(self, timeline: Timeline, sessions: list[Session], power_kw: list[float]) -> Replay:
        discomfort, warnings = 0.0, []
        for session in sessions:
            powers = power_kw[session.first : session.stop]
            if isinstance(session.task, Cycle):
                on = [power > 0 if session.task.profile_kw else power > TOLERANCE for power in powers]
                discomfort += sum(compress(session.task.discomfort.tolist(), on))
            warnings += self.judge(timeline, session, session.initial + sum(powers) * timeline.slot_hours)
        return Replay(DevicePlan(power_kw=power_kw), discomfort, warnings)

    def judge(self, timeline: Timeline, session: Session, delivered_kwh: float) -> list[PlanWarning]:
        if delivered_kwh >= session.target - TOLERANCE:
            return []
        message = (
            f"gets {delivered_kwh:.4g} of its {session.target:.4g} kWh by "
            f"{timeline.clock(session.stop)}: no more fits the time and the connection limit"
        )
        return [self.warning("target_unreachable", message, session.target - delivered_kwh)]

    def carry_on(self, course: Course, at: float) -> DeviceState:
        timeline, sessions, power_kw, began = course
        reached = [each for each in sessions if each.first <= at and each.first < timeline.slots]
        if not reached:
            return UNKNOWN
        session = reached[-1]
        just_ran = sum(power_kw[max(math.floor(at - 1 / timeline.slot_hours), 0) : session.first]) > TOLERANCE
        if just_ran and sum(power_kw[session.first : math.ceil(at)]) <= TOLERANCE:
            session = reached[-2]  # Progress measured now is that of the cycle which has only just ended.
        done_kwh = session.initial
        minutes = (began.minutes_running or 0.0) if session.first == 0 and session.task else 0.0
        for slot in range(session.first, min(math.ceil(at), session.stop)):
            share = min(at - slot, 1.0)
            done_kwh += power_kw[slot] * share * timeline.slot_hours
            minutes = self.minutes_run(minutes, power_kw[slot], share * timeline.slot_minutes)
        if not done_kwh and session.occurrence.day > self.calendar(timeline).nearest(at).day:
            return UNKNOWN  # Progress measured now would belong to the day before.
        return DeviceState(
            energy_done_kwh=done_kwh,
            minutes_running=(minutes if at <= session.stop else 0.0) if done_kwh else None,
            occurrence=session.occurrence.day,
        )

    def project(self, measured: DeviceState, stretch: Stretch) -> DeviceState:
        """A run that is under way goes on for as long as it must, even if the plan has none."""
        before, after, hours, soon = stretch
        day, running = measured.occurrence or before.occurrence, measured.minutes_running
        overtaken = after.occurrence is not None and (day is None or day < after.occurrence)
        if (overtaken and not (running and soon)) or (day is None and not soon):
            return UNKNOWN
        if self._finished(measured):
            return DeviceState(energy_done_kwh=measured.energy_done_kwh, minutes_running=0.0, occurrence=day)
        minutes, least_kw = hours * 60, min(self.levels_kw)
        done_kwh = before.merge(measured).energy_done_kwh or 0.0
        lacking_kwh = self.energy_kwh - done_kwh if self.single_run else 0.0
        owed_minutes = max(self.min_on_minutes - running, lacking_kwh / least_kw * 60) if running else 0.0
        gained_kwh = least_kw * min(owed_minutes, minutes) / 60
        if before.occurrence == after.occurrence:
            gained_kwh = max(gained_kwh, (after.energy_done_kwh or 0.0) - (before.energy_done_kwh or 0.0))
        if running is not None:
            planned_minutes = after.minutes_running or 0.0
            running = running + minutes if max(owed_minutes, planned_minutes) >= minutes else planned_minutes
        return DeviceState(
            energy_done_kwh=None if measured.energy_done_kwh is None else done_kwh + gained_kwh,
            minutes_running=running,
            occurrence=day,
        )


@lru_cache(maxsize=4096)
def _hours_outside(occurrence: Occurrence, first: int, stop: int, hours: float) -> tuple[Floats, Floats]:
    """For each slot, its hours times the hours by which it is early, and by which it is late."""
    slots = np.arange(first, stop)
    early = np.maximum(math.floor(occurrence.opens) - slots, 0)
    late = np.maximum(slots + 1 - math.floor(occurrence.closes), 0)
    return early * hours**2, late * hours**2
