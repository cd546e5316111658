"""Which of a table's columns say when each row starts and ends."""

import re

from loadweave.errors import InputError
from loadweave.readers.frame import Frame
from loadweave.readers.stamps import clock_range, date_of, has_offset, has_time_of_day, split_range
from loadweave.readers.table import listing, option, squash, words
from loadweave.readers.zones import zone_in
from loadweave.series_files import Edge

_END_WORDS = {"end", "ending", "ended", "to", "until", "till", "bis", "ende", "fin", "slut", "tot", "he"}
_START_WORDS = {"start", "starting", "from", "begin", "beginning", "von", "anfang", "beginn", "début", "van"}


def edge_named_by(heading: str) -> Edge | None:
    """Whether a heading says that its times start their intervals, or end them."""
    found, joined = set(words(heading)), squash(heading)
    if found & _START_WORDS or re.search("start(time|date)|(interval|period)start", joined):
        return "start"
    if found & _END_WORDS or re.search("^end(time|date)|(interval|period|hour)end", joined):
        return "end"
    return None


def row_times(frame: Frame, time_column: str | None) -> tuple[str, list[tuple[str, str]]]:
    """The heading over the rows' times, and each row's time with its end or ""."""
    start, end = _start_and_end(frame, frame.dates, time_column)
    days = frame.cells(start)
    heading = frame.headings[start]
    if not frame.clocks or any(map(has_time_of_day, set(days))):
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
