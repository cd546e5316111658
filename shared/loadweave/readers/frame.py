"""Finds the table in a sheet: its headings, its rows and their times, among titles and footers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from loadweave.errors import InputError
from loadweave.readers.numbers import is_number
from loadweave.readers.stamps import clock_range, date_of, has_offset, is_counted_time, is_stamp, split_range
from loadweave.readers.table import Row, listing, option, squash, words
from loadweave.readers.units import unit_in
from loadweave.readers.zones import zone_in

_SAMPLE_ROWS = 300
_TIME_WORDS = re.compile(
    r"time|date|datum|zeit|fecha|stamp|period|interval|epoch|unix|^(?:start|end|from|to|ts)$"
)
_END_WORDS = {"end", "ending", "ended", "to", "until", "till", "bis", "ende", "fin", "slut", "tot", "he"}
_START_WORDS = {"start", "starting", "from", "begin", "beginning", "von", "anfang", "beginn", "début", "van"}
_HOUR_HEADINGS = {"hour", "hr", "hourending", "he", "stunde", "hora", "heure", "ora", "uur"}
_ID_WORDS = {"id", "customer", "nmi", "mpan", "meter", "site", "household", "home", "channel", "index"}


class NoTableError(InputError):
    """The sheet has no table of times, so another sheet may be the one."""


@dataclass
class Frame:
    titles: list[Row]
    headings: list[str]
    rows: list[Row]
    dates: list[int]
    """The columns that hold dates."""

    def cells(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.rows]

    def mostly(self, index: int, test: Callable[[str], object]) -> bool:
        sample = [cell for row in self.rows[:_SAMPLE_ROWS] if (cell := row.cell(index))]
        return sum(map(bool, map(test, sample))) > len(sample) / 2

    @cached_property
    def clocks(self) -> list[int]:
        """The columns that hold a time of day."""
        return [
            index
            for index, heading in enumerate(self.headings)
            if self.mostly(index, str.isdigit if squash(heading) in _HOUR_HEADINGS else clock_range)
            or (squash(heading) in _HOUR_HEADINGS and self.mostly(index, clock_range))
        ]

    def is_identifier(self, index: int) -> bool:
        found = words(self.headings[index])
        return bool(found) and found[-1] in _ID_WORDS and self.mostly(index, str.isalnum)

    def series(self, times: Sequence[str], among: Sequence[int]) -> dict[str, list[int]]:
        """The rows of each series by its label, where text columns tell apart rows of the same time."""
        keys, labels = list(times), [""] * len(times)
        for index in among:
            if len(set(keys)) > 0.9 * len(keys):  # A clock change repeats a few times anyway.
                break
            cells = self.cells(index)
            finer = [f"{key}\n{cell}" for key, cell in zip(keys, cells, strict=True)]
            is_label = self.is_identifier(index) or not any(map(is_number, set(cells)))
            if is_label and len(set(finer)) > len(set(keys)) and len(set(cells)) < len(cells):
                keys = finer
                labels = [f"{label} {cell}".strip() for label, cell in zip(labels, cells, strict=True)]
        groups: dict[str, list[int]] = {}
        for position, label in enumerate(labels):
            groups.setdefault(label, []).append(position)
        return groups


def find_frame(rows: list[Row]) -> Frame:
    is_time, dates = _date_columns(rows[:_SAMPLE_ROWS])
    dated = [is_time(row.cell(dates[0])) for row in rows]
    # Titles may hold dates too, but not in two rows running with a number beside them.
    solid = (
        position
        for position, row in enumerate(rows)
        if all(dated[position : position + 2]) and _has_number(row, dates)
    )
    first = next(solid, dated.index(True))
    while first and (dated[first - 1] or _is_mistyped(rows[first - 1].cell(dates[0]))):
        first -= 1
    body = [row for row, has_date in zip(rows[first:], dated[first:], strict=True) if has_date]
    titles, headings = _headings(rows[:first], dates[0])

    return Frame(titles, headings, body, dates)


def _date_columns(sample: list[Row]) -> tuple[Callable[[str], bool], list[int]]:
    """How dates are written, and in which columns, the fullest first."""
    # A plain number is a time only under a heading that says so.
    headed = {
        index
        for row in sample[:30]
        for index, cell in enumerate(row.cells)
        if _TIME_WORDS.search(cell.lower()) and not unit_in(cell)
    }
    stamps: Counter[int] = Counter()
    counted: Counter[int] = Counter()
    for row in sample:
        stamps.update(index for index, cell in enumerate(row.cells) if is_stamp(cell))
        counted.update(index for index in sorted(headed) if is_counted_time(row.cell(index)))
    if not stamps and not counted:
        raise NoTableError(
            "has no rows with a date; it needs a column of times such as 2026-01-15 13:00. "
            'For a profile by time of day alone, use {"daily": [...]}'
        )
    found = stamps | counted
    most = max(found.values())
    is_time = (lambda cell: is_stamp(cell) or is_counted_time(cell)) if counted else is_stamp
    return is_time, [index for index, count in found.most_common() if count > most / 2]


def _has_number(row: Row, dates: list[int]) -> bool:
    return any(is_number(cell) for index, cell in enumerate(row.cells) if index not in dates)


def _is_mistyped(cell: str) -> bool:
    return bool(re.match(r"\d+[-/.]\d", cell))


def _headings(above: list[Row], date_column: int) -> tuple[list[Row], list[str]]:
    """The titles, and the headings joined with a row of units if one follows them."""
    # A rule or a note may lie between the headings and the rows.
    while above and (len(above[-1].cells) == 1 or not re.search(r"\w", "".join(above[-1].cells))):
        above = above[:-1]
    if not above:
        return [], []
    last = above[-1]
    if len(above) > 1 and not _TIME_WORDS.search(last.cell(date_column).lower()):
        names = above[-2]
        if any(map(unit_in, last.cells)) and names.cell(date_column) and sum(map(bool, names.cells)) > 1:
            pairs = zip_longest(names.cells, last.cells, fillvalue="")
            return above[:-2], [f"{name} ({unit.strip('[]()')})" if unit else name for name, unit in pairs]
    return above[:-1], last.cells


def edge_named_by(heading: str) -> str | None:
    """Whether a heading says that its times start their intervals, or end them."""
    found = set(words(heading))
    starts, ends = found & _START_WORDS, found & _END_WORDS
    joined = re.search(r"(start|end)(?:time|date)|(?:interval|period)(start|end)", squash(heading))
    return "start" if starts else "end" if ends else joined and (joined[1] or joined[2])


def row_times(frame: Frame, time_column: str | None) -> tuple[str, list[tuple[str, str]]]:
    """The heading over the rows' times, and each row's time with its end or ""."""
    start, end = _start_and_end(frame, frame.dates, time_column)
    days = frame.cells(start)
    heading = frame.headings[start]
    # A spreadsheet may write a date with a midnight that means nothing.
    timed = any(re.search("[1-9]", day.partition(date_of(day))[2][:9]) for day in set(days))
    if timed or not frame.clocks:
        if end is None:
            return heading, [split_range(day) for day in days]
        return heading, list(zip(days, frame.cells(end), strict=True))
    clock, end_clock = _start_and_end(frame, frame.clocks, time_column)
    times = []
    for day, row in zip(map(date_of, days), frame.rows, strict=True):
        opens, closes = clock_range(row.cell(clock)) or (f"{row.cell(clock)}:00", "")
        closes = closes if end_clock is None else row.cell(end_clock)
        times.append((f"{day} {opens}", closes and f"{day} {closes}"))
    return f"{heading} {frame.headings[clock]}", times


def _start_and_end(frame: Frame, columns: list[int], wanted: str | None) -> tuple[int, int | None]:
    """Among columns of times, the one that places the rows, and the one that ends them if there is one."""
    edges = {index: edge_named_by(frame.headings[index]) for index in columns}
    ends = [index for index in columns if edges[index] == "end"]
    if named := [index for index in columns if wanted and squash(frame.headings[index]) == squash(wanted)]:
        return named[0], None
    starts = [index for index in columns if edges[index] == "start"]
    starts = starts or [index for index in columns if index not in ends] or ends
    if len(starts) > 1:
        # A date of export is the same in every row, and a time with a zone beats the same time without.
        variety = {index: len(set(frame.cells(index))) for index in starts}
        starts = [index for index in starts if variety[index] > max(variety.values()) * 0.9]
        starts = [index for index in starts if _has_zone(frame, index)] or starts
    if len(starts) > 1 and any(frame.cells(index) != frame.cells(starts[0]) for index in starts):
        names = listing([frame.headings[index] for index in starts])
        raise InputError(f"has several columns of times: {names}; name one with {option('time_column')}")
    ends = [end for end in ends if end != starts[0] and _zone(frame, end) in (None, _zone(frame, starts[0]))]
    return starts[0], ends[0] if len(ends) == 1 else None


def _zone(frame: Frame, index: int) -> str | None:
    return zone_in(frame.headings[index])


def _has_zone(frame: Frame, index: int) -> bool:
    return bool(_zone(frame, index)) or frame.mostly(index, has_offset)
