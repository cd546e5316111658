"""The paper's type 3: an appliance, such as a washer, whose cycle can move in time."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.result import DevicePlan
from loadweave.windows import DAY, Calendar, Occurrence, Window, calendar
from loadweave_household.devices.base import TOLERANCE, UNKNOWN, Device, DeviceState, Replay, Session, clock
from loadweave_household.fields import Discomfort, Energy, Levels, Minutes
from loadweave_household.tasks import Cycle


class Shiftable(Device):
    type: Literal["shiftable"]
    window: Window | None = None
    """Where running is free of discomfort. It may run outside."""
    levels_kw: Levels
    energy_kwh: Energy
    """The least that each session must get."""
    min_on_minutes: Minutes = 0.0
    early_discomfort: Discomfort = 1.0
    """Per hour run, per hour before the window."""
    late_discomfort: Discomfort = 1.0
    """Per hour run, per hour after the window."""
    single_run: bool = False

    measures: ClassVar = ("energy_done_kwh", "minutes_running", "occurrence")

    def sessions(self, horizon: Horizon, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        """The horizon is shared out between the cycles owed, halfway between their windows."""
        days = calendar(self.window, horizon)
        begun = self._begun(days, state)
        owed = self._owed(horizon, days, begun)
        if len(owed) == 1:
            return [self._session(horizon, owed[0], 0, horizon.slots, state if begun else UNKNOWN)]
        # However late it is, the cycle in hand keeps the time that it needs.
        least = self._slots_needed(horizon, state) if begun else 0
        splits = [math.floor((one.closes + other.opens) / 2) for one, other in pairwise(owed)]
        edges = [0, *(min(max(split, least), horizon.slots) for split in splits), horizon.slots]
        return [
            self._session(horizon, occurrence, first, stop, state if occurrence is begun else UNKNOWN)
            for occurrence, (first, stop) in zip(owed, pairwise(edges), strict=False)
        ]

    def _begun(self, days: Calendar, state: DeviceState) -> Occurrence | None:
        """The occurrence whose progress the state gives."""
        if state is UNKNOWN or state == UNKNOWN:
            return None
        begun = days.on(state.occurrence) if state.occurrence else days.nearest(0)
        if self.window is None:
            # With no window to tell cycles apart, a finished one counts for the rest of its day.
            return None if self._finished(state) and (state.occurrence or begun.day) < begun.day else begun
        waiting = not state.minutes_running and not self._finished(state)
        # A cycle that still waits when the next window opens is given up for the new one.
        return None if waiting and days.on(begun.day + DAY).opens <= 0 else begun

    def _owed(self, horizon: Horizon, days: Calendar, begun: Occurrence | None) -> list[Occurrence]:
        """A cycle belongs to the horizon that holds the middle of its window: to just one of a series."""
        later = [each for each in days.inside if not begun or each.day > begun.day]
        owed = [each for each in later if each.middle < horizon.slots and (begun or each.middle >= 0)]
        if begun:
            return [begun, *owed]
        if owed:
            return owed
        needed = self._slots_needed(horizon, UNKNOWN)
        return [each for each in later if len(range(*each.span(horizon.slots))) >= needed][:1]

    def _finished(self, state: DeviceState) -> bool:
        done_kwh = state.energy_done_kwh or 0.0
        if state.minutes_running and state.minutes_running < self.min_on_minutes - TOLERANCE:
            return False
        stopped = self.single_run and done_kwh > 0 and state.minutes_running == 0
        return stopped or done_kwh >= self.energy_kwh - TOLERANCE

    def _slots_needed(self, horizon: Horizon, state: DeviceState) -> int:
        if self._finished(state):
            return 0
        hours = (self.energy_kwh - (state.energy_done_kwh or 0.0)) / max(self.levels_kw)
        return _slots(horizon, max(hours * 60, self.min_on_minutes - (state.minutes_running or 0.0)))

    def _session(
        self, horizon: Horizon, occurrence: Occurrence, first: int, stop: int, state: DeviceState
    ) -> Session:
        done_kwh = state.energy_done_kwh or 0.0
        if state is not UNKNOWN and self._finished(state):
            return Session(occurrence, first, stop, None, done_kwh)
        if first == stop:
            return Session(occurrence, first, stop, None, done_kwh, self.energy_kwh)
        min_slots, slots_run = max(_slots(horizon, self.min_on_minutes), 1), 0
        if state.minutes_running:
            left = min(_slots(horizon, self.min_on_minutes - state.minutes_running), stop - first)
            min_slots = max(min_slots, left + 1)  # A run under way has at least one slot behind it.
            slots_run = min_slots - left
        early, late = _hours_outside(occurrence, first, stop, horizon.slot_hours)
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
        return Session(occurrence, first, stop, task, done_kwh, self.energy_kwh)

    def replay(self, horizon: Horizon, sessions: list[Session], power_kw: list[float]) -> Replay:
        discomfort, warnings = 0.0, []
        for session in sessions:
            powers = power_kw[session.first : session.stop]
            if isinstance(session.task, Cycle):
                costs = zip(session.task.discomfort.tolist(), powers, strict=True)
                discomfort += sum([cost for cost, power in costs if power > TOLERANCE])
            delivered_kwh = session.initial + sum(powers) * horizon.slot_hours
            if delivered_kwh < session.target - TOLERANCE:
                message = (
                    f"gets {delivered_kwh:.4g} of its {session.target:.4g} kWh by "
                    f"{clock(horizon, session.stop)}: no more fits the time and the connection limit"
                )
                warnings.append(self.warning("target_unreachable", message, session.target - delivered_kwh))
        return Replay(DevicePlan(power_kw=power_kw), discomfort, warnings)

    def carry_on(
        self, horizon: Horizon, sessions: list[Session], power_kw: list[float], began: DeviceState, at: float
    ) -> DeviceState:
        reached = [each for each in sessions if each.first <= at and each.first < horizon.slots]
        if not reached:
            return UNKNOWN
        session = reached[-1]
        done_kwh = session.initial
        minutes = (began.minutes_running or 0.0) if session.first == 0 and session.task else 0.0
        for slot in range(session.first, min(math.ceil(at), session.stop)):
            share = min(at - slot, 1.0)
            done_kwh += power_kw[slot] * share * horizon.slot_hours
            minutes = minutes + share * horizon.slot_minutes if power_kw[slot] > TOLERANCE else 0.0
        if not done_kwh and session.occurrence.day > calendar(self.window, horizon).nearest(at).day:
            return UNKNOWN  # Progress measured now would belong to the day before.
        return DeviceState(
            energy_done_kwh=done_kwh,
            minutes_running=(minutes if at <= session.stop else 0.0) if done_kwh else None,
            occurrence=session.occurrence.day,
        )


def _slots(horizon: Horizon, minutes: float) -> int:
    return max(math.ceil((minutes - TOLERANCE) / horizon.slot_minutes), 0)


@lru_cache(maxsize=4096)
def _hours_outside(occurrence: Occurrence, first: int, stop: int, hours: float) -> tuple[Floats, Floats]:
    """For each slot, its hours times the hours by which it is early, and by which it is late."""
    slots = np.arange(first, stop)
    early = np.maximum(math.floor(occurrence.opens) - slots, 0)
    late = np.maximum(slots + 1 - math.floor(occurrence.closes), 0)
    return early * hours**2, late * hours**2
