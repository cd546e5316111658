"""Several series as one: their sum, registers that take turns, and the same figures given twice."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from loadweave.errors import InputError
from loadweave.model import Floats
from loadweave.readers.table import Column, listing, option, squash, words
from loadweave.readers.timeline import Timeline

_MOST_REGISTERS = 8
_ROUNDING = 0.002  # Of the largest value: what is lost by writing cents with two decimals.


def summed(parts: Mapping[Column, Timeline]) -> Timeline:
    """Series that take turns fill each other's gaps. Otherwise a gap in one is a gap in the sum."""
    first, *others = parts.values()
    if not others:
        return first
    if first.quantity == "c" or any(other.quantity != first.quantity for other in others):
        names = listing([column.name for column in parts])
        raise InputError(f"{names} cannot be summed; name only prices, or only power and energy")
    cuts = _cuts(list(parts.values()))
    middles = (cuts[:-1] + cuts[1:]) / 2
    layers: list[Floats] = []
    lines, faults, conflicts = np.zeros(len(middles), dtype=int), {}, set()
    for column, part in parts.items():
        rows, values = part.at(middles)
        inside = (rows >= 0) & (middles < part.ends[rows])
        lines = np.where(inside, part.lines[rows], lines)
        for at in np.flatnonzero(inside & np.isnan(values)).tolist():
            if at not in conflicts:
                faults[at] = f"in {column.name!r}, {part.faults[rows[at]]}"
            if rows[at] in part.conflicts:
                conflicts.add(at)
        if (layer := next((layer for layer in layers if np.isnan(layer + values).all()), None)) is None:
            layers.append(values)
        else:
            np.copyto(layer, values, where=~np.isnan(values))
    total = np.sum(layers, axis=0)
    total[list(conflicts)] = np.nan
    faults = {
        at: faults.get(at, "one of the series has no row") for at in np.flatnonzero(np.isnan(total)).tolist()
    }
    return replace(
        first,
        starts=cuts[:-1],
        ends=cuts[1:],
        values=total,
        lines=lines,
        faults=faults,
        conflicts=frozenset(conflicts),
    )


def _cuts(parts: list[Timeline]) -> Floats:
    return np.unique(np.concatenate([edges for part in parts for edges in (part.starts, part.ends)]))


def may_be_one(rivals: list[Column]) -> bool:
    """Whether it is worth reading them to see."""
    if len(rivals) > _MOST_REGISTERS:
        return False
    if _are_registers(rivals):
        return _take_turns(rivals)
    stems = sorted(squash(re.sub(r" column \d+$", "", column.name)) for column in rivals)
    return all(column.unit for column in rivals) and all(stem.startswith(stems[0]) for stem in stems)


def as_one(rivals: dict[Column, Timeline]) -> dict[Column, Timeline]:
    """All of them if they take turns, the finest if they say the same, and otherwise none."""
    if not rivals or _are_registers(list(rivals)):
        return rivals
    finest = max(rivals, key=lambda column: _detail(rivals[column].values))
    return {finest: rivals[finest]} if all(_agree(rivals[finest], each) for each in rivals.values()) else {}


def _detail(values: Floats) -> tuple[int, int]:
    """How many values there are, and how many digits they have."""
    known = values[~np.isnan(values)]
    return len(known), sum(len(f"{value:.9g}") for value in known[:1000])


def _are_registers(columns: list[Column]) -> bool:
    return bool(columns[0].heading) and len({(column.heading, column.unit) for column in columns}) == 1


def _take_turns(columns: list[Column]) -> bool:
    times = [{reading.time for reading in column.readings()} for column in columns]
    return sum(map(len, times)) == len(set().union(*times))


def _agree(fine: Timeline, coarse: Timeline) -> bool:
    """Whether the one's means over the other's intervals are the other's values, but for rounding."""
    if fine.quantity != coarse.quantity:
        return False
    cuts = _cuts([fine, coarse])
    middles = (cuts[:-1] + cuts[1:]) / 2
    rows, stated = coarse.at(middles)
    known = ~np.isnan(stated)
    apart = ((fine.at(middles)[1] - stated) * np.diff(cuts))[known]
    means = np.bincount(rows[known], apart, len(coarse.starts)) / (coarse.ends - coarse.starts)
    compared = means[~np.isnan(means + coarse.values)]
    if len(compared) <= np.sum(~np.isnan(coarse.values)) / 2:
        return False
    return bool(np.abs(compared).max() <= _ROUNDING * np.nanmax(np.abs(coarse.values)))


def advice_on_gaps(chosen: list[Column], columns: list[Column]) -> str:
    """If another register has the times that the chosen ones lack."""
    others = [each for each in columns if each not in chosen and _are_registers([chosen[0], each])]
    if len(others) > _MOST_REGISTERS:
        return ""
    fitting = [each for each in others if all(_take_turns([one, each]) for one in chosen)]
    if not fitting:
        return ""
    nearest = max(fitting, key=lambda each: len({*words(each.name)} & {*words(chosen[0].name)}))
    return f"{nearest.name!r} has other times, so name it too with {option('column')} to read both"
