"""The JSON that Nord Pool's data portal and Open-Meteo's API return."""

from functools import partial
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
            return _nord_pool(data["multiAreaEntries"])
        if "utc_offset_seconds" in data:
            return _open_meteo(data)
    except KeyError as error:
        raise InputError(f"lacks the field {error}; download it again") from None
    except (TypeError, AttributeError, RecursionError):
        raise InputError(
            "is JSON whose fields are not as its publisher writes them; download it again"
        ) from None
    raise NoTableError("is JSON, but neither Nord Pool's nor Open-Meteo's; save the table as CSV")


def _nord_pool(entries: list[Any]) -> Table:
    areas: dict[str, list[Reading]] = {}
    for number, entry in enumerate(entries, 1):
        start, end = str(entry["deliveryStart"]), str(entry["deliveryEnd"])
        for area, price in entry["entryPerArea"].items():
            areas.setdefault(area, []).append(Reading(number, start, end, str(price)))
    columns = [Column(area, "per_mwh", partial(iter, readings)) for area, readings in areas.items()]
    return Table(columns, Conventions(timezone="UTC"))


def _open_meteo(data: dict[str, Any]) -> Table:
    block = "minutely_15" if "minutely_15" in data else "hourly"
    columns = []
    for name, unit in data[f"{block}_units"].items():
        if name != "time":
            pairs = enumerate(zip(data[block]["time"], data[block][name], strict=False), 1)
            readings = [Reading(number, str(time), "", str(value)) for number, (time, value) in pairs]
            columns.append(Column(name, unit_in(f"({unit})"), partial(iter, readings)))
    return Table(columns, open_meteo_conventions(str(data["utc_offset_seconds"])))
