"""Reads the chosen columns of a table into a timeline."""

from dataclasses import replace
from datetime import timedelta, tzinfo
from itertools import islice

import numpy as np

from loadweave.doubts import price_doubt, warn
from loadweave.errors import InputError
from loadweave.horizon import DAY_S
from loadweave.limits import MAX_SERIES_ROWS
from loadweave.model import Floats, Ints
from loadweave.readers import sums, totals
from loadweave.readers.choice import SeveralColumnsError, choose_column, choose_unit
from loadweave.readers.intervals import file_zone, in_any_year, numbered_spans, read_stamps, spans
from loadweave.readers.numbers import parse_numbers
from loadweave.readers.stamps import Stamps
from loadweave.readers.table import Column, Reading, Table, option
from loadweave.readers.timeline import Timeline
from loadweave.readers.typical import mixes_years, standard_time
from loadweave.readers.units import UNITS
from loadweave.readers.zones import both_instants
from loadweave.series_files import FileOptions, Quantity

_LONGEST_MINUTES = 366 * 1440
_ENOUGH_STRIDES = 3


def read_column(table: Table, options: FileOptions, quantity: Quantity | None) -> Timeline:
    names = options.column if isinstance(options.column, tuple) else (options.column,)
    parts: dict[Column, Timeline] = {}
    for name in names:
        for column, timeline in _series(table, options.model_copy(update={"column": name}), quantity).items():
            if parts.setdefault(column, timeline) is not timeline:
                raise InputError(f"{option('column')} names {column.name!r} twice; name it once")
    timeline = sums.summed(parts)
    if timeline.quantity == "per_kwh" and (doubt := price_doubt(timeline.values * options.scale)):
        warn(f"In column {next(iter(parts)).name!r} {doubt}; check {option('unit')}")
    return replace(timeline, advice=sums.advice_on_gaps(list(parts), table.columns))


def _series(table: Table, options: FileOptions, quantity: Quantity | None) -> dict[Column, Timeline]:
    """What one name stands for: a column, or registers that take turns."""
    try:
        column = choose_column(table, options, quantity)
    except SeveralColumnsError as doubt:
        try:
            rivals = doubt.columns if sums.may_be_one(doubt.columns) else []
            settled = sums.as_one({each: _timeline(table, each, options, quantity) for each in rivals})
        except InputError as error:
            raise InputError(f"{doubt}. Besides, {error}") from None
        if not settled:
            raise
        return settled
    return {column: _timeline(table, column, options, quantity)}


def _timeline(table: Table, column: Column, options: FileOptions, quantity: Quantity | None) -> Timeline:
    conventions = column.conventions or table.conventions
    readings = list(islice(column.readings(), MAX_SERIES_ROWS + 1))
    if not 0 < len(readings) <= MAX_SERIES_ROWS:
        raise InputError(f"column {column.name!r} must have 1 to {MAX_SERIES_ROWS:,} values")
    values, units_beside = parse_numbers(readings, table.separator, options.decimal)
    if not (column.unit or units_beside or options.unit) and _looks_like_a_total(values):
        raise InputError(
            f"column {column.name!r} states no unit, and rises like a meter's running total; "
            f"set {option('unit')} to kwh, wh or mwh"
        )
    conversion = UNITS[choose_unit(column, units_beside, options.unit, quantity)]
    stamps = read_stamps(readings, conventions, options)
    zone = file_zone(stamps[0], readings[0], conventions, options)
    if any_year := conventions.any_year or mixes_years(stamps[0].wall_s):
        stamps, zone = in_any_year(stamps, conventions, options), standard_time(zone)

    rows = _oldest_first(stamps[0])
    running_total = totals.is_running_total(values[rows], stamps[0].wall_s[rows], conversion, options)
    step_minutes = options.step_minutes or column.step_minutes
    if running_total:
        options, step_minutes = options.model_copy(update={"stamps": "end"}), _LONGEST_MINUTES
    elif len(sparse := _without_spacers(rows, values, stamps[0], column)) < len(rows):
        rows, stamps = sparse, stamps[:1]
    if conventions.sums_repeated_hour:
        rows, values = _share_repeated_hour(rows, values, stamps[0], zone)
    stamps = [Stamps(wall_s[rows], offset_s[rows]) for wall_s, offset_s in stamps]
    if readings[0].period:
        starts, ends = numbered_spans(readings, stamps[0], zone, column.step_minutes or 60)
    else:
        starts, ends = spans(
            stamps, zone, conventions, options.model_copy(update={"step_minutes": step_minutes})
        )
    _report_skipped([readings[row] for row in rows[np.isnan(starts) & (np.abs(values[rows]) > 0)]], zone)

    # Of two rows with the same time, one that has a value comes first.
    order = np.lexsort((np.isnan(values[rows]), starts))[: np.sum(~np.isnan(starts))]
    if not len(order):
        raise InputError(f"has no time that exists in {zone}; check {option('timezone')}")
    rows, starts, ends = rows[order], starts[order], ends[order]
    if running_total:
        starts = ends - 1  # A total is read at an instant.
    timeline = _merged([readings[row] for row in rows], starts, ends, values[rows], conversion.quantity)
    if running_total:
        timeline = totals.rises(timeline)
    return replace(
        timeline,
        values=conversion.apply(timeline.values, (timeline.ends - timeline.starts) / 3600),
        any_year_offset_s=(zone.utcoffset(None) or timedelta()).total_seconds() if any_year else None,
    )


