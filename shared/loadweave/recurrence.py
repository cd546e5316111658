"""Runs that recur on the local clock: when each is due, and the horizon that it plans."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import count, pairwise
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from loadweave.horizon import Horizon, ZoneName, time_zone
from loadweave.limits import MAX_SLOTS
from loadweave.market import Market
from loadweave.network.formats import StoredNetwork, named
from loadweave.problem import ServiceOptions
from loadweave.series import ANY_DAY, Series, check_timeless, is_recurring
from loadweave.windows import DAY, ClockTime, first_reached

MINUTE = timedelta(minutes=1)
DAY_MINUTES = 1440

ScheduleName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]


class Occasion(NamedTuple):
    due: datetime
    start: datetime
    end: datetime


class RunSchedule(ServiceOptions):
    """Rolling, with `every_minutes`, or day-ahead, with `daily_at`."""

    timezone: ZoneName
    slot_minutes: int = Field(ge=5, le=60)
    every_minutes: int | None = Field(default=None, ge=5, le=DAY_MINUTES)
    """Rolling: a horizon starts this often, counted from local midnight."""
    hours: float = Field(default=24.0, gt=0, le=MAX_SLOTS)
    """Rolling: how far each run plans."""
    lead_s: float = Field(default=60.0, ge=0, le=86_400)
    """Rolling: how long before its horizon a run is queued."""
    daily_at: ClockTime | None = None
    """Day-ahead: when the next day is planned."""
    day_starts: ClockTime = "00:00"
    """Day-ahead: when that day starts."""
    min_hours: float | None = Field(default=None, gt=0, le=MAX_SLOTS)
    """Where prices or another series end early, plan as far as they reach if that is at least this long."""
    market: Market = Market()
    pushed_prices: bool = False
    """Take `market.c1` from what has been sent to `POST /v1/prices`."""
    outdoor_c: Series = 20.0
    network: Annotated[StoredNetwork, BeforeValidator(named)] | None = Field(
        default=None, exclude_if=lambda network: network is None
    )
    """The name of a stored network. Each run takes its latest version."""
    replan_at_kw: float | None = Field(default=None, gt=0, exclude_if=lambda kw: kw is None)
    """Plan again, between its moments, once the metered total strays this far from what was committed."""
    openadr: bool = Field(default=False, exclude_if=lambda follows: not follows)
    """Follow the utility's prices and limits, and plan again when they change."""
    warm_start: bool = True

    @model_validator(mode="after")
    def _has_one_rhythm(self) -> Self:
        if (self.every_minutes is None) == (self.daily_at is None):
            raise ValueError(
                "give either every_minutes, for a rolling schedule, or daily_at, for a day-ahead one"
            )
        if DAY_MINUTES % self.slot_minutes:
            raise ValueError(
                f"slot_minutes: is {self.slot_minutes}; it must divide a day, as 15, 30 and 60 do"
            )
        for field in ("hours", "lead_s") if self.daily_at else ("day_starts",):
            if getattr(self, field) != RunSchedule.model_fields[field].default:
                raise ValueError(
                    f"{field}: does not go with {'daily_at' if self.daily_at else 'every_minutes'}"
                )
        if every := self.every_minutes:
            if every % self.slot_minutes or DAY_MINUTES % every:
                raise ValueError(f"every_minutes: is {every}; it must be whole slots, and divide a day")
            if not every <= self.hours * 60 <= MAX_SLOTS * self.slot_minutes:
                raise ValueError(
                    f"hours: is {self.hours:g}; from every_minutes to {MAX_SLOTS} slots would do"
                )
            if self.lead_s >= every * 60:
                raise ValueError(f"lead_s: is {self.lead_s:g}; it must be less than every_minutes")
        if self.min_hours and self.min_hours > self.hours:
            raise ValueError(f"min_hours: is {self.min_hours:g}; {self.hours:g} or less would do")
        return self

    @model_validator(mode="after")
    def _series_suit_any_horizon(self) -> Self:
        if self.pushed_prices and self.market.c1 != 0:
            raise ValueError("market.c1: is given, and so is pushed_prices; give one of them")
        series = {f"market.{name}": series for name, series in self.market} | {"outdoor_c": self.outdoor_c}
        check_timeless(series)
        Market(**{name: series for name, series in self.market if is_recurring(series)}).supply(ANY_DAY)
        self.check_takes(self.network)
        return self

    def occasions(self, now: datetime) -> tuple[Occasion, Occasion]:
        """The last that was due by a moment, and the next."""
        today = now.astimezone(time_zone(self.timezone)).date()
        days = (today + shift * DAY for shift in count(-1))
        every = (occasion for day in days for occasion in self._on(day))
        return next(pair for pair in pairwise(every) if pair[1].due > now)

    def horizon(self, occasion: Occasion, now: datetime) -> Horizon:
        """A late run leaves out the slots that are over."""
        step = self.slot_minutes * MINUTE
        slots = math.ceil((occasion.end - occasion.start) / step)
        over = min(max((now - occasion.start) // step, 0), slots - 1)
        start = (occasion.start + over * step).astimezone(time_zone(self.timezone))
        return Horizon(
            start=start, slot_minutes=self.slot_minutes, slots=slots - over, timezone=self.timezone
        )

    def _on(self, day: date) -> Iterator[Occasion]:
        zone = time_zone(self.timezone)
        if self.daily_at:
            planned = day + DAY * (self.day_starts <= self.daily_at)
            start, end = (first_reached(each, self.day_starts, zone) for each in (planned, planned + DAY))
            yield Occasion(first_reached(day, self.daily_at, zone), start, end)
        else:
            for start in self._rolling_starts(day):
                yield Occasion(
                    start - timedelta(seconds=self.lead_s), start, start + timedelta(hours=self.hours)
                )

    def _rolling_starts(self, day: date) -> list[datetime]:
        """A time that the clock skips comes as it jumps, and one that it repeats comes both times."""
        zone, starts = time_zone(self.timezone), set()
        for minute in range(0, DAY_MINUTES, self.every_minutes or DAY_MINUTES):
            first = first_reached(day, f"{minute // 60:02}:{minute % 60:02}", zone)
            starts |= {first, first.astimezone(zone).replace(fold=1).astimezone(UTC)}
        return sorted(starts)
