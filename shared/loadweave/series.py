"""Values over time, in each form that a scenario may give them."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, StrictFloat, Tag, field_validator
from pydantic.json_schema import SkipJsonSchema

from loadweave.errors import InputError
from loadweave.horizon import DAY_S, Horizon
from loadweave.model import Floats, Model
from loadweave.resample import slot_means
from loadweave.series_files import Edge as Edge
from loadweave.series_files import FileOptions as FileOptions
from loadweave.series_files import FileSeries as FileSeries
from loadweave.series_files import Quantity as Quantity
from loadweave.series_files import Unit as Unit
from loadweave.weekdays import NAMES, weekdays

ANY_DAY = Horizon(start=datetime(2026, 1, 15, tzinfo=UTC), slot_minutes=60, slots=24)

# Clocks change on a quarter hour of UTC, in every zone.
_QUARTER_S = 900
_THURSDAY = 3  # The first day of Unix time.


def as_list(value: object) -> object:
    """A lone number stands for a list of one."""
    return [value] if isinstance(value, int | float) else value


class DailySeries(Model):
    """The same profile every day, on the local clock."""

    daily: list[StrictFloat] = Field(min_length=1, max_length=1440)
    """Equal steps from local midnight."""

    def per_slot(self, horizon: Horizon) -> Floats:
        return _on_the_clock([self.daily] * 7, horizon)


class WeeklySeries(Model):
    """A profile for each day of the week, on the local clock."""

    weekly: dict[
        str, Annotated[list[StrictFloat], Field(min_length=1, max_length=1440), BeforeValidator(as_list)]
    ]
    """By days such as `mon-fri` or `sat,sun`: a number, or equal steps from local midnight."""

    @field_validator("weekly")
    @classmethod
    def _each_day_once(cls, weekly: dict[str, list[float]]) -> dict[str, list[float]]:
        named = [day for days in weekly for day in weekdays(days)]
        for day, name in enumerate(NAMES):
            if named.count(day) != 1:
                raise ValueError(f"{'repeats' if day in named else 'leaves out'} {name}; name each day once")
        return weekly

    def per_slot(self, horizon: Horizon) -> Floats:
        by_day = {day: values for days, values in self.weekly.items() for day in weekdays(days)}
        return _on_the_clock([by_day[day] for day in range(7)], horizon)


def _on_the_clock(week: list[list[float]], horizon: Horizon) -> Floats:
    """Slot means of each day's equal steps from local midnight. The week begins on Monday."""
    quarters, offsets_s = _clock_offsets(horizon)
    breaks = [quarters]
    for step_s in {DAY_S / len(day) for day in week}:
        steps = np.arange((quarters[0] - DAY_S) // step_s, (quarters[-1] + 2 * DAY_S) // step_s) * step_s
        breaks += [steps - offset for offset in set(offsets_s)]
    lengths, values = np.array([len(day) for day in week]), np.concatenate(week)

    def value_at(times: Floats) -> Floats:
        local = times + offsets_s[np.searchsorted(quarters, times, "right") - 1]
        day = (local // DAY_S + _THURSDAY).astype(int) % 7
        step = (local // (DAY_S / lengths[day])).astype(int) % lengths[day]
        return values[(np.cumsum(lengths) - lengths)[day] + step]

    return slot_means(horizon.edges(), np.concatenate(breaks), value_at)


@lru_cache(maxsize=16)
def _clock_offsets(horizon: Horizon) -> tuple[Floats, Floats]:
    """The quarter hours that the horizon touches, and the local clock's UTC offset in each, in seconds."""
    edges, zone = horizon.edges(), horizon.zone
    quarters = np.arange(edges[0] // _QUARTER_S * _QUARTER_S, edges[-1], _QUARTER_S)
    offsets = [datetime.fromtimestamp(time, zone).utcoffset() for time in quarters]
    return quarters, np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])


class SteppedSeries(Model):
    """Values at a step of their own, which must cover the horizon."""

    start: datetime
    """With a UTC offset, or else on the horizon's local clock."""
    step_minutes: StrictFloat = Field(ge=1 / 60, le=366 * 1440)
    values: list[StrictFloat] = Field(min_length=1)

    def per_slot(self, horizon: Horizon) -> Floats:
        start_s = horizon.instant(self.start, "start").timestamp()
        steps = (start_s + np.arange(len(self.values) + 1) * (self.step_minutes * 60)).round(6)
        edges = horizon.edges()
        if steps[0] > edges[0] or steps[-1] < edges[-1]:
            raise InputError(
                f"its {len(self.values)} values cover {horizon.span(steps[0], steps[-1])}, but the horizon "
                f"is {horizon.span(edges[0], edges[-1])}; add values, or move the start of either"
            )
        values = np.array(self.values)
        return slot_means(edges, steps, lambda times: values[np.searchsorted(steps, times, "right") - 1])


def _form(series: object) -> str | None:
    """Which form a series has, so that errors speak of that form alone."""
    if isinstance(series, float | int | str):
        return "number"
    if isinstance(series, list | tuple | np.ndarray):
        return "list"
    if isinstance(series, dict):
        return next((form for key, form in _FORM_OF_KEY.items() if key in series), None)
    return type(series).__name__


_FORM_OF_KEY = {
    "file": "FileSeries",
    "daily": "DailySeries",
    "weekly": "WeeklySeries",
    "values": "SteppedSeries",
    "start": "SteppedSeries",
}

Series = Annotated[
    Annotated[StrictFloat, Tag("number")]
    | Annotated[list[StrictFloat], Tag("list")]
    | Annotated[DailySeries, Tag("DailySeries")]
    | Annotated[WeeklySeries, Tag("WeeklySeries")]
    | Annotated[SteppedSeries, Tag("SteppedSeries")]
    | Annotated[SkipJsonSchema[FileSeries], Tag("FileSeries")],
    Discriminator(
        _form,
        custom_error_type="series_form",
        custom_error_message='Input should be a number, a list with a value per slot, {"daily": [...]}, '
        '{"weekly": {...}}, {"start": ..., "step_minutes": ..., "values": [...]} or {"file": ...}',
    ),
]


def is_recurring(series: Series | None) -> bool:
    """Whether it has values on any day, so that `ANY_DAY` shows what is wrong with them."""
    return isinstance(series, float | DailySeries | WeeklySeries)


def check_timeless(named: Mapping[str, Series | None]) -> None:
    """For series that are stored, and so meet many horizons."""
    for field, series in named.items():
        if isinstance(series, list):
            raise InputError(
                f'{field}: a value per slot fits only one horizon; give {{"daily": [...]}} or '
                '{"start": ..., "step_minutes": ..., "values": [...]}'
            )


def resolve(series: Series, horizon: Horizon, quantity: Quantity | None, field: str) -> Floats:
    """One value per slot. `quantity` is what a file must hold; `field` names the series in errors."""
    if isinstance(series, float | int):
        return np.full(horizon.slots, float(series))
    try:
        if isinstance(series, list):
            return _listed(series, horizon)
        if isinstance(series, FileSeries):
            from loadweave.readers import read_file  # Most processes never read a file.

            return read_file(series, horizon, quantity)
        return series.per_slot(horizon)
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def _listed(values: list[float], horizon: Horizon) -> Floats:
    if len(values) != horizon.slots:
        step_minutes = horizon.slots * horizon.slot_minutes / max(len(values), 1)
        raise InputError(
            f"has {len(values)} values for {horizon.slots} slots; give one per slot, or declare their step: "
            f'{{"start": "{horizon.start.isoformat()}", '
            f'"step_minutes": {int(step_minutes) if step_minutes % 5 == 0 else 60}, "values": [...]}}, '
            'or {"daily": [...]} for equal steps from local midnight'
        )
    return np.array(values, dtype=float)
