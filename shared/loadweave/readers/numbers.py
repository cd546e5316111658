"""Numbers as people write them: decimal commas, thousands marks, and a unit beside each."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loadweave.errors import InputError
from loadweave.model import Floats
from loadweave.readers.table import Reading, option
from loadweave.readers.units import CURRENCY, unit_in

_NUMBER = re.compile(
    rf"(?P<sign>[-+–]?)(?:(?:{CURRENCY}) ?)?(?P<late_sign>-?)"
    r"(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d{1,3}(?:,\d{3})+\.\d+|\d{1,3}(?:\.\d{3})+,\d+"
    r"|\d{1,3}(?:,\d{3}){2,}|\d{1,3}(?:\.\d{3}){2,}|\d+[.,]?\d*|[.,]\d+)"
    r"(?P<exponent>e[-+]?\d{1,3})? ?(?P<suffix>[^\d.,:\s-]\D{0,20})?",
    re.IGNORECASE,
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MARKS = {"point": ".", "comma": ","}


class Numbers(NamedTuple):
    values: Floats
    """NaN where a cell holds no number."""
    units: set[str]
    """The units typed beside the numbers."""


def is_number(cell: str) -> bool:
    return _match(cell) is not None


def parse_numbers(readings: Sequence[Reading], separator: str, decimal: str | None) -> Numbers:
    cells = {reading.value for reading in readings}
    matches = {cell: match for cell in cells if (match := _match(cell))}
    marks = {cell: _decimal_mark(match) for cell, match in matches.items()}
    doubt = next((reading for reading in readings if marks.get(reading.value, "") is None), None)
    usual = _MARKS[decimal] if decimal else _usual_mark(marks, separator, doubt) if doubt else ""
    values = {cell: _value(match, marks[cell] or usual) for cell, match in matches.items()}
    suffixes = {match["suffix"] for match in matches.values() if match["suffix"]}
    return Numbers(
        np.array([values.get(reading.value, np.nan) for reading in readings]),
        {unit for suffix in suffixes if (unit := unit_in(suffix))},
    )


def _match(cell: str) -> re.Match[str] | None:
    if cell.endswith((")", "-")):  # Accounts write a negative as (5) or 5-.
        cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)
    match = _NUMBER.fullmatch(cell) if len(cell) < 60 else None
    suffix = match and match["suffix"]
    return None if suffix and not (unit_in(suffix) or re.fullmatch(CURRENCY, suffix.lower())) else match


def _decimal_mark(number: re.Match[str]) -> str | None:
    """The decimal mark that a number shows: "" if it needs none, and None if it reads either way."""
    if _EITHER_WAY.fullmatch(number["digits"]) and not number["exponent"]:
        return None
    marks = re.findall("[.,]", number["digits"])
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1] if marks else ""


def _usual_mark(marks: dict[str, str | None], separator: str, doubt: Reading) -> str:
    """The mark of numbers such as 1,234: that of the column's other numbers, or else the separator's."""
    shown = {mark for mark in marks.values() if mark}
    if len(shown) == 1:
        return shown.pop()
    expected = "," if separator == ";" else "."
    # 987 beside 1,234 suggests thousands.
    hundreds = separator not in (",", "") and any(re.fullmatch(r"-?\d{3}", cell) for cell in marks)
    if not shown and not hundreds and all(expected in cell for cell, mark in marks.items() if mark is None):
        return expected
    raise InputError(
        f"line {doubt.line}: the mark in {doubt.value!r} may be a decimal mark or a thousands mark; "
        f"set {option('decimal')} to the file's decimal mark, point or comma"
    )


def _value(number: re.Match[str], mark: str) -> float:
    digits = "".join(
        "." if char == mark else char for char in number["digits"] if char.isdigit() or char == mark
    )
    value = float(digits + (number["exponent"] or ""))
    negative = number["late_sign"] or number["sign"] in ("-", "–")
    return np.nan if value > 1e100 else -value if negative else value
