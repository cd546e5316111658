"""Columns that describe another's values: their unit, and how long each lasts."""

from collections.abc import Callable, Sequence

from loadweave.readers.frame import Frame
from loadweave.readers.numbers import is_number
from loadweave.readers.stamps import duration_minutes
from loadweave.readers.table import StatedUnit, squash
from loadweave.readers.units import unit_alone, unit_in

_UNIT_HEADINGS = {"unit", "units", "uom", "unitofmeasure", "einheit", "eenheid", "unité", "unidad", "enhet"}
_MONEY_HEADINGS = {"cost", "costs", "charge", "kosten"}


def unit_columns(frame: Frame, values: Sequence[int]) -> dict[int, int]:
    """For each column of values that has one: the column of its units."""
    headed = [index for index, heading in enumerate(frame.headings) if squash(heading) in _UNIT_HEADINGS]
    sides = {index for index in headed if any(map(unit_alone, set(frame.cells(index))))}
    # A lone letter, such as W for a weekend, is a unit only under a heading that says so.
    sides |= {index for index in _holding(frame, unit_alone) if frame.mostly(index, lambda cell: cell[1:])}
    named = {index: frame.headings[index] for index in values}
    bare = [
        index for index, name in named.items() if not unit_in(name) and squash(name) not in _MONEY_HEADINGS
    ]
    return _described(bare, sorted(sides))


def stated_unit(cell: str) -> StatedUnit:
    """In a column of units."""
    return unit_alone(cell) or ("other" if any(map(str.isalnum, cell)) else None)


def duration_columns(frame: Frame, values: Sequence[int]) -> dict[int, int]:
    sides = _holding(frame, duration_minutes)
    return dict.fromkeys(values, sides[0]) if len(sides) == 1 else _described(values, sides)


def _holding(frame: Frame, test: Callable[[str], object]) -> list[int]:
    found = []
    for index in range(len(frame.headings)):
        cells = {row.cell(index) for row in frame.rows[:300]}
        worded = [cell for cell in cells if any(map(str.isalnum, cell))]
        if worded and all(test(cell) and not is_number(cell) for cell in worded):
            found.append(index)
    return found


def _described(values: Sequence[int], sides: Sequence[int]) -> dict[int, int]:
    """A side column describes the nearest values to its left, or else to its right."""
    described: dict[int, int] = {}
    for side in sides:
        left = [index for index in values if index < side and index not in described][-1:]
        right = [index for index in values if index > side][:1]
        described |= dict.fromkeys(left or right, side)
    return described
