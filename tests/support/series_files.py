"""Small tables for the readers' tests."""

from datetime import datetime, timedelta
from pathlib import Path

from loadweave.horizon import Horizon
from loadweave.readers import read_series

FILES = Path(__file__).parents[1] / "shared" / "readers" / "files"


def read(content, start="2026-01-15T00:00+01:00", slot_minutes=60, slots=3, **options):
    """A value per slot from text, bytes, or a list of lines."""
    content = "\n".join(content) if isinstance(content, list) else content
    content = content.encode() if isinstance(content, str) else content
    horizon = Horizon(start=start, slot_minutes=slot_minutes, slots=slots)
    return read_series(content, "upload", horizon, **options)[1].tolist()


def table(times=("2026-01-15 00:00", "2026-01-15 01:00", "2026-01-15 02:00"), values=(1, 2, 3), **parts):
    """The lines of a plain table. By default it reads as 1, 2, 3."""
    parts = {"time": "time (CET/CEST)", "value": "load (kW)", "separator": ","} | parts
    rows = [(parts["time"], parts["value"]), *zip(times, values, strict=True)]
    return [f"{time}{parts['separator']}{value}" for time, value in rows]


def hours(values, start="2026-01-15T00:00+01:00", minutes=60):
    """Pairs of a time and a value."""
    first = datetime.fromisoformat(start)
    return [((first + n * timedelta(minutes=minutes)).isoformat(), value) for n, value in enumerate(values)]


def lines_of(heading, values, **times):
    return [f"time,{heading}", *(f"{time},{value}" for time, value in hours(values, **times))]
