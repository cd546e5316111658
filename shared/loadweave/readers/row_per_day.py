"""Tables with a row per day and a column per time of day, such as Ausgrid's."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from loadweave.horizon import DAY_S
from loadweave.readers.frame import Frame
from loadweave.readers.side_columns import stated_unit, unit_columns
from loadweave.readers.stamps import clock_range, clock_s, clock_text, date_of
from loadweave.readers.table import Column, Conventions, Reading, StatedUnit, Table

_AUSGRID = Conventions(timezone="Australia/Sydney", day_first=True, sums_repeated_hour=True)


def has_row_per_day(frame: Frame) -> bool:
    return len(set(_clocks_s(frame).values())) >= 12


def read_row_per_day(frame: Frame, separator: str) -> Table:
    is_ausgrid = bool(frame.columns_headed(["consumptioncategory"]))
    clocks_s = _clocks_s(frame)
    times_s = list(clocks_s.values())
    step_s = min(later - earlier for earlier, later in pairwise(sorted(set(times_s))))
    # Headings end their intervals if midnight closes the day's columns, and so does not open them.
    back_s = step_s if is_ausgrid or (times_s[-1] % DAY_S == 0 and times_s[0] < times_s[1]) else 0
    starts_s = sorted(((time - back_s) % DAY_S, index) for index, time in clocks_s.items())
    intervals = [(index, clock_text(start), clock_text(start + step_s)) for start, index in starts_s]
    days = [date_of(cell) for cell in frame.cells(frame.dates[0])]

    def readings(positions: list[int]) -> Iterator[Reading]:
        for position in positions:
            row, day = frame.rows[position], days[position]
            for index, start, end in intervals:
                yield Reading(row.line, f"{day} {start}", f"{day} {end}", row.cell(index))

    if is_ausgrid:
        labels = frame.columns_headed(["customer", "consumptioncategory"])
    else:
        others = set(range(len(frame.headings))) - {*clocks_s, *frame.dates}
        labels = frame.label_columns(days, sorted(others))
    sides = list(unit_columns(frame, list(clocks_s)).values())

    def unit(positions: list[int]) -> StatedUnit:
        stated = {stated_unit(frame.rows[position].cell(side)) for position in positions for side in sides}
        return "kwh" if is_ausgrid else stated.pop() if len(stated) == 1 else None

    columns = [
        Column(label or "values", unit(positions), partial(readings, positions))
        for label, positions in frame.series(labels, {}).items()
    ]
    return Table(columns, _AUSGRID if is_ausgrid else Conventions(), separator)


def _clocks_s(frame: Frame) -> dict[int, float]:
    """The time of day that heads each column that has one."""
    clocks = {index: clock_range(heading) for index, heading in enumerate(frame.headings)}
    return {index: clock_s(clock[0]) for index, clock in clocks.items() if clock and clock_s(clock[0]) >= 0}
