"""Tables with a row per day and a column per time of day, such as Ausgrid's."""

from collections.abc import Iterator
from functools import partial

from loadweave.horizon import DAY_S
from loadweave.readers.frame import Frame
from loadweave.readers.stamps import clock_range, clock_s, clock_text, date_of
from loadweave.readers.table import Column, Conventions, Reading, Table, squash

_AUSGRID_ZONE = "Australia/Sydney"


def has_row_per_day(frame: Frame) -> bool:
    return len(_starts_s(frame)) >= 12


def read_row_per_day(frame: Frame, separator: str) -> Table:
    squashed = [squash(heading) for heading in frame.headings]
    is_ausgrid = "consumptioncategory" in squashed
    starts_s = _starts_s(frame)
    step_s = DAY_S / len(starts_s)
    if _headings_end_intervals(list(starts_s.values())) or is_ausgrid:
        starts_s = {index: (time - step_s) % DAY_S for index, time in starts_s.items()}
    in_order = sorted(starts_s, key=starts_s.__getitem__)
    days = [date_of(cell) for cell in frame.cells(frame.dates[0])]

    def readings(positions: list[int]) -> Iterator[Reading]:
        for position in positions:
            row = frame.rows[position]
            for index in in_order:
                yield Reading(
                    row.line, f"{days[position]} {clock_text(starts_s[index])}", "", row.cell(index)
                )

    if is_ausgrid:
        labels = [squashed.index(name) for name in ("customer", "consumptioncategory") if name in squashed]
        groups: dict[str, list[int]] = {}
        for position, row in enumerate(frame.rows):
            groups.setdefault(" ".join(map(row.cell, labels)), []).append(position)
        columns = [Column(label, "kwh", partial(readings, rows)) for label, rows in groups.items()]
        conventions = Conventions(
            timezone=_AUSGRID_ZONE, stamps="start", day_first=True, sums_repeated_hour=True
        )
        return Table(columns, conventions, separator)
    others = [index for index in range(len(squashed)) if index not in starts_s and index not in frame.dates]
    groups = frame.series(days, others)
    columns = [Column(label or "values", None, partial(readings, rows)) for label, rows in groups.items()]
    return Table(columns, Conventions(stamps="start"), separator)


def _starts_s(frame: Frame) -> dict[int, float]:
    """The time of day that heads each column that has one."""
    clocks = {index: clock_range(heading) for index, heading in enumerate(frame.headings)}
    return {index: clock_s(clock[0]) for index, clock in clocks.items() if clock and clock_s(clock[0]) >= 0}


def _headings_end_intervals(times_s: list[float]) -> bool:
    """Whether midnight closes the day's columns, and so does not open them."""
    return times_s[-1] % DAY_S == 0 and times_s[0] < times_s[1]
