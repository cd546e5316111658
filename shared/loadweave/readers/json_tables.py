"""Finds the tables in any JSON: lists of records, parallel arrays, and objects whose keys are times."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from loadweave.readers.frame import Frame, NoTableError, names_times
from loadweave.readers.frames import frames_in
from loadweave.readers.stamps import is_stamp, is_unix_time
from loadweave.readers.table import Row, check_cell_count, check_series_count, squash
from loadweave.readers.units import unit_alone, unit_in

_UNIT_KEYS = {"unit", "units", "uom", "unitofmeasure", "unitofmeasurement"}
_ZONE_KEYS = {"timezone", "tz"}
_NAME_KEYS = ("name", "id", "label")
_TIME_KEYS = {"x", "t", "index"}


class _Place(NamedTuple):
    """Where a table lies, and what the objects around it say."""

    path: tuple[str, ...] = ()
    unit: str = ""
    zone: str = ""

    def inside(self, fields: dict[str, Any]) -> "_Place":
        texts = {squash(key): value for key, value in fields.items() if isinstance(value, str)}
        unit = next((text for key, text in texts.items() if key in _UNIT_KEYS), self.unit)
        zone = next((text for key, text in texts.items() if key in _ZONE_KEYS), self.zone)
        return self._replace(unit=unit, zone=zone)

    def under(self, key: str) -> "_Place":
        return self._replace(path=(*self.path, key))

    @property
    def key(self) -> str:
        return self.path[-1] if self.path else "value"


_Found = tuple[_Place, list[dict[str, Any]]]


def json_frames(data: object, text: str) -> list[Frame]:
    frames, lines, cells = list[Frame](), _Lines(text), 0
    for place, records in _tables(data, _Place()):
        keys = list(dict.fromkeys(key for record in records for key in record))
        check_series_count(len(keys) + len(frames))
        check_cell_count(cells := cells + len(keys) * len(records))
        rows = [[cell_text(record.get(key)) for key in keys] for record in records]
        head = [[f"Time zone: {place.zone}"], _headings(keys, records, place.unit)]
        # Rows are told apart by their lines until they are framed, and one line may hold them all.
        with suppress(NoTableError):
            for frame in frames_in([Row(*numbered) for numbered in enumerate(head + rows)]):
                placed = [Row(lines.of(row.cell(frame.dates[0])), row.cells) for row in frame.rows]
                frames.append(replace(frame, rows=placed, name=" ".join(place.path)))
    if not frames:
        raise NoTableError(
            "is JSON with no series in it: no records with a time, no array of times beside one of values, "
            "and no times as keys"
        )
    return frames


def cell_text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _headings(keys: list[str], records: list[dict[str, Any]], unit: str) -> list[str]:
    """A unit stated beside the table goes to its values, if they are of one kind and have none."""
    sample = records[:50]
    numeric = [
        key
        for key in keys
        if any(type(record.get(key)) in (int, float) and not _is_time(record[key]) for record in sample)
    ]
    given = numeric if len(numeric) == 1 and unit_alone(unit) and not unit_in(numeric[0]) else []
    return [
        f"{key} ({unit})" if key in given else f"{key} time" if key in _TIME_KEYS else key for key in keys
    ]


def _tables(node: object, place: _Place) -> Iterator[_Found]:
    if isinstance(node, list):
        yield from _in_list(node, place)
    elif isinstance(node, dict) and node:
        place = place.inside(node)
        if all(map(_is_time, node)):
            yield from _by_time(node, place)
        elif arrays := _parallel(node):
            yield place, arrays
        elif isinstance(names := node.get("columns"), list) and _is_grid(node.get("data")):
            index = [{"index": time} for time in node.get("index") or [] if _is_time(time)]
            records = [dict(zip(map(str, names), row, strict=False)) for row in node["data"]]
            yield place, [time | row for time, row in zip(index, records, strict=False)] or records
        else:
            for key, value in node.items():
                yield from _tables(value, place.under(key))


def _in_list(items: list[Any], place: _Place) -> Iterator[_Found]:
    if _is_grid(items):
        if any(map(_is_time, items[0])):
            yield place, [_positional(row, place.key) for row in items]
        else:
            yield place, [dict(zip(map(str, items[0]), row, strict=False)) for row in items[1:]]
        return
    inner = [
        found
        for number, item in enumerate(items, 1)
        for found in _tables(item, place.under(_name(item) or str(number)))
        if any(map(_is_time, found[1][0].values()))
    ]
    # Records that hold series of their own, such as days or meters, are only their wrappers.
    yield from inner
    if not inner and (records := [_flat(item) for item in items if isinstance(item, dict)]):
        yield place, records


def _by_time(fields: dict[str, Any], place: _Place) -> Iterator[_Found]:
    if inner := [found for value in fields.values() for found in _tables(value, place)]:
        yield from inner
    else:
        records = (
            _flat(value if isinstance(value, dict) else {place.key: value}) for value in fields.values()
        )
        yield place, [{"time": time} | record for time, record in zip(fields, records, strict=True)]


def _parallel(fields: dict[str, Any]) -> list[dict[str, Any]]:
    """Records of an array of times and the arrays as long as it, which may lie deeper."""
    own = {key: array for key, value in fields.items() if (array := _array(value))}
    times = next((array for array in own.values() if _is_time(array[0])), None)
    if times is None or _is_grid(fields.get("data")):
        return []
    arrays = {key: array for key, array in _arrays(fields, "") if len(array) == len(times)}
    check_cell_count(len(arrays) * len(times))
    rows = zip(*arrays.values(), strict=True) if len(arrays) > 1 else ()
    return [dict(zip(arrays, row, strict=True)) for row in rows]


def _arrays(node: object, name: str) -> Iterator[tuple[str, list[Any]]]:
    if array := _array(node):
        yield name.strip(), array
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from _arrays(value, f"{name} {key}")
    elif isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _arrays(item, f"{name} {_name(item) or number}")


def _array(node: object) -> list[Any]:
    """Plain values in a list, or keyed by row number as pandas writes them."""
    if isinstance(node, dict) and all(key == str(number) for number, key in enumerate(node)):
        node = list(node.values())
    return node if isinstance(node, list) and not any(isinstance(item, list | dict) for item in node) else []


def _positional(row: list[Any], name: str) -> dict[str, Any]:
    times = [value for value in row if _is_time(value)][:2]
    values = [value for value in row if value not in times]
    names = [name] if len(values) == 1 else [f"{name} {number}" for number in range(1, len(values) + 1)]
    time_names = ("time",) if len(times) == 1 else ("start", "end")
    return dict(zip(time_names, times, strict=False)) | dict(zip(names, values, strict=True))


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key} ")
        elif not isinstance(value, list):
            is_bare_time = is_unix_time(cell_text(value)) and key.lower() in ("dt", "at")
            flat[prefix + key + " time" * (is_bare_time and not names_times(key))] = value
    return flat


def _is_grid(node: object) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(r, list) and _array(r) for r in node)


def _is_time(value: object) -> bool:
    return isinstance(value, str | int | float) and (is_stamp(str(value)) or is_unix_time(str(value)))


def _name(item: object) -> str:
    names = (item.get(key) for key in _NAME_KEYS) if isinstance(item, dict) else ()
    return next((name for name in names if isinstance(name, str)), "")


class _Lines:
    """The line of each time, for messages. Times are asked for in the order of the text."""

    _AHEAD = 20_000

    def __init__(self, text: str) -> None:
        self._text, self._at, self._line = text, 0, 1

    def of(self, time: str) -> int:
        if (found := self._text.find(time, self._at, self._at + self._AHEAD)) >= 0:
            self._line += self._text.count("\n", self._at, found)
            self._at = found + len(time)
        return self._line
