"""JSON files: those of Nord Pool, Open-Meteo and Forecast.Solar, which leave things unsaid, and any other."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from loadweave.documents import parse_json
from loadweave.errors import InputError
from loadweave.readers.frames import read_frames
from loadweave.readers.json_tables import cell_text, json_frames
from loadweave.readers.publishers import open_meteo_conventions
from loadweave.readers.table import Column, Conventions, Reading, Table
from loadweave.readers.units import unit_in


def read_json(text: str, time_column: str | None = None) -> Table:
    try:
        data = parse_json(_as_one_value(text))
        if "multiAreaEntries" in data:
            return _nord_pool(data["multiAreaEntries"], text)
        if "utc_offset_seconds" in data:
            return _open_meteo(data, text)
        if isinstance(data, dict) and "result" in data and "ratelimit" in (data.get("message") or ()):
            return _forecast_solar(data["result"], data["message"], text)
        frames = json_frames(data, text)
    except KeyError as error:
        raise InputError(f"lacks the field {error}; download it again") from None
    except (TypeError, AttributeError, RecursionError):
        raise InputError(
            "is JSON whose fields are not as its publisher writes them; download it again"
        ) from None
    return read_frames(frames, "", time_column)


def _as_one_value(text: str) -> str:
    """JSON Lines, a record on each line, become a list with the same line numbers."""
    lines = text.rstrip().split("\n")
    records = [line.strip() for line in lines if line.strip()]
    if len(records) < 2 or not all(line.startswith("{") and line.endswith("}") for line in records):
        return text
    return "[" + "\n".join(f"{line}," if line.strip() else "" for line in lines)[:-1] + "]"


def _nord_pool(entries: list[Any], text: str) -> Table:
    areas: dict[str, list[Reading]] = {}
    for entry, line in zip(entries, _lines_of('"entryPerArea"', text), strict=False):
        start, end = str(entry["deliveryStart"]), str(entry["deliveryEnd"])
        for area, price in entry["entryPerArea"].items():
            areas.setdefault(area, []).append(Reading(line, start, end, cell_text(price)))
    columns = [Column(area, "per_mwh", partial(iter, readings)) for area, readings in areas.items()]
    return Table(columns, Conventions(timezone="UTC"))


def _open_meteo(data: dict[str, Any], text: str) -> Table:
    block = "minutely_15" if "minutely_15" in data else "hourly"
    line = next(_lines_of(f'"{block}"', text), 1)
    columns = []
    for name, unit in data[f"{block}_units"].items():
        if name != "time":
            pairs = zip(data[block]["time"], data[block][name], strict=False)
            readings = [Reading(line, str(time), "", cell_text(value)) for time, value in pairs]
            columns.append(Column(name, unit_in(f"({unit})"), partial(iter, readings)))
    return Table(columns, open_meteo_conventions(str(data["utc_offset_seconds"])))


def _forecast_solar(result: dict[str, Any], message: dict[str, Any], text: str) -> Table:
    """Each stamp ends a period. The first of a day is sunrise, and the last sunset."""
    if "watt_hours_period" not in result:
        raise InputError(
            "is Forecast.Solar's, but does not say what its values are; fetch /estimate with no part named"
        )
    line = next(_lines_of('"watt_hours_period"', text), 1)
    try:
        stamped = sorted(
            (datetime.fromisoformat(time), wh) for time, wh in result["watt_hours_period"].items()
        )
        dawn, dusk = (stamped[at][0].replace(hour=0, minute=0, second=0) for at in (0, -1))
    except (ValueError, IndexError):
        raise InputError("has no times such as 2026-01-15T08:00:00+01:00; download it again") from None
    periods = pairwise([(dawn, 0), *stamped, (dusk + timedelta(days=1), 0)])
    readings = [
        Reading(line, start.isoformat(), end.isoformat(), cell_text(wh))
        for (start, _), (end, wh) in periods
        if start != end
    ]
    column = Column("watt_hours_period", "wh", partial(iter, readings))
    return Table([column], Conventions(timezone=message.get("info", {}).get("timezone"), exact_ends=True))


def _lines_of(key: str, text: str) -> Iterator[int]:
    """The line of each use of a key, for messages."""
    return (1 + above for above in accumulate(part.count("\n") for part in text.split(key)[:-1]))
