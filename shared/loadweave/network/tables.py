"""Reads connections and groups from an operator's CSV files or workbooks. A table is known by its header."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from loadweave.decoding import naming, read_bytes
from loadweave.errors import InputError
from loadweave.limits import MAX_SERIES_FILE_BYTES
from loadweave.readers.numbers import parse_numbers
from loadweave.readers.sheets import Unpacker
from loadweave.readers.table import Reading, Row, listing, squash, words

_ROLES = {
    "home": ("home", "homes", "household", "households", "house", "customer", "meter", "nmi", "mpan", "ean"),
    "node": ("node", "bus"),
    "phase": ("phase", "phases"),
    "group": ("group", "name", "zone", "asset"),
}
"""The headings of each, best first. Any may be followed by "id", "no" or "number"."""
_PHASES = {name: phase for n, phase in enumerate("abc", 1) for name in (phase, f"l{n}")} | dict.fromkeys(
    ("", "abc", "l1l2l3", "all", "3ph", "3phase", "threephase"), ""
)
_KW_PER_UNIT = {"kw": 1.0, "kva": 1.0, "w": 0.001, "va": 0.001, "mw": 1000.0, "mva": 1000.0}
_LIMIT_WORDS = {"max", "maximum", "limit", "rating", "rated", "capacity", "import", "export"}
_HEADER_WITHIN = 30


@dataclass(frozen=True)
class _Table:
    name: str
    headings: list[str]
    rows: list[Row]
    separator: str

    def column(self, role: str) -> int | None:
        return _column(self.headings, role)

    def fault(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {message}")


class _LimitColumn(NamedTuple):
    at: int
    of: int
    """The column that names the group."""
    fields: list[str]
    kw_per_unit: float


def read_connections(paths: Sequence[Path]) -> dict[str, dict[str, Any]]:
    connections: dict[str, dict[str, Any]] = {}
    for table in _tables(paths):
        home, node, phase = (table.column(role) for role in ("home", "node", "phase"))
        if home is None or node is None:
            continue
        for row in table.rows:
            connection = _connection(table, row, node, phase)
            if not row.cell(home):
                raise table.fault(row, "names no home")
            if connections.setdefault(row.cell(home), connection) != connection:
                raise table.fault(row, f"the home {row.cell(home)!r} has another connection above; keep one")
    if not connections:
        raise InputError(f"{_named(paths)}: no table has rows under the columns home and node")
    return connections


def _connection(table: _Table, row: Row, node: int, phase: int | None) -> dict[str, Any]:
    number = re.fullmatch(r"(-?\d{1,10})(?:[.,]0{1,2})?", row.cell(node))
    if not number:
        raise table.fault(
            row, f"the node is {row.cell(node)!r}; its id in the grid, a whole number, would do"
        )
    cell = "" if phase is None else row.cell(phase)
    if squash(cell) not in _PHASES:
        # A 3 may be the third phase, or all three.
        raise table.fault(row, f"the phase is {cell!r}; a, b, c, L1, L2 or L3 would do, or abc for all three")
    return {"node": int(number[1]), "phase": _PHASES[squash(cell)] or None}


def read_groups(paths: Sequence[Path], decimal: str | None = None) -> list[dict[str, Any]]:
    """A table of limits lists each group's homes, or leaves that to a table with a row for each home."""
    tables = [(table, _limit_columns(table)) for table in _tables(paths)]
    directory = _Directory([table for table, limits in tables if not limits])
    groups: dict[str, dict[str, Any]] = {}
    for table, limits in tables:
        if not limits and table.column("group") is not None and table.column("home") is None:
            raise InputError(f"{table.name}: lists groups, but no heading is a limit such as max_import_kw")
        columns = list(dict.fromkeys(limit.of for limit in limits))
        for column in columns:
            _read_members(table, column, columns, groups, directory)
        for limit in limits:
            _read_limits(table, limit, columns, groups, decimal)
    if not groups:
        raise InputError(
            f"{_named(paths)}: no table has rows under the columns group and max_import_kw or max_export_kw"
        )
    return [group | {"homes": list(group["homes"])} for group in groups.values()]


