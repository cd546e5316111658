"""Daily windows on the local clock, and where they fall on a horizon."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache, partial
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from loadweave.horizon import Horizon
from loadweave.weekdays import NAMES, Days

DAY = timedelta(days=1)
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::00)?")
_WRITTEN = {f"{hour:02}:{minute:02}" for hour in range(24) for minute in range(60)}


def read_clock(value: object) -> str:
    """A clock time as HH:MM, with 24:00 as 00:00."""
    if isinstance(value, str):
        if value in _WRITTEN:
            return value
        found = _CLOCK.fullmatch(value.strip())
        if found and (int(found[1]), int(found[2])) <= (24, 0):
            return f"{int(found[1]) % 24:02}:{found[2]}"
    raise ValueError(f'{value!r:.40} is not a clock time; "0:00" to "24:00" would do')


def _two_times(value: object) -> tuple[str, str]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError('must be two clock times, such as ["19:00", "07:00"]')
    return read_clock(value[0]), read_clock(value[1])


Window = Annotated[tuple[str, str], BeforeValidator(_two_times)]
"""When it opens and closes, every day. Equal times make a window of a whole day."""
ClockTime = Annotated[str, BeforeValidator(read_clock)]


def first_reached(day: date, clock: str, zone: tzinfo) -> datetime:
    """When the local clock first reaches a time, which a clock change may skip or repeat. In UTC."""
    moment = datetime.combine(day, time.fromisoformat(clock), zone)
    while moment.astimezone(UTC).astimezone(zone) != moment:
        moment += timedelta(minutes=1)
    return moment.astimezone(UTC)


class Occurrence(NamedTuple):
    """One day's window. Its edges are counted in slots from the horizon's start, and may lie outside it."""

    day: date
    """The local date on which it opens."""
    opens: float
    closes: float

    @property
    def middle(self) -> float:
        return (self.opens + self.closes) / 2

    def span(self, slots: int) -> tuple[int, int]:
        """Its slots in a horizon of `slots`, with each edge moved back to the start of its slot."""
        return _clip(math.floor(self.opens), math.floor(self.closes), slots)

    def whole_slots(self, slots: int) -> tuple[int, int]:
        """Only the slots throughout which it is open."""
        return _clip(math.ceil(self.opens), math.floor(self.closes), slots)


def _clip(first: int, stop: int, slots: int) -> tuple[int, int]:
    first = min(max(first, 0), slots)
    return first, min(max(stop, first), slots)


class Calendar:
    """The occurrences of one window around one horizon. No window occurs once, as the whole horizon.

    With `days`, it opens on those days of the week only.
    """

    def __init__(self, horizon: Horizon, window: Window | None, days: Days | None = None) -> None:
        self._window, self._days, self._horizon = window, days, horizon
        self._today = horizon.local_time(0).date()
        last = (horizon.local_time(horizon.slots).date() - self._today).days
        dates = (self._today + shift * DAY for shift in range(-1, last + 1))
        self._take(dict.fromkeys(Calendar.on(self, day) for day in dates if self._holds(day)))

    def _take(self, occurrences: Iterable[Occurrence]) -> None:
        slots = self._horizon.slots
        self.inside = tuple(each for each in occurrences if each.closes > 0 and each.opens < slots)
        """Those that overlap the horizon, in order."""
        self.spans = tuple((each, *each.span(slots)) for each in self.inside)

    def _holds(self, day: date) -> bool:
        return self._days is None or NAMES[day.weekday()] in self._days

    def following(self, day: date) -> Occurrence:
        """The first on a later day."""
        return next(self.on(later) for shift in range(1, 8) if self._holds(later := day + shift * DAY))

    def on(self, day: date) -> Occurrence:
        if self._window is None:
            return Occurrence(self._today, 0, self._horizon.slots)
        opens, closes = self._window
        return Occurrence(day, self._slot(day, opens), self._slot(day + DAY * (closes <= opens), closes))

    def upcoming(self) -> Occurrence:
        """The first that stays open to the end of the horizon's first slot, or later."""
        return next(each for each in self._around(0) if each.closes >= 1)

    def nearest(self, slot: float) -> Occurrence:
        """The one that is open at a moment, or else the closest to it."""
        return min(reversed(self._around(slot)), key=lambda each: max(each.opens - slot, slot - each.closes))

    def _around(self, slot: float) -> list[Occurrence]:
        day = self._horizon.local_time(math.floor(slot)).date()
        reach = 2 if self._days is None else 8
        dates = (day + shift * DAY for shift in range(-reach, reach + 1))
        return [self.on(each) for each in dates if self._holds(each)]

    def _slot(self, day: date, clock: str) -> float:
        return (first_reached(day, clock, self._horizon.zone) - self._horizon.start) / self._horizon.step


class Timeline:
    """A horizon as devices see it. A fleet shares one, since its many devices have few windows."""

    def __init__(self, horizon: Horizon) -> None:
        self.horizon = horizon
        self.slots, self.slot_minutes, self.slot_hours = (
            horizon.slots,
            horizon.slot_minutes,
            horizon.slot_hours,
        )
        self.calendar = lru_cache(maxsize=4096)(partial(Calendar, horizon))

    @staticmethod
    @lru_cache(maxsize=8)
    def of(horizon: Horizon) -> "Timeline":
        return Timeline(horizon)

    def __reduce__(self) -> tuple[object, tuple[Horizon]]:
        """A copy of a home shares the fleet's too."""
        return Timeline.of, (self.horizon,)

    def slots_for(self, minutes: float) -> int:
        """The fewest slots that last as long."""
        return max(math.ceil(minutes / self.slot_minutes - 1e-7), 0)

    def clock(self, slot: int) -> str:
        """When a slot starts, for a message."""
        return f"{self.horizon.local_time(slot):%Y-%m-%d %H:%M}"
