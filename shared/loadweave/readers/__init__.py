"""Reads price, meter and weather files as users download them, recognising each layout by its content.

The steps: `sheets` makes rows of cells, a layout makes a `Table` of them, `column` makes a `Timeline` of the
chosen columns, and that gives a mean per slot. Whatever the file leaves open is asked for, never guessed.
"""

import os
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from loadweave.decoding import naming, read_bytes
from loadweave.horizon import Horizon
from loadweave.limits import MAX_SERIES_FILE_BYTES
from loadweave.model import Floats
from loadweave.readers.column import read_column
from loadweave.readers.layouts import read_table
from loadweave.readers.table import Table
from loadweave.readers.timeline import Timeline
from loadweave.series_files import FileOptions, FileSeries, Quantity
from loadweave.validation import validate


def read_series(
    content: bytes, name: str, horizon: Horizon, *, quantity: Quantity | None = None, **options: object
) -> tuple[Quantity, Floats]:
    """What a file holds, and its mean in each slot.

    `name` is only for messages. `quantity` is what the file must hold. `options` are the fields of
    `FileOptions`, such as `column`, `unit` and `timezone`; one that is None is not set.
    """
    settings = validate(FileOptions, {key: value for key, value in options.items() if value is not None})
    with naming(name):
        table = read_table(content, name, settings.sheet, settings.time_column)
        timeline = read_column(table, settings, quantity)
        return timeline.quantity, timeline.per_slot(horizon, settings)


def read_file(series: FileSeries, horizon: Horizon, quantity: Quantity | None) -> Floats:
    """A scenario's file. It is parsed once however many homes name it, and again when it changes."""
    path = Path(series.file)
    with naming(series.file):
        status = path.stat() if os.path.isfile(path) else None
        version = _Version(path, status and (status.st_mtime_ns, status.st_size))
        scale = series.scale if quantity == "per_kwh" else 1.0  # Prices are checked as scaled.
        as_parsed = series.model_copy(update={"fill": None, "shift_days": 0, "scale": scale})
        return _timeline(version, as_parsed, quantity).per_slot(horizon, series)


class _Version(NamedTuple):
    path: Path
    changed_and_size: tuple[int, int] | None


@lru_cache(maxsize=512)
def _timeline(file: _Version, options: FileOptions, quantity: Quantity | None) -> Timeline:
    return read_column(_table(file, options.sheet, options.time_column), options, quantity)


@lru_cache(maxsize=8)
def _table(file: _Version, sheet: str | None, time_column: str | None) -> Table:
    return read_table(read_bytes(file.path, MAX_SERIES_FILE_BYTES), file.path.name, sheet, time_column)
