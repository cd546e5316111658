"""One day, with a row per series and a column per numbered period, as OMIE publishes it."""

import re
from functools import partial

from loadweave.errors import InputError
from loadweave.readers.numbers import is_number
from loadweave.readers.stamps import date_of, has_time_of_day, is_stamp
from loadweave.readers.table import Column, Conventions, Reading, Row, Table, check_series_count, whole
from loadweave.readers.units import unit_in

_OMIE = Conventions(timezone="Europe/Madrid", day_first=True, main_columns=("Precio marginal",))
_TITLE_ROWS = 30
_PERIODS_AN_HOUR = (1, 2, 4, 12)


def read_row_per_series(rows: list[Row], separator: str) -> Table | None:
    """None if the table is of another kind."""
    for position, headings in enumerate(rows[:_TITLE_ROWS]):
        if periods := _periods(headings):
            titles, body = rows[:position], rows[position + 1 :]
            break
    else:
        return None
    if not body or any(is_stamp(cell) for row in [headings, *body[:2]] for cell in row.cells[: periods[0]]):
        return None  # A row per day or per time.
    cells = [cell for row in [*titles, headings] for cell in row.cells]
    days = {date_of(cell) for cell in cells if is_stamp(cell) and not has_time_of_day(cell)}
    if len(days) != 1:
        raise InputError(
            f"line {headings.line} numbers the periods of a day, but {len(days)} dates stand above it; "
            "put that day alone in a cell above the table"
        )
    day = days.pop()
    check_series_count(len(body))
    series = [row for row in body if any(is_number(row.cell(index)) for index in periods)]
    # A short day may leave its last columns empty.
    last = max((index for row in series for index in periods if row.cell(index)), default=0)
    used = [index for index in periods if index <= last]
    minutes = 60 / min(_PERIODS_AN_HOUR, key=lambda count: abs(24 * count - len(periods)))
    columns = []
    for row in series:
        name = " ".join(filter(None, row.cells[: periods[0]])) or f"line {row.line}"
        readings = [Reading(row.line, day, "", row.cell(index), n) for n, index in enumerate(used, 1)]
        columns.append(Column(name, unit_in(name), partial(iter, readings), step_minutes=minutes))
    is_omie = any(re.match(r"(?i)omie\b", cell) for cell in cells)
    return Table(columns, _OMIE if is_omie else Conventions(), separator)


def _periods(row: Row) -> list[int]:
    """The columns headed 1, 2, 3 or H1Q1, H1Q2, if there are as many as a day of 23 to 25 hours has."""
    numbers = {index: number for index, cell in enumerate(row.cells[:400]) if (number := _number(cell))}
    is_a_day = any(len(numbers) / count in (23, 24, 25) for count in _PERIODS_AN_HOUR)
    in_order = list(numbers.values()) == list(range(1, len(numbers) + 1))
    return list(numbers) if is_a_day and in_order and 0 not in numbers else []


def _number(cell: str) -> int | None:
    if not (match := re.fullmatch(r"(?i)h?(\d{1,3})(?:q([1-4]))?", whole(cell))):
        return None
    return (int(match[1]) - 1) * 4 + int(match[2]) if match[2] else int(match[1])
