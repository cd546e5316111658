"""Tables with a row per time: any plain one, and those of AEMO, ENTSO-E, SMARD, Open-Meteo and PVGIS."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from loadweave.errors import InputError
from loadweave.limits import MAX_SERIES_COLUMNS
from loadweave.readers.frame import Frame, edge_named_by, row_times
from loadweave.readers.numbers import is_number
from loadweave.readers.publishers import publisher_of
from loadweave.readers.table import Column, Reading, Table, listing, option, squash
from loadweave.readers.units import unit_in
from loadweave.readers.zones import zone_in


def read_row_per_time(frame: Frame, separator: str, time_column: str | None) -> Table:
    publisher = publisher_of(frame)
    _check_time_column(frame, time_column)
    time_heading, times = row_times(frame, time_column or publisher.time_column)
    others = [index for index in range(len(frame.headings)) if index not in frame.dates + frame.clocks]
    groups = frame.series([time for time, _ in times], others)
    if len(groups) * len(others) > MAX_SERIES_COLUMNS:
        raise InputError(f"holds more than {MAX_SERIES_COLUMNS:,} series; cut it to what the run needs")

    def readings(index: int, positions: list[int]) -> Iterator[Reading]:
        for position in positions:
            row = frame.rows[position]
            yield Reading(row.line, *times[position], row.cell(index))

    columns = []
    for index in others:
        heading, cells = frame.headings[index], frame.cells(index)
        unit = publisher.units.get(squash(heading)) or unit_in(heading)
        empty = not any(map(is_number, set(cells)))
        if (empty and not unit) or _counts_rows(heading, cells):
            continue
        if frame.is_identifier(index):
            unit = "other"
        name = heading if heading and frame.headings.count(heading) == 1 else f"{heading} column {index + 1}"
        for label, positions in groups.items():
            columns.append(
                Column(f"{name} {label}".strip(), unit, partial(readings, index, positions), empty)
            )

    stated = publisher.conventions
    ends_days = any(" 24:00" in time or "T24:00" in time for time, _ in times)
    conventions = replace(
        stated,
        timezone=zone_in(time_heading) or stated.timezone,
        stamps=stated.stamps or edge_named_by(time_heading) or ("end" if ends_days else None),
    )
    return Table(columns, conventions, separator)


def _check_time_column(frame: Frame, wanted: str | None) -> None:
    names = [frame.headings[index] for index in frame.dates + frame.clocks]
    if wanted and squash(wanted) not in map(squash, names):
        raise InputError(
            f"has no times under {wanted!r}; set {option('time_column')} to one of {listing(names)}"
        )


def _counts_rows(heading: str, cells: list[str]) -> bool:
    """Whether this is the nameless first column of row numbers that pandas and R write."""
    return not heading and len(cells) > 2 and cells == [str(number) for number in range(len(cells))]
