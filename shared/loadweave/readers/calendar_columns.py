"""Tables whose times are in columns of month, day and hour. With no year, they hold a typical one."""

from itertools import pairwise
from typing import NamedTuple

from loadweave.readers.stamps import clock_text, is_stamp
from loadweave.readers.table import Row, squash, whole
from loadweave.readers.typical import REFERENCE_YEAR

_PARTS = {
    "year": "year jahr année año anno jaar",
    "month": "month monat mois mes mese maand",
    "day": "day tag jour día giorno dag",
    "hour": "hour stunde heure hora ora uur",
    "minute": "minute minuto minuut",
}
_PART_OF = {word: part for part, names in _PARTS.items() for word in names.split()}
_TITLE_ROWS = 100


class Dated(NamedTuple):
    rows: list[Row]
    any_year: bool


def with_times(rows: list[Row]) -> Dated | None:
    """The rows with one column of times in place of those, or None if the table is of another kind."""
    for position, (row, below) in enumerate(pairwise(rows[:_TITLE_ROWS])):
        at = {_PART_OF[name]: index for index, name in enumerate(map(squash, row.cells)) if name in _PART_OF}
        if at.keys() >= {"month", "day", "hour"} and not any(map(is_stamp, below.cells)):
            return Dated(rows[:position] + _dated(row, rows[position + 1 :], at), "year" not in at)
    return None


def _dated(headings: Row, body: list[Row], at: dict[str, int]) -> list[Row]:
    def rest(row: Row) -> list[str]:
        return [cell for index, cell in enumerate(row.cells) if index not in at.values()]

    parts = [{part: whole(row.cell(index)) for part, index in at.items()} for row in body]
    hours = {time["hour"] for time in parts}
    # Hours 1 to 24 are numbered by their ends, and hourly values stamped at half past stand for their hour.
    back_h = "24" in hours and "0" not in hours and "minute" not in at
    hourly = len({time.get("minute") for time in parts}) == 1
    rows = [Row(headings.line, ["time", *rest(headings)])]
    for row, time in zip(body, parts, strict=True):
        text = ""
        if all(number.isdecimal() and len(number) < 5 for number in time.values()):
            clock_s = (int(time["hour"]) - back_h) * 3600 + (0 if hourly else int(time["minute"]) * 60)
            text = f"{time.get('year', REFERENCE_YEAR)}-{time['month']}-{time['day']} {clock_text(clock_s)}"
        rows.append(Row(row.line, [text, *rest(row)]))
    return rows