def _name(table: _Table, row: Row, column: int, columns: list[int]) -> str:
    """Among several kinds of group, "1" under "feeder" is "feeder 1"."""
    cell = row.cell(column)
    return f"{table.headings[column]} {cell}" if cell and len(columns) > 1 else cell


def _read_members(
    table: _Table, column: int, columns: list[int], groups: dict[str, Any], directory: "_Directory"
) -> None:
    home, parents = table.column("home"), dict[str, str]()
    for row in table.rows:
        if not (name := _name(table, row, column, columns)):
            raise table.fault(row, f"{table.headings[column]!r} is empty; name the group in every row")
        if parents.setdefault(name, row.cell(columns[0])) != row.cell(columns[0]):
            raise table.fault(
                row,
                f"{name!r} is under both {parents[name]!r} and {row.cell(columns[0])!r}; give each its own "
                "name or, if it is one group, put its column first",
            )
        if home is None:
            homes = directory.homes(row.cell(column), table.headings[column], table, row)
        elif _lists_homes(table, home):
            homes = re.findall(r"[^\s,;|]+", row.cell(home))
        else:
            homes = [row.cell(home)] if row.cell(home) else []
        groups.setdefault(name, {"name": name, "homes": {}})["homes"] |= dict.fromkeys(homes)


def _read_limits(
    table: _Table, limit: _LimitColumn, columns: list[int], groups: dict[str, Any], decimal: str | None
) -> None:
    rows = [row for row in table.rows if row.cell(limit.at)]
    heading = table.headings[limit.at]
    with naming(table.name):
        readings = [Reading(row.line, "", "", row.cell(limit.at)) for row in rows]
        numbers = parse_numbers(readings, table.separator, decimal)
    if other := [unit for unit in numbers.units if _KW_PER_UNIT.get(unit) != limit.kw_per_unit]:
        raise InputError(f"{table.name}: {heading!r} holds values in {other[0]}; use the unit of its heading")
    for row, value in zip(rows, numbers.values.tolist(), strict=True):
        if np.isnan(value):
            raise table.fault(row, f"{heading!r} is {row.cell(limit.at)!r}; a number, or nothing, would do")
        group, kw = groups[_name(table, row, limit.of, columns)], value * limit.kw_per_unit
        for field in limit.fields:
            if group.setdefault(field, kw) != kw:
                raise table.fault(row, f"{group['name']!r} has two limits, {group[field]:g} and {kw:g} kW")


class _Directory:
    """Tables with a row for each home, whose other cells say where it is."""

    def __init__(self, tables: list[_Table]) -> None:
        self._homes: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        """By a cell, and by its heading."""
        for table in tables:
            if (home := table.column("home")) is not None:
                for row in table.rows:
                    for index, heading in enumerate(table.headings):
                        if index != home and row.cell(index):
                            for key in (row.cell(index), f"{heading} {row.cell(index)}"):
                                self._homes[key.casefold()][heading].append(row.cell(home))

    def homes(self, name: str, heading: str, table: _Table, row: Row) -> list[str]:
        """`T1/a` is the homes that have both `T1` and `a`."""
        whole = [key for key in (f"{heading} {name}", name) if key.casefold() in self._homes][:1]
        found: list[list[str]] = []
        for part in whole or [part.strip() for part in name.split("/")]:
            columns = self._homes.get(part.casefold(), {})
            if not columns:
                raise table.fault(row, f"no home is in {part!r}; add a column of homes, or a table of them")
            if len(columns) > 1:
                example = f"{next(iter(columns))} {part}"
                raise table.fault(row, f"{part!r} is under {listing(list(columns))}; write {example!r}")
            found += columns.values()
        common = set(found[0]).intersection(*found[1:])
        if not common:
            raise table.fault(row, f"no home is in every part of {name!r}")
        return [home for home in found[0] if home in common]


