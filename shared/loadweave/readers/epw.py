"""EnergyPlus weather files: a typical year on standard time, whose hour 1 is 00:00 to 01:00."""

from collections.abc import Iterator

from loadweave.errors import InputError
from loadweave.readers.numbers import is_number, parse_numbers
from loadweave.readers.stamps import clock_text
from loadweave.readers.table import Column, Conventions, Reading, Row, Table, squash, whole
from loadweave.readers.typical import REFERENCE_YEAR
from loadweave.readers.zones import offset_name

_ZONE, _DRY_BULB = 8, 6  # Fields of the LOCATION row, and of a row of data.
_MISSING = ("99.9", "99,9")


def is_epw(rows: list[Row]) -> bool:
    return {"location", "dataperiods"} <= {squash(row.cell(0)) for row in rows[:30]}


def read_epw(rows: list[Row], separator: str) -> Table:
    header = {squash(row.cell(0)): row for row in rows[:30]}
    location, periods = header["location"], header["dataperiods"]
    zone = Reading(location.line, "", "", location.cell(_ZONE))
    (offset_h,) = parse_numbers([zone], separator, None).values
    if not abs(offset_h) <= 14:
        raise InputError(f"line {location.line}: its ninth field must be the hours from UTC, such as -5.0")
    per_hour = whole(periods.cell(2))
    if not per_hour.isdecimal() or not 0 < int(per_hour) <= 60:
        raise InputError(f"line {periods.line}: its third field must be the rows an hour, such as 1")
    step_s = 3600 // int(per_hour)

    def readings() -> Iterator[Reading]:
        for row in rows:
            month, day, hour, minute = parts = [whole(row.cell(index)) for index in range(1, 5)]
            if is_number(row.cell(0)) and all(part.isdecimal() and len(part) < 3 for part in parts):
                end_s = int(hour) * 3600 if step_s == 3600 else (int(hour) - 1) * 3600 + int(minute) * 60
                start, end = (
                    f"{REFERENCE_YEAR}-{month}-{day} {clock_text(s)}" for s in (end_s - step_s, end_s)
                )
                value = row.cell(_DRY_BULB)
                yield Reading(row.line, start, end, f"{value}, for missing" if value in _MISSING else value)

    conventions = Conventions(timezone=offset_name(round(offset_h * 3600)), any_year=True)
    return Table([Column("Dry bulb temperature", "c", readings)], conventions, separator)
