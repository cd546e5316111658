"""The time grid of a run."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from loadweave.errors import InputError
from loadweave.limits import MAX_SLOTS
from loadweave.model import Floats, Model

DAY_S = 86400
YEARS = range(1971, 2201)


def time_zone(name: str) -> tzinfo:
    """The clock of an IANA name, or of a fixed offset such as +10:00 or UTC+10."""
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4]):?([0-5]\d)?", name, re.IGNORECASE):
        sign, hours, minutes = offset.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {part.lower(): zone for zone in available_timezones() for part in (zone, zone.split("/")[-1])}
        near = get_close_matches(name.lower()[:50], known, n=1, cutoff=0.8)
        example = known[near[0]] if near else "Europe/Berlin"
        raise InputError(f"{name!r} is not a time zone; use an IANA name such as {example}") from None


def _known_zone(name: str) -> str:
    time_zone(name)
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class Horizon(Model):
    """Equal slots of elapsed time, so a day with a clock change has fewer or more of them."""

    start: datetime
    """With a UTC offset, or else on the clock of `timezone`."""
    slot_minutes: int = Field(ge=5, le=60)
    slots: int = Field(default=0, ge=1, le=MAX_SLOTS)
    end: datetime | None = Field(default=None, exclude=True)
    """May stand in for `slots`."""
    timezone: ZoneName | None = None
    """The IANA name of the local clock. Without it, the offset of `start` is the local clock."""

    @model_validator(mode="after")
    def _settle(self) -> Self:
        if self.start.tzinfo is None and self.timezone is None:
            raise ValueError("start has no UTC offset; add one, such as +01:00, or set timezone")
        self.__dict__["start"] = self.instant(self.start, "start")
        if self.end is not None:
            slots, rest = divmod(self.instant(self.end, "end") - self.start, self.step)
            if rest or not 1 <= slots <= MAX_SLOTS:
                raise ValueError(f"end must be 1 to {MAX_SLOTS} whole slots after start")
            if self.slots not in (0, slots):
                raise ValueError(f"end makes {slots} slots, but slots is {self.slots}; give one of them")
            self.__dict__.update(slots=slots, end=None)
        if isinstance(self.zone, timezone):  # A fixed offset needs no name: `start` carries it.
            self.__dict__.update(start=self.start.astimezone(self.zone), timezone=None)
        if not self.slots:
            raise ValueError("give slots or end")
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Horizon) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        """Equal instants with different offsets are different local clocks, so no cache may mix them."""
        return self.start, self.start.utcoffset(), self.slot_minutes, self.slots, self.timezone

    def instant(self, moment: datetime, field: str) -> datetime:
        """The moment with a fixed offset (the local clock's, if it has none), for sums in elapsed time."""
        if moment.year not in YEARS:
            raise InputError(f"{field} is in the year {moment.year}; {YEARS[0]} to {YEARS[-1]} would do")
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise InputError(f"{field} falls in a clock change in {self.timezone}; add its UTC offset")
        return datetime.fromisoformat(moment.isoformat())

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.slot_minutes)

    @property
    def slot_hours(self) -> float:
        return self.slot_minutes / 60

    @property
    def zone(self) -> tzinfo:
        """The local clock."""
        return time_zone(self.timezone) if self.timezone else self.start.tzinfo or UTC

    def edges(self) -> Floats:
        """The `slots + 1` slot boundaries, in Unix seconds."""
        return self.start.timestamp() + np.arange(self.slots + 1) * (self.slot_minutes * 60.0)

    def local_time(self, slot: int) -> datetime:
        """When a slot starts, on the local clock. `slots` gives the horizon's end."""
        return (self.start + slot * self.step).astimezone(self.zone)

    def span(self, start_s: float, end_s: float) -> str:
        """Two Unix times on the local clock, for messages."""
        ends = (datetime.fromtimestamp(time, self.zone) for time in (start_s, end_s))
        return " to ".join(end.isoformat(timespec="minutes") for end in ends)
