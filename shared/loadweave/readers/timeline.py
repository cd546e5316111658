"""One column as values over intervals of real time, and its means over a horizon's slots."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats, Ints
from loadweave.readers.table import option
from loadweave.resample import slot_means
from loadweave.series import FileOptions, Quantity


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

    def per_slot(self, horizon: Horizon, options: FileOptions) -> Floats:
        # Days are counted on the local clock, so that last week's 07:00 is this week's.
        earlier = horizon.local_time(0) - timedelta(days=options.shift_days)
        shift_s = horizon.start.timestamp() - earlier.timestamp() if options.shift_days else 0.0
        edges = horizon.edges() - shift_s
        if edges[0] < self.starts[0] or edges[-1] > self.ends[-1]:
            raise InputError(
                f"covers {horizon.span(self.starts[0], self.ends[-1])}, but the horizon needs "
                f"{horizon.span(edges[0], edges[-1])}; change its start or slots (--start, --slots), "
                f"or let other days stand in with {option('shift_days')}"
            )
        breaks = np.concatenate([self.starts, self.ends])
        means = slot_means(edges, breaks, lambda times: self._values_at(times, horizon, options.fill))
        # Rounding sheds the noise of converting units, and adding 0 turns -0 into 0.
        return np.round(means * options.scale, 12) + 0.0

    def _values_at(self, times: Floats, horizon: Horizon, fill: str | None) -> Floats:
        row = np.searchsorted(self.starts, times, "right") - 1
        values = np.where(times < self.ends[row], self.values[row], np.nan)
        if fill and np.isnan(values).any():
            values = np.where(np.isnan(values), self._stand_ins(times, fill), values)
        for missing in np.flatnonzero(np.isnan(values))[:1]:
            choices = "zero, as no value lies beyond it" if fill else "previous, linear or zero"
            gap = self._gap(row[missing], times[missing], horizon)
            raise InputError(f"{gap}; correct the file, or set {option('fill')} to {choices}")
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
