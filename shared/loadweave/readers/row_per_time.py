"""Tables with a row per time: any plain one, and those of AEMO, ENTSO-E, SMARD, Open-Meteo and PVGIS."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

from loadweave.errors import InputError
from loadweave.readers.frame import Frame, names_times
from loadweave.readers.numbers import is_number
from loadweave.readers.publishers import Publisher, publisher_of
from loadweave.readers.row_times import edge_named_by, row_times
from loadweave.readers.side_columns import duration_columns, stated_unit, unit_columns
from loadweave.readers.stamps import duration_minutes, is_unix_time
from loadweave.readers.table import Column, Reading, Table, check_series_count, listing, option, squash
from loadweave.readers.units import unit_in
from loadweave.readers.zones import zone_in

T = TypeVar("T")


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

    values = [index for index in others if index not in labels and _holds_values(frame, index, publisher)]
    columns = list(_columns(frame, values, groups, times, publisher))

    stated = publisher.conventions
    ends_days = any(" 24:00" in time or "T24:00" in time for time, _ in times)
    conventions = replace(
        stated,
        timezone=zone_in(time_heading) or stated.timezone,
        stamps=stated.stamps or edge_named_by(time_heading) or ("end" if ends_days else None),
    )
    return Table(columns, conventions, separator)


def _holds_values(frame: Frame, index: int, publisher: Publisher) -> bool:
    heading, cells = frame.headings[index], frame.cells(index)
    if _counts_rows(heading, cells):
        return False
    if publisher.units.get(squash(heading)) or unit_in(heading):
        return True
    names_the_source = frame.is_identifier(index) and len(set(cells)) == 1
    is_time = names_times(heading) and frame.mostly(index, is_unix_time)
    is_no_value = names_the_source or is_time or frame.is_surely_identifier(index)
    return not is_no_value and any(map(is_number, set(cells)))


def _columns(
    frame: Frame,
    values: list[int],
    groups: dict[str, list[int]],
    times: list[tuple[str, str]],
    publisher: Publisher,
) -> Iterator[Column]:
    """A series for each column of values, each label, and each unit that the rows state."""

    def readings(index: int, positions: list[int]) -> Iterator[Reading]:
        for position in positions:
            row = frame.rows[position]
            yield Reading(row.line, *times[position], row.cell(index))

    def beside(side: int | None, positions: list[int], read: Callable[[str], T | None]) -> dict[T, list[int]]:
        found: dict[T, list[int]] = {}
        for position in positions if side is not None else ():
            if stated := read(frame.rows[position].cell(side or 0)):
                found.setdefault(stated, []).append(position)
        return found

    uses, units, durations = (
        Counter(frame.headings),
        unit_columns(frame, values),
        duration_columns(frame, values),
    )
    for index in values:
        heading = frame.headings[index]
        own_unit = publisher.units.get(squash(heading)) or unit_in(heading)
        empty = not any(map(is_number, set(frame.cells(index))))
        name = heading if heading and uses[heading] == 1 else f"{heading} column {index + 1}"
        for label, positions in groups.items():
            steps = list(beside(durations.get(index), positions, cache(duration_minutes)))
            by_unit = {} if own_unit else beside(units.get(index), positions, cache(stated_unit))
            for unit, part in (
                by_unit.items() if len(by_unit) > 1 else [(next(iter(by_unit), own_unit), positions)]
            ):
                full_name = " ".join(filter(None, [name, label, (len(by_unit) > 1 and unit) or ""])).strip()
                step = steps[0] if len(steps) == 1 else None
                yield Column(full_name, unit, partial(readings, index, part), empty, name, step)


def _check_time_column(frame: Frame, wanted: str | None) -> None:
    names = [frame.headings[index] for index in frame.dates + frame.clocks]
    if wanted and squash(wanted) not in map(squash, names):
        raise InputError(
            f"has no times under {wanted!r}; set {option('time_column')} to one of {listing(names)}"
        )


def _counts_rows(heading: str, cells: list[str]) -> bool:
    """Whether this is the nameless first column of row numbers that pandas and R write."""
    return not heading and len(cells) > 2 and cells == [str(number) for number in range(len(cells))]
