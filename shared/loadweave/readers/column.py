"""Reads the chosen column of a table into a timeline."""

import logging
from dataclasses import replace
from datetime import tzinfo
from itertools import islice

import numpy as np

from loadweave.errors import InputError
from loadweave.limits import MAX_SERIES_ROWS
from loadweave.model import Floats, Ints
from loadweave.readers.choice import choose_column, choose_unit
from loadweave.readers.intervals import file_zone, read_stamps, spans
from loadweave.readers.numbers import parse_numbers
from loadweave.readers.stamps import Stamps
from loadweave.readers.table import Reading, Table, option
from loadweave.readers.timeline import Timeline
from loadweave.readers.units import UNITS, Conversion
from loadweave.readers.zones import both_instants
from loadweave.series import FileOptions, Quantity

log = logging.getLogger(__name__)


def read_column(table: Table, options: FileOptions, quantity: Quantity | None) -> Timeline:
    column = choose_column(table, options, quantity)
    readings = list(islice(column.readings(), MAX_SERIES_ROWS + 1))
    if not 0 < len(readings) <= MAX_SERIES_ROWS:
        raise InputError(f"column {column.name!r} must have 1 to {MAX_SERIES_ROWS:,} values")
    values, units_beside = parse_numbers(readings, table.separator, options.decimal)
    conversion = UNITS[choose_unit(column, units_beside, options.unit, quantity)]
    stamps = read_stamps(readings, table.conventions, options)
    zone = file_zone(stamps[0], readings[0], table.conventions, options)

    rows = _oldest_first(stamps[0])
    if table.conventions.sums_repeated_hour:
        rows, values = _share_repeated_hour(rows, values, stamps[0], zone)
    stamps = [Stamps(wall_s[rows], offset_s[rows]) for wall_s, offset_s in stamps]
    if running_total := _is_running_total(values[rows], conversion, options):
        options = options.model_copy(update={"stamps": "end"})
    starts, ends = spans(stamps, zone, table.conventions, options)
    _report_skipped([readings[row] for row in rows[np.isnan(starts) & (np.abs(values[rows]) > 0)]], zone)

    # Of two rows with the same time, one that has a value comes first.
    order = np.lexsort((np.isnan(values[rows]), starts))[: np.sum(~np.isnan(starts))]
    if not len(order):
        raise InputError(f"has no time that exists in {zone}; check {option('timezone')}")
    rows, starts, ends = rows[order], starts[order], ends[order]
    timeline = _merged([readings[row] for row in rows], starts, ends, values[rows], conversion.quantity)
    if running_total:
        timeline = _rises(timeline)
    return replace(
        timeline, values=conversion.apply(timeline.values, (timeline.ends - timeline.starts) / 3600)
    )


def _oldest_first(stamps: Stamps) -> Ints:
    """The rows in the order in which the clock showed them, which tells a repeated hour's showings apart."""
    rows = np.arange(len(stamps.wall_s))
    return rows[::-1] if np.sign(np.diff(stamps.wall_s)).sum() < 0 else rows


def _share_repeated_hour(rows: Ints, values: Floats, stamps: Stamps, zone: tzinfo) -> tuple[Ints, Floats]:
    before, after = both_instants(stamps, zone)
    showings = 1 + (before < after)
    return np.repeat(rows, showings[rows]), values / showings


def _report_skipped(skipped: list[Reading], zone: tzinfo) -> None:
    """Files with the same rows every day leave the skipped hour blank or zero. A value there is suspect."""
    if skipped:
        log.warning(
            "Line %d is left out: the clocks of %s skip %s. If the file's clock never changes, "
            "set %s to its UTC offset",
            *(skipped[0].line, zone, skipped[0].time, option("timezone")),
        )


def _is_running_total(values: Floats, conversion: Conversion, options: FileOptions) -> bool:
    if options.energy == "cumulative" and not conversion.is_energy:
        raise InputError(f"{option('energy')} is cumulative, but the column's unit is not kwh, wh or mwh")
    if options.energy or not conversion.is_energy:
        return options.energy == "cumulative"
    known_kwh = values[~np.isnan(values)] / conversion.divisor
    rises = np.diff(known_kwh)
    if len(rises) > 2 and rises.min() >= 0 and rises.max() > 0 and known_kwh[0] > max(50, 20 * rises.mean()):
        raise InputError(
            "its energy only ever rises, like a meter's running total; "
            f"set {option('energy')} to cumulative or interval"
        )
    return False


def _merged(
    readings: list[Reading], starts: Floats, ends: Floats, values: Floats, quantity: Quantity
) -> Timeline:
    """Merges rows of the same time, and notes why each value that cannot be used is missing."""
    _, kept, merged_into = np.unique(starts, return_index=True, return_inverse=True)
    merged, faults = values[kept], {}
    for row in np.flatnonzero(np.isnan(merged)).tolist():
        reading = readings[kept[row]]
        faults[row] = f"line {reading.line} has {repr(reading.value[:40]) if reading.value else 'no value'}"
    for repeat in np.flatnonzero((values != merged[merged_into]) & ~np.isnan(values)):
        row = merged_into[repeat]
        lines = f"lines {readings[kept[row]].line} and {readings[repeat].line}"
        faults[row] = (
            f"{lines} give the same time different values (if a clock changed, set {option('timezone')})"
        )
    starts, ends = starts[kept], ends[kept]
    for row in np.flatnonzero(ends[:-1] > starts[1:]).tolist():
        faults[row] = f"lines {readings[kept[row]].line} and {readings[kept[row + 1]].line} overlap"
    merged[list(faults)] = np.nan
    return Timeline(quantity, starts, ends, merged, np.array([readings[row].line for row in kept]), faults)


def _rises(totals: Timeline) -> Timeline:
    """The energy between a meter's readings. A missed reading loses none: the next one includes it."""
    known = ~np.isnan(totals.values)
    times, lines, rises = totals.ends[known], totals.lines[known][1:], np.diff(totals.values[known])
    if not len(rises):
        raise InputError("has fewer than two readings of the running total")
    faults = {
        row: f"the running total falls at line {lines[row]}" for row in np.flatnonzero(rises < 0).tolist()
    }
    return Timeline(totals.quantity, times[:-1], times[1:], np.where(rises < 0, np.nan, rises), lines, faults)
