"""The time grid of a run."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, field_validator, model_validator

from loadweave.limits import MAX_SLOTS
from loadweave.model import Floats, Model


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; use an IANA name such as Europe/Berlin") from None


class Horizon(Model):
    """Equal slots of elapsed time, so a day with a clock change has fewer or more of them."""

    start: datetime
    """With a UTC offset, or else on the clock of `timezone`."""
    slot_minutes: int = Field(ge=5, le=60)
    slots: int = Field(default=0, ge=1, le=MAX_SLOTS)
    end: datetime | None = Field(default=None, exclude=True)
    """May stand in for `slots`."""
    timezone: str | None = None
    """The IANA name of the local clock. Without it, the offset of `start` is the local clock."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return name if name is None else time_zone(name).key

    @model_validator(mode="after")
    def _settle(self) -> Self:
        self.__dict__["start"] = self._instant(self.start, "start")
        if self.end is not None:
            slots, rest = divmod(self._instant(self.end, "end") - self.start, self.step)
            if rest or not 1 <= slots <= MAX_SLOTS:
                raise ValueError(f"end must be 1 to {MAX_SLOTS} whole slots after start")
            if self.slots not in (0, slots):
                raise ValueError(f"end makes {slots} slots, but slots is {self.slots}; give one of them")
            self.__dict__.update(slots=slots, end=None)
        if not self.slots:
            raise ValueError("give slots or end")
        return self

    def _instant(self, moment: datetime, field: str) -> datetime:
        """The moment with a fixed offset, on which arithmetic is in elapsed time."""
        if not 1971 <= moment.year <= 2200:
            raise ValueError(f"{field} is in the year {moment.year}; 1971 to 2200 would do")
        if moment.tzinfo is None:
            if self.timezone is None:
                raise ValueError(f"{field} has no UTC offset; add one, such as +01:00, or set timezone")
            moment = moment.replace(tzinfo=self.zone)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise ValueError(f"{field} falls in a clock change in {self.timezone}; add its UTC offset")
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
