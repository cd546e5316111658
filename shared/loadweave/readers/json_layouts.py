"""The JSON that Nord Pool's data portal and Open-Meteo's API return."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import Any

from loadweave.documents import parse_json
from loadweave.errors import InputError
from loadweave.readers.frame import NoTableError
from loadweave.readers.publishers import open_meteo_conventions
from loadweave.readers.table import Column, Conventions, Reading, Table
from loadweave.readers.units import unit_in


def read_json(text: str) -> Table:
    try:
        data = parse_json(text)
        if "multiAreaEntries" in data:
            return _nord_pool(data["multiAreaEntries"], text)
        if "utc_offset_seconds" in data:
            return _open_meteo(data, text)
    except KeyError as error:
        raise InputError(f"lacks the field {error}; download it again") from None
    except (TypeError, AttributeError, RecursionError):
        raise InputError(
            "is JSON whose fields are not as its publisher writes them; download it again"
        ) from None
    raise NoTableError("is JSON, but neither Nord Pool's nor Open-Meteo's; save the table as CSV")


def _nord_pool(entries: list[Any], text: str) -> Table:
    areas: dict[str, list[Reading]] = {}
    for entry, line in zip(entries, _lines_of('"entryPerArea"', text), strict=False):
        start, end = str(entry["deliveryStart"]), str(entry["deliveryEnd"])
        for area, price in entry["entryPerArea"].items():
            areas.setdefault(area, []).append(Reading(line, start, end, _cell(price)))
    columns = [Column(area, "per_mwh", partial(iter, readings)) for area, readings in areas.items()]
    return Table(columns, Conventions(timezone="UTC"))


def _open_meteo(data: dict[str, Any], text: str) -> Table:
    block = "minutely_15" if "minutely_15" in data else "hourly"
    line = next(_lines_of(f'"{block}"', text), 1)
    columns = []
    for name, unit in data[f"{block}_units"].items():
        if name != "time":
            pairs = zip(data[block]["time"], data[block][name], strict=False)
            readings = [Reading(line, str(time), "", _cell(value)) for time, value in pairs]
            columns.append(Column(name, unit_in(f"({unit})"), partial(iter, readings)))
    return Table(columns, open_meteo_conventions(str(data["utc_offset_seconds"])))


def _lines_of(key: str, text: str) -> Iterator[int]:
    """The line of each use of a key, for messages."""
    return (1 + above for above in accumulate(part.count("\n") for part in text.split(key)[:-1]))


def _cell(value: object) -> str:
    return "" if value is None else str(value)
