"""Schedules as CSV that is safe to open in a spreadsheet.

A row is a series and a column is a slot, which keeps a large fleet inside a spreadsheet's million rows.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from loadweave.horizon import Horizon
from loadweave.result import HouseholdPlan, Result

Series = tuple[str, str, str, Sequence[float | None] | None]
"""A household, a device, a quantity, and its value in each slot if it has any."""

# A spreadsheet that is set to another separator starts a cell after a semicolon, a tab or a line break too.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"\x00]*[=+\-@＝＋－＠'])""")
_DECIMALS = 6


def fleet_csv(result: Result) -> bytes:
    return _table(result.horizon, series_of(result))


def home_csv(horizon: Horizon, home: HouseholdPlan) -> bytes:
    return _table(horizon, _home_series(home))


def series_of(result: Result) -> Iterator[Series]:
    """The fleet's load, prices and limits, and then each of the result's households."""
    fleet = {
        "total_kw": result.total_kw,
        "alone_kw": result.alone.total_kw if result.alone else None,
        "uncoordinated_kw": result.uncoordinated.total_kw if result.uncoordinated else None,
        "price_per_kwh": result.prices,
        "max_import_kw": result.max_import_kw,
        "max_export_kw": result.max_export_kw,
    }
    for quantity, values in fleet.items():
        yield "", "", quantity, values
    for home in result.households:
        yield from _home_series(home)


def _home_series(home: HouseholdPlan) -> Iterator[Series]:
    yield home.id, "", "net_kw", home.net_kw
    yield home.id, "", "curtailed_kw", home.curtailed_kw
    for name, device in (home.devices or {}).items():
        for quantity, values in device:
            yield home.id, name, quantity, values


def _table(horizon: Horizon, rows: Iterable[Series]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    starts = (horizon.local_time(slot).isoformat() for slot in range(horizon.slots))
    writer.writerow(["household", "device", "quantity", *starts])
    for household, device, quantity, values in rows:
        if values is not None:
            rounded = np.array(values, dtype=float).round(_DECIMALS) + 0  # Adding 0 turns -0.0 into 0.0.
            numbers = ("" if math.isnan(value) else value for value in rounded.tolist())
            writer.writerow([_as_text(household), _as_text(device), quantity, *numbers])
    # Without the byte order mark, Excel reads UTF-8 as a legacy code page.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def text_csv(rows: Iterable[Iterable[str | int]]) -> bytes:
    """Any table, in which no text can pass for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _as_text(name: str) -> str:
    return _FORMULA.sub(r"\1'", name)
