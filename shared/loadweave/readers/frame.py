"""Finds the table in a sheet: its headings, its rows and their times, among titles and footers."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import zip_longest

from loadweave.errors import InputError
from loadweave.readers.numbers import is_number
from loadweave.readers.stamps import clock_range, is_counted_time, is_stamp
from loadweave.readers.table import Row, check_cell_count, check_series_count, squash, words
from loadweave.readers.units import quantity_hinted_by, unit_in

_SAMPLE_ROWS = 300
_TIME_WORDS = re.compile(
    r"time|date|datum|zeit|fecha|stamp|period|interval|epoch|unix|^hour.|^(?:start|end|from|to|ts)$"
)
_HOUR_HEADINGS = {"hour", "hr", "hourending", "he", "stunde", "hora", "heure", "ora", "uur"}
_ID_WORDS = {"id", "customer", "nmi", "mpan", "meter", "site", "household", "home", "channel", "index"}
# Unlike "home" or "meter", these never head a measurement.
_SURE_ID = re.compile(r"(?:^| )(?:id|ean|nmi|mpan|mprn|cups|serial|code|nr|zählpunkt)$|. number$")


class NoTableError(InputError):
    """The sheet has no table of times, so another sheet may be the one."""


@dataclass
class Frame:
    titles: list[Row]
    headings: list[str]
    rows: list[Row]
    dates: list[int]
    """The columns that hold dates."""
    name: str = ""
    """Its place in a JSON file."""
    blocks: list[str] = field(default_factory=list)
    """Each row's block, where blocks give other values for the same times."""
    any_year: bool = False
    """Its times had no year."""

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
        may_be = bool(found) and found[-1] in _ID_WORDS and self.mostly(index, str.isalnum)
        return may_be or self.is_surely_identifier(index)

    def is_surely_identifier(self, index: int) -> bool:
        """By its heading, or as one long number in every row."""
        if _SURE_ID.search(" ".join(words(self.headings[index]))):
            return True
        cells = {row.cell(index) for row in self.rows[:_SAMPLE_ROWS]}
        return len(cells) == 1 and len(self.rows) > 1 and bool(re.fullmatch(r"\d{8,}", cells.pop()))

    def time_texts(self) -> list[str]:
        timing = self.dates + self.clocks
        return [" ".join(map(row.cell, timing)) for row in self.rows]

    def columns_headed(self, names: Sequence[str]) -> list[int]:
        squashed = [squash(heading) for heading in self.headings]
        return [squashed.index(name) for name in names if name in squashed]

    def label_columns(self, times: Sequence[str], among: Sequence[int]) -> list[int]:
        """The columns, such as a region or a meter, that tell apart rows of the same time."""
        labels, keys = self._labels_beside(list(times), among)
        if self.blocks and _repeats(keys):
            return self._labels_beside([f"{t} {b}" for t, b in zip(times, self.blocks, strict=True)], among)[
                0
            ]
        return labels

    def _labels_beside(self, keys: list[str], among: Sequence[int]) -> tuple[list[int], list[str]]:
        labels = []
        for index in among:
            if not _repeats(keys):
                break
            cells = self.cells(index)
            finer = [f"{key}\n{cell}" for key, cell in zip(keys, cells, strict=True)]
            is_label = self.is_identifier(index) or not any(map(is_number, set(cells)))
            if is_label and len(set(finer)) > len(set(keys)) and len(set(cells)) < len(cells):
                keys = finer
                labels.append(index)
        return labels, keys

    def series(self, labels: Sequence[int], renamed: Mapping[str, str]) -> dict[str, list[int]]:
        """The positions of each series' rows, by its label. Labels that differ only in case are one."""
        names: dict[str, str] = {}
        groups: dict[str, list[int]] = {}
        plain = cache(squash)
        for position, row in enumerate(self.rows):
            label = " ".join(renamed.get(plain(cell), cell) for cell in map(row.cell, labels))
            groups.setdefault(names.setdefault(plain(label), label), []).append(position)
        return self._by_block(groups) if self.blocks else groups

    def _by_block(self, groups: dict[str, list[int]]) -> dict[str, list[int]]:
        times, finer = self.time_texts(), dict[str, list[int]]()
        for label, positions in groups.items():
            apart = _repeats([times[position] for position in positions])
            for position in positions:
                name = f"{label} {self.blocks[position]}".strip() if apart else label
                finer.setdefault(name, []).append(position)
        return finer


