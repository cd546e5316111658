"""An EV's stays apart from its daily window: on dates of their own, or from one weekday to another."""

from datetime import date, datetime
from functools import lru_cache
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Model
from loadweave.weekdays import NAMES, Days, weekday
from loadweave.windows import DAY, Calendar, Occurrence, Window, read_clock
from loadweave_household.fields import Energy

MAX_STAYS = 60
NO_STAY = Occurrence(date(2300, 1, 1), 1e9, 1e9)
"""Stands for the next stay after the last."""


def _moment(value: object) -> datetime | str:
    if isinstance(value, datetime):
        return value
    if isinstance(value, str) and value[:1].isalpha() and len(words := value.split()) == 2:
        return f"{NAMES[weekday(words[0])]} {read_clock(words[1])}"
    try:
        if (
            isinstance(value, str)
            and ":" in value
            and 1970 <= (moment := datetime.fromisoformat(value)).year < 2300
        ):
            return moment
    except ValueError:
        pass
    raise ValueError(
        f'{value!r:.40} is not a time; "2026-03-13T18:00" would do, or "fri 18:00" for every week'
    )


Moment = Annotated[datetime | str, BeforeValidator(_moment)]


class Stay(Model):
    arrive: Moment
    leave: Moment
    initial_kwh: Energy | None = None
    """By default the car's own, like `final_kwh`."""
    final_kwh: Energy | None = None
    at_once: bool = False
    """Charge flat out from the start, whatever it costs."""

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if isinstance(self.arrive, str) != isinstance(self.leave, str):
            raise ValueError("leave: give both times with a date, or both with a weekday")
        return self


class Stays(Calendar):
    """A dated stay takes the place of any weekly one that it overlaps, and either that of a window."""

    def __init__(
        self, horizon: Horizon, window: Window | None, days: Days | None, stays: tuple[Stay, ...]
    ) -> None:
        super().__init__(horizon, window, days)
        last = (horizon.local_time(horizon.slots).date() - self._today).days
        dates = [self._today + shift * DAY for shift in range(-15, last + 9)]
        dated = [(self._dated(stay), stay) for stay in stays if not isinstance(stay.arrive, str)]
        weekly = [(each, stay) for stay in stays for each in self._weekly(stay, dates)]
        daily = [(Calendar.on(self, day), None) for day in dates if window and self._holds(day)]
        self._stays: dict[Occurrence, Stay | None] = {}
        for kind in (dated, weekly, daily):
            earlier = list(self._stays)
            for each, stay in kind:
                if not any(_overlap(each, other) for other in earlier):
                    if stay and any(_overlap(each, other) for other in self._stays):
                        raise InputError(f"stays: two overlap on {each.day}; shorten one")
                    self._stays[each] = stay
        self._all = [*sorted(self._stays), NO_STAY]
        self._take(self._all)

    def on(self, day: date) -> Occurrence:
        """Of several on one day, the one that is open or comes next."""
        alike = [each for each in self._all if each.day == day] or [self.nearest(0)]
        return next((each for each in alike if each.closes >= 1), alike[-1])

    def stay_of(self, occurrence: Occurrence) -> Stay | None:
        return next((stay for each, stay in self._stays.items() if each.closes == occurrence.closes), None)

    def _around(self, slot: float) -> list[Occurrence]:
        return self._all

    def _dated(self, stay: Stay) -> Occurrence:
        horizon = self._horizon
        assert isinstance(stay.arrive, datetime) and isinstance(stay.leave, datetime)
        arrive, leave = (
            horizon.instant(stay.arrive, "stays.arrive"),
            horizon.instant(stay.leave, "stays.leave"),
        )
        opens, closes = (
            (each.timestamp() - horizon.start.timestamp()) / horizon.step.total_seconds()
            for each in (arrive, leave)
        )
        if closes <= opens:
            raise InputError(
                f"stays: the car leaves at {stay.leave.isoformat()}, which is not after it arrives"
            )
        return Occurrence(arrive.astimezone(horizon.zone).date(), opens, closes)

    def _weekly(self, stay: Stay, dates: list[date]) -> list[Occurrence]:
        if not isinstance(stay.arrive, str) or not isinstance(stay.leave, str):
            return []
        (first, opens), (last, closes) = stay.arrive.split(), stay.leave.split()
        length = (weekday(last) - weekday(first)) % 7 or 7 * (closes <= opens)
        starts = (day for day in dates if day.weekday() == weekday(first))
        return [
            Occurrence(day, self._slot(day, opens), self._slot(day + length * DAY, closes)) for day in starts
        ]


stays_on = lru_cache(maxsize=1024)(Stays)


def _overlap(one: Occurrence, other: Occurrence) -> bool:
    return one.opens < other.closes and other.opens < one.closes
