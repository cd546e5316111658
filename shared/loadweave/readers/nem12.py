"""AEMO's NEM12 meter data, whole or as retailers cut it: only the 300 records are needed.

A 200 record opens a channel, a 300 record holds one day of it, and 400 records qualify parts of that day.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from loadweave.errors import InputError
from loadweave.horizon import DAY_S
from loadweave.readers.publishers import AEMO_ZONE
from loadweave.readers.stamps import clock_text, date_of, is_stamp
from loadweave.readers.table import Column, Conventions, Reading, Row, StatedUnit, Table, whole
from loadweave.readers.units import unit_in

_QUALITY = re.compile(r"[AEFNSV]\d{0,2}", re.IGNORECASE)
_UNIT = re.compile(r"[km]?(?:wh?|varh?|vah?)|k?[va]|pf", re.IGNORECASE)


@dataclass
class _Day:
    row: Row
    intervals: int | None
    """How many the channel's 200 record promises."""
    null: list[range] = field(default_factory=list)
    """The intervals, counted from 1, for which the meter has no data."""


def is_nem12(rows: list[Row]) -> bool:
    if any(row.cell(1).upper() == "NEM13" for row in rows[:5]):
        raise InputError("is NEM13, which has a total per bill; ask for interval data (NEM12)")
    return any(
        whole(row.cell(0)) == "300" and is_stamp(whole(row.cell(1))) and len(row.cells) > 25
        for row in rows[:50]
    )


def read_nem12(rows: list[Row], separator: str) -> Table:
    channels: dict[tuple[str, StatedUnit], list[_Day]] = {}
    name, unit, intervals = "values", None, None
    day = None
    for row in rows:
        if whole(row.cell(0)) == "200":
            name, unit, intervals = _channel(row)
        elif whole(row.cell(0)) == "300":
            day = _Day(row, intervals)
            channels.setdefault((name, unit), []).append(day)
        elif whole(row.cell(0)) == "400" and day and row.cell(3).upper() == "N":
            if not re.fullmatch(r"\d{1,4} \d{1,4}", f"{row.cell(1)} {row.cell(2)}"):
                raise InputError(f"line {row.line}: a 400 record needs its first and last interval")
            day.null.append(range(int(row.cell(1)), int(row.cell(2)) + 1))
    columns = [Column(name, unit, partial(_readings, days)) for (name, unit), days in channels.items()]
    return Table(columns, Conventions(timezone=AEMO_ZONE, day_first=True), separator)


def _channel(row: Row) -> tuple[str, StatedUnit, int | None]:
    """A 200 record's meter and suffix, its unit, and its intervals a day."""
    # The unit is the eighth field, unless a portal has dropped or added one before it.
    at = next((index for index in (7, 6, 8, 5) if _UNIT.fullmatch(row.cell(index))), 7)
    minutes = whole(row.cell(at + 1))
    intervals = 1440 // int(minutes) if re.fullmatch(r"[1-9]\d?", minutes) else None
    unit = (unit_in(row.cell(at)) or "other") if row.cell(at) else None
    return f"{row.cell(1)} {row.cell(4) or row.cell(3)}", unit, intervals


def _readings(days: list[_Day]) -> Iterator[Reading]:
    for day in days:
        line, date, cells = day.row.line, date_of(whole(day.row.cell(1))), day.row.cells[2:]
        flag = next((index for index, cell in enumerate(cells) if _QUALITY.fullmatch(cell)), None)
        values = cells[:flag]
        while flag is None and values and not values[-1] and len(values) != day.intervals:
            values.pop()  # A spreadsheet pads every row to the widest.
        if len(values) not in ([day.intervals] if day.intervals else [24, 48, 96, 288]):
            yield Reading(line, date, f"{date} 24:00", f"{len(values)} of {day.intervals or '?'} values")
            continue
        all_null = flag is not None and cells[flag].upper() == "N"
        edges = [f"{date} {clock_text(edge * DAY_S / len(values))}" for edge in range(len(values) + 1)]
        for number, value in enumerate(values, 1):
            null = all_null or (day.null and any(number in part for part in day.null))
            yield Reading(line, edges[number - 1], edges[number], "quality N" if null else value)