def _repeats(keys: Sequence[str]) -> bool:
    return len(set(keys)) <= 0.9 * len(keys)  # A clock change repeats a few times anyway.


def names_times(heading: str) -> bool:
    return bool(_TIME_WORDS.search(heading.lower())) and not unit_in(heading)


def find_frame(rows: list[Row]) -> Frame:
    is_time, dates = _date_columns(rows[:_SAMPLE_ROWS])
    dated = [is_time(row.cell(dates[0])) for row in rows]

    def opens_the_table(position: int) -> bool:
        """A title may hold a date too, but has neither a heading of times above it nor a date below."""
        above = rows[position - 1].cell(dates[0]).lower() if position else ""
        in_a_column = all(dated[position + 1 : position + 2]) or bool(_TIME_WORDS.search(above))
        return dated[position] and in_a_column and _has_number(rows[position], dates)

    first = next(filter(opens_the_table, range(len(rows))), dated.index(True))
    while first and (dated[first - 1] or _is_mistyped(rows[first - 1].cell(dates[0]))):
        first -= 1
    body = [row for row, has_date in zip(rows[first:], dated[first:], strict=True) if has_date]
    titles, headings = headings_above(rows[:first], dates[0])
    width = max(len(headings), *(len(row.cells) for row in body))
    check_series_count(width)
    check_cell_count(width * len(body))
    return Frame(titles, headings, body, [index for index in dates if index < width])


def _date_columns(sample: list[Row]) -> tuple[Callable[[str], bool], list[int]]:
    """How dates are written, and in which columns, the fullest first."""
    # A plain number is a time only under a heading that says so, or in a first column that has none.
    headed = {
        index
        for row in sample[:30]
        for index, cell in enumerate(row.cells)
        if names_times(cell) or (index == 0 and not cell)
    }
    stamps: Counter[int] = Counter()
    counted: Counter[int] = Counter()
    for row in sample:
        stamps.update(index for index, cell in enumerate(row.cells) if is_stamp(cell))
        counted.update(
            index for index, cell in enumerate(row.cells) if index in headed and is_counted_time(cell)
        )
    if not stamps and not counted:
        raise NoTableError(
            "has no rows with a date; it needs a column of times such as 2026-01-15 13:00. "
            'For a profile by time of day alone, use {"daily": [...]}'
        )
    spelt = max(stamps.values(), default=0) >= max(counted.values(), default=0)
    is_time, found = (is_stamp, stamps) if spelt else (is_counted_time, counted)
    most = max(found.values())
    return is_time, [index for index, count in found.most_common() if count > most / 2]


def _has_number(row: Row, dates: list[int]) -> bool:
    return any(is_number(cell) for index, cell in enumerate(row.cells) if index not in dates)


def _is_mistyped(cell: str) -> bool:
    return bool(re.match(r"\d+[-/.]\d", cell))


def headings_above(above: list[Row], date_column: int) -> tuple[list[Row], list[str]]:
    """The titles, and the headings joined with a row of units if one follows them."""
    # A rule or a note may lie between the headings and the rows.
    while above and (len(above[-1].cells) == 1 or not re.search(r"\w", "".join(above[-1].cells))):
        above.pop()
    if not above:
        return [], []
    names, last = above[-2:][0], above[-1]
    has_names = names is not last and names.cell(date_column) and sum(map(bool, names.cells)) > 1
    if has_names and _is_row_of_units(last, date_column):
        pairs = zip_longest(names.cells, last.cells, fillvalue="")
        return above[:-2], [f"{name} ({unit.strip('[]()')})" if unit else name for name, unit in pairs]
    return above[:-1], last.cells


def _is_row_of_units(row: Row, date_column: int) -> bool:
    has_name = any(re.search(r"\w ?[(\[]", cell) or quantity_hinted_by(cell) for cell in row.cells)
    return (
        any(map(unit_in, row.cells))
        and not has_name
        and not _TIME_WORDS.search(row.cell(date_column).lower())
    )
