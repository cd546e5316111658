"""One column as values over intervals of real time, and its means over a horizon's slots."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import DAY_S, Horizon
from loadweave.model import Floats, Ints
from loadweave.readers.table import option
from loadweave.readers.typical import stand_in_days
from loadweave.resample import slot_means
from loadweave.series_files import FileOptions, Quantity


@dataclass(frozen=True)
class Timeline:
    """Intervals in order, in Unix seconds. A fault matters only to a horizon that reaches it."""

    quantity: Quantity
    starts: Floats
    ends: Floats
    values: Floats
    """NaN where the file has no usable value."""
    lines: Ints
    faults: dict[int, str]
    """Why a value is NaN, by its index."""
    conflicts: frozenset[int] = frozenset()
    """The faults that are rows which disagree. Nothing may stand in for those."""
    any_year_offset_s: float | None = None
    """For a typical year: its clock's UTC offset."""
    advice: str = ""
    """What to do about a gap, where filling it would be wrong."""

    def per_slot(self, horizon: Horizon, options: FileOptions) -> Floats:
        # Days are counted on the local clock, so that last week's 07:00 is this week's.
        earlier = horizon.local_time(0) - timedelta(days=options.shift_days)
        shift_s = horizon.start.timestamp() - earlier.timestamp() if options.shift_days else 0.0
        edges = horizon.edges() - shift_s
        if self.any_year_offset_s is not None:
            laid_out = self._on_the_days_of(edges, self.any_year_offset_s)
            return laid_out.per_slot(horizon, options)
        if edges[0] < self.starts[0] or edges[-1] > self.ends[-1]:
            remedy = self.advice or (
                "change its start or slots (--start, --slots), "
                f"or let other days stand in with {option('shift_days')}"
            )
            raise InputError(
                f"covers {horizon.span(self.starts[0], self.ends[-1])}, but the horizon needs "
                f"{horizon.span(edges[0], edges[-1])}; {remedy}"
            )
        breaks = np.concatenate([self.starts, self.ends])
        means = slot_means(edges, breaks, lambda times: self._values_at(times, horizon, options.fill))
        # Rounding sheds the noise of converting units, and adding 0 turns -0 into 0.
        return np.round(means * options.scale, 12) + 0.0

    def at(self, times: Floats) -> tuple[Ints, Floats]:
        """The latest row that has started by each time, and the value then, or NaN."""
        row = np.searchsorted(self.starts, times, "right") - 1
        return row, np.where((row >= 0) & (times < self.ends[row]), self.values[row], np.nan)

    def _on_the_days_of(self, edges: Floats, offset_s: float) -> "Timeline":
        """A typical year's days, on the dates that the edges span."""
        local_s = self.starts + offset_s
        days_s = np.arange((edges[0] + offset_s) // DAY_S * DAY_S, edges[-1] + offset_s, DAY_S)
        rows, shifts_s = list[int](), list[float]()
        for day_s, own_s in zip(days_s, stand_in_days(days_s, local_s), strict=True):
            first, last = np.searchsorted(local_s, [own_s, own_s + DAY_S])
            if first == last:
                day = datetime.fromtimestamp(day_s, UTC)
                raise InputError(f"is a typical year with no rows for {day.day} {day:%B}; download all of it")
            rows += range(first, last)
            shifts_s += [day_s - own_s] * (last - first)
        return Timeline(
            self.quantity,
            self.starts[rows] + shifts_s,
            self.ends[rows] + shifts_s,
            self.values[rows],
            self.lines[rows],
            {new: self.faults[old] for new, old in enumerate(rows) if old in self.faults},
            frozenset(new for new, old in enumerate(rows) if old in self.conflicts),
        )

    def _values_at(self, times: Floats, horizon: Horizon, fill: str | None) -> Floats:
        row, values = self.at(times)
        for conflict in sorted(self.conflicts.intersection(row[times < self.ends[row]].tolist()))[:1]:
            span = horizon.span(self.starts[conflict], self.ends[conflict])
            raise InputError(f"disagrees with itself from {span}: {self.faults[conflict]}; keep one of them")
        if fill and np.isnan(values).any():
            values = np.where(np.isnan(values), self._stand_ins(times, fill), values)
        for missing in np.flatnonzero(np.isnan(values))[:1]:
            choices = "zero, as no value lies beyond it" if fill else "previous, linear or zero"
            gap = self._gap(row[missing], times[missing], horizon)
            remedy = self.advice or f"correct the file, or set {option('fill')} to {choices}"
            raise InputError(f"{gap}; {remedy}")
        return values

    def _stand_ins(self, times: Floats, fill: str) -> Floats:
        known = ~np.isnan(self.values)
        if fill == "zero" or not known.any():
            return np.full(len(times), 0.0 if fill == "zero" else np.nan)
        middles, values = (self.starts + self.ends)[known] / 2, self.values[known]
        if fill == "linear":
            return np.interp(times, middles, values, left=np.nan, right=np.nan)
        return np.append(np.nan, values)[np.searchsorted(middles, times)]

    def _gap(self, row: int, time: float, horizon: Horizon) -> str:
        if time < self.ends[row]:
            return f"has a gap from {horizon.span(self.starts[row], self.ends[row])}: {self.faults[row]}"
        span = horizon.span(self.ends[row], self.starts[row + 1])
        return f"has a gap from {span}: no row after line {self.lines[row]}"
