"""Reads a file's frames as one table."""

from collections import Counter
from dataclasses import replace

from loadweave.errors import InputError
from loadweave.readers.blocks import find_frames, joined
from loadweave.readers.calendar_columns import with_times
from loadweave.readers.frame import Frame, NoTableError
from loadweave.readers.row_per_day import has_row_per_day, read_row_per_day
from loadweave.readers.row_per_time import read_row_per_time
from loadweave.readers.table import Row, Table, check_series_count


def frames_in(rows: list[Row]) -> list[Frame]:
    if dated := with_times(rows):
        return [replace(frame, any_year=dated.any_year) for frame in find_frames(dated.rows)]
    return find_frames(rows)


def read_frames(frames: list[Frame], separator: str, time_column: str | None) -> Table:
    """Where several tables have a column of the same name, each is named after its table too."""
    tables, refusals = {}, []
    for number, frame in enumerate(joined(frames), 1):
        try:
            name = frame.name if frame.name and frame.name not in tables else f"table {number}"
            tables[name] = _read_frame(frame, separator, time_column)
        except NoTableError as error:
            refusals.append(error)
    if not tables:
        raise refusals[0]
    first, *others = tables.values()
    if not others:
        return first
    uses = Counter(column.name for table in tables.values() for column in table.columns)
    check_series_count(uses.total())
    columns = [
        replace(
            column, name=column.name + f" {name}" * (uses[column.name] > 1), conventions=table.conventions
        )
        for name, table in tables.items()
        for column in table.columns
    ]
    return replace(first, columns=columns)


def _read_frame(frame: Frame, separator: str, time_column: str | None) -> Table:
    if separator == ",":
        _refuse_split_numbers(frame)
    frame.headings = frame.headings + [""] * (max(len(row.cells) for row in frame.rows) - len(frame.headings))
    if has_row_per_day(frame):
        table = read_row_per_day(frame, separator)
    else:
        table = read_row_per_time(frame, separator, time_column)
    if all(column.empty for column in table.columns):
        raise NoTableError("has times but no column of numbers")
    return replace(table, conventions=replace(table.conventions, any_year=True)) if frame.any_year else table


def _refuse_split_numbers(frame: Frame) -> None:
    """An unquoted 12,5 among commas makes two cells, and would be read as 12."""
    for row in frame.rows:
        if frame.headings and any(row.cells[len(frame.headings) :]):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells under {len(frame.headings)} headings; "
                "put quotes round numbers that hold a comma, or save the file with semicolons"
            )
