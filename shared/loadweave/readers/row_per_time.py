"""Tables with a row per time: any plain one, and those of AEMO, ENTSO-E, SMARD, Open-Meteo and PVGIS."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from loadweave.errors import InputError
from loadweave.readers.frame import Frame
from loadweave.readers.numbers import is_number
from loadweave.readers.publishers import publisher_of
from loadweave.readers.row_times import edge_named_by, row_times
from loadweave.readers.table import Column, Reading, Table, check_series_count, listing, option, squash
from loadweave.readers.units import unit_in
from loadweave.readers.zones import zone_in


def read_row_per_time(frame: Frame, separator: str, time_column: str | None) -> Table:
    publisher = publisher_of(frame)
    _check_time_column(frame, time_column)
    time_heading, times = row_times(frame, time_column or publisher.time_column)
    timing = {*frame.dates, *frame.clocks}
    others = [index for index in range(len(frame.headings)) if index not in timing]
    labels = frame.columns_headed(publisher.labels) or frame.label_columns(
        [time for time, _ in times], others
    )
    groups = frame.series(labels, publisher.renamed)
    check_series_count(len(groups) * len(others))

    def readings(index: int, positions: list[int]) -> Iterator[Reading]:
        for position in positions:
            row = frame.rows[position]
            yield Reading(row.line, *times[position], row.cell(index))

    columns, uses = [], Counter(frame.headings)
    for index in others:
        heading, cells = frame.headings[index], frame.cells(index)
        unit = publisher.units.get(squash(heading)) or unit_in(heading)
        empty = not any(map(is_number, set(cells)))
        names_the_source = index in labels or (
            frame.is_identifier(index) and len(set(cells)) == 1 and not unit
        )
        if (empty and not unit) or names_the_source or _counts_rows(heading, cells):
            continue
        name = heading if heading and uses[heading] == 1 else f"{heading} column {index + 1}"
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