def _limit_columns(table: _Table) -> list[_LimitColumn]:
    """`max_import_kw` is a limit of the `group`, and `feeder rating (kVA)` one of the `feeder`."""
    found, names = [], [_plain(heading) for heading in table.headings]
    for index, heading in enumerate(table.headings):
        if not _is_limit(heading):
            continue
        own = _words(heading)
        units = [word for word in own if word in _KW_PER_UNIT]
        if len(units) != 1:
            raise InputError(f"{table.name}: {heading!r} needs its unit in the heading: kW, kVA, W or MW")
        subject = "".join(word for word in own if word not in {*_LIMIT_WORDS, *units, "in", "power"})
        of = names.index(subject) if subject and subject in names else _group_column(table, subject)
        if of is None or of == table.column("home"):
            raise InputError(
                f"{table.name}: it is not clear which group {heading!r} limits; add a column called group, "
                "or start the heading with that of the group's column, as in 'feeder max_import_kw'; "
                "if it is no limit, rename it"
            )
        ways = [way for way in ("import", "export") if way in own] or ["import", "export"]
        found.append(_LimitColumn(index, of, [f"max_{way}_kw" for way in ways], _KW_PER_UNIT[units[0]]))
    return found


def _group_column(table: _Table, subject: str) -> int | None:
    """Beside a home, `PV capacity kW` is no group's limit, and `name` is its owner's."""
    group, home = table.column("group"), table.column("home")
    if home is None:
        return 0 if group is None and not _is_limit(table.headings[0]) else group
    if group is None or subject:
        return None
    return group if _plain(table.headings[group]) != "name" or _lists_homes(table, home) else None


def _lists_homes(table: _Table, column: int) -> bool:
    return squash(table.headings[column]) in ("homes", "households")


def _tables(paths: Sequence[Path]) -> Iterator[_Table]:
    for path in paths:
        with naming(path):
            sheets = list(Unpacker(_header_fit).sheets(read_bytes(path, MAX_SERIES_FILE_BYTES), path.name))
        for sheet in sheets:
            known = [_known_headings(row.cells) for row in sheet.rows[:_HEADER_WITHIN]]
            if not any(known):
                continue
            name = str(path) if len(sheets) == 1 else f"{path}, sheet {sheet.name!r}"
            header, *rows = sheet.rows[known.index(max(known)) :]
            table = _Table(
                name, header.cells, [row for row in rows if row.cells != header.cells], sheet.separator
            )
            for row in table.rows:
                if sheet.separator and any(row.cells[len(header.cells) :]):
                    raise table.fault(
                        row, f"has more cells than the header; quote a cell that holds {sheet.separator!r}"
                    )
            yield table


def _header_fit(rows: Iterator[list[str]]) -> int:
    """The right separator is the one that shows the most headings."""
    return max(map(_known_headings, islice(rows, _HEADER_WITHIN)), default=0)


def _known_headings(cells: list[str]) -> int:
    return sum(_column(cells, role) is not None for role in _ROLES) + sum(map(_is_limit, cells))


def _column(headings: list[str], role: str) -> int | None:
    names = [_plain(heading) for heading in headings]
    return next((names.index(name) for name in _ROLES[role] if name in names), None)


def _plain(heading: str) -> str:
    return re.sub(r"(?<=...)(id|no|number)$", "", squash(heading))


def _words(heading: str) -> list[str]:
    return words(re.sub(r"(?i)(kw|kva|mw|mva)\b", lambda unit: f" {unit[1].lower()}", heading))


def _is_limit(heading: str) -> bool:
    return not _LIMIT_WORDS.isdisjoint(_words(heading))


def _named(paths: Sequence[Path]) -> str:
    return ", ".join(map(str, paths))
