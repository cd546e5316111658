"""What every layout is read into: columns of readings, still as text, and what the file says of them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from loadweave.errors import InputError
from loadweave.limits import MAX_SERIES_COLUMNS, MAX_SERIES_FILE_CELLS
from loadweave.series_files import Edge, Unit

StatedUnit = Unit | Literal["other"] | None
"""None where the file does not say; "other" for rain, wind, reactive energy and the like."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Reading(NamedTuple):
    line: int
    time: str
    end: str
    """Empty where the file gives one time a row."""
    value: str
    period: int = 0
    """Where a day's periods are numbered: which one, from 1. `time` is then the day."""


@dataclass(frozen=True)
class Conventions:
    """What a file, or its publisher, has settled."""

    timezone: str | None = None
    stamps: Edge | None = None
    day_first: bool = False
    whole_hours: bool = False
    """A stamp anywhere in an hour stands for that hour."""
    sums_repeated_hour: bool = False
    """When the clock goes back, one reading holds the energy of both showings of its time."""
    main_columns: tuple[str, ...] = ()
    """The columns to read if none is named, best first."""
    exact_ends: bool = False
    """Ends are Unix times, with none of the slips of those that people format."""
    any_year: bool = False
    """A typical year, on standard time."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    unit: StatedUnit
    readings: Callable[[], Iterable[Reading]]
    empty: bool = False
    heading: str = ""
    """Shared by the series of one column, which labels tell apart."""
    step_minutes: float | None = None
    """How long each value lasts, if the file says."""
    conventions: Conventions | None = None
    """In place of the table's, in a file of several tables."""


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    conventions: Conventions
    separator: str = ","
    """Empty for a workbook."""


def words(text: str) -> list[str]:
    """The words of a name in lower case, whether spaces, marks or capitals part them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return re.findall(r"[^\W_]+", spaced.casefold())


def squash(text: str) -> str:
    """A name without its case, spaces and marks, for comparing."""
    return "".join(words(text))


def unaccented(text: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


def whole(cell: str) -> str:
    """A code or a date that a program saved as a decimal number, such as 300.0, as it was."""
    is_decimal = re.fullmatch(r"\d{1,9}([.,]\d+)?([eE]\+?0?\d)?", cell)
    return str(round(float(cell.replace(",", ".")))) if is_decimal else cell


def option(name: str) -> str:
    """An option as a scenario spells it, and as the command does."""
    return f'"{name}" (--{name.replace("_", "-")})'


def check_cell_count(count: int) -> None:
    if count > MAX_SERIES_FILE_CELLS:
        raise InputError(f"has more than {MAX_SERIES_FILE_CELLS:,} cells; cut it to what the run needs")


def check_series_count(count: int) -> None:
    if count > MAX_SERIES_COLUMNS:
        raise InputError(f"holds more than {MAX_SERIES_COLUMNS:,} series; cut it to what the run needs")


def listing(names: Sequence[str], most: int = 20) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(name[:80]) for name in names[:most]) + rest