def _looks_like_a_total(values: Floats) -> bool:
    """Before the times are read: as if the rows were hours."""
    return totals.rising_days(values, np.arange(len(values), dtype=float) * 3600) >= 1


def _without_spacers(rows: Ints, values: Floats, stamps: Stamps, column: Column) -> Ints:
    """Hourly values may stand on every fourth row of quarter hours. The rows between are then no gaps."""
    filled = rows[~np.isnan(values[rows])]
    strides = np.diff(np.flatnonzero(~np.isnan(values[rows])))
    if len(strides) < (1 if column.step_minutes else _ENOUGH_STRIDES) or strides.min() < 2:
        return rows
    step_s = np.median(np.diff(stamps.wall_s[filled]))
    if np.mean(strides % strides.min() == 0) < 0.9 or not 0 < step_s <= DAY_S or DAY_S % step_s:
        return rows
    if (stamps.wall_s[filled] % step_s).any():
        raise InputError(
            f"column {column.name!r} has a value on one row in {strides.min()}, and it is not clear which "
            "rows each stands for; delete the rows between"
        )
    return filled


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
        warn(
            f"Line {skipped[0].line} is left out: the clocks of {zone} skip {skipped[0].time}. "
            f"If the file's clock never changes, set {option('timezone')} to its UTC offset"
        )


def _merged(
    readings: list[Reading], starts: Floats, ends: Floats, values: Floats, quantity: Quantity
) -> Timeline:
    """Merges rows of the same time, and notes why each value that cannot be used is missing."""
    _, kept, merged_into = np.unique(starts, return_index=True, return_inverse=True)
    merged, faults = values[kept], {}
    for row in np.flatnonzero(np.isnan(merged)).tolist():
        reading = readings[kept[row]]
        faults[row] = f"line {reading.line} has {repr(reading.value[:40]) if reading.value else 'no value'}"
    conflicts = {}
    repeats = np.flatnonzero((values != merged[merged_into]) & ~np.isnan(values))
    # A clock change repeats an hour or two a year.
    at_a_change = len(repeats) < len(values) / 3
    remedy = f" (if a clock changed, set {option('timezone')})" if at_a_change else ""
    for repeat in repeats:
        row = merged_into[repeat]
        lines = f"lines {readings[kept[row]].line} and {readings[repeat].line}"
        conflicts[int(row)] = f"{lines} give the same time different values{remedy}"
    starts, ends = starts[kept], ends[kept]
    for row in np.flatnonzero(ends[:-1] > starts[1:]).tolist():
        conflicts[row] = f"lines {readings[kept[row]].line} and {readings[kept[row + 1]].line} overlap"
    merged[[*faults, *conflicts]] = np.nan
    lines_kept = np.array([readings[row].line for row in kept])
    return Timeline(quantity, starts, ends, merged, lines_kept, faults | conflicts, frozenset(conflicts))
