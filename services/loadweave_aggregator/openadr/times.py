"""OpenADR's times and durations, as Unix seconds. For ever is infinity."""

import calendar
import math
import re
from datetime import UTC, datetime
from typing import NamedTuple

from loadweave.errors import InputError
from loadweave.horizon import DAY_S, YEARS

_NUMBER = r"(\d{1,12}(?:[.,]\d+)?)"
_DURATION = re.compile(
    rf"(-?)P(?=T?\d)(?:(\d{{1,9}})Y)?(?:(\d{{1,9}})M)?(?:{_NUMBER}W)?(?:{_NUMBER}D)?"
    rf"(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?"
)
_PART_S = (7 * DAY_S, DAY_S, 3600, 60, 1)
_END_OF_TIME_S = datetime(YEARS[-1], 1, 1, tzinfo=UTC).timestamp()


class Duration(NamedTuple):
    months: int = 0
    seconds: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.months or self.seconds)

    def after(self, start_s: float) -> float:
        if self.months and start_s < _END_OF_TIME_S:
            start = datetime.fromtimestamp(start_s, UTC)
            year, month = divmod(start.year * 12 + start.month - 1 + self.months, 12)
            if year not in YEARS:
                return math.inf
            day = min(start.day, calendar.monthrange(year, month + 1)[1])
            start_s = start.replace(year, month + 1, day).timestamp()
        return start_s + self.seconds if start_s + self.seconds < _END_OF_TIME_S else math.inf


def duration(text: object, *, signed: bool = False) -> Duration:
    """One that is absent is zero. With `signed`, a sign is allowed and dropped."""
    if text is None:
        return Duration()
    match = _DURATION.fullmatch(text.strip().upper()) if isinstance(text, str) else None
    if not match or (match[1] and not signed):
        raise InputError(f"{shown(text)} is no duration such as PT1H")
    _, years, months, *parts = (part or "0" for part in match.groups())
    seconds = sum(float(part.replace(",", ".")) * unit for part, unit in zip(parts, _PART_S, strict=True))
    return Duration(int(years) * 12 + int(months), seconds)


def is_beginning_of_time(text: object) -> bool:
    """It stands for now, or for the end of the interval before."""
    return isinstance(text, str) and (text.startswith(("0001-01-01", "0000-")) or text == "0")


def instant(text: object) -> float | None:
    """None where the start is left to the context. A time with no offset is in UTC."""
    if text is None or is_beginning_of_time(text):
        return None
    try:
        moment = datetime.fromisoformat(str(text).strip().upper())
    except ValueError:
        moment = datetime.min
    if moment.year not in range(YEARS[0] - 1, YEARS[-1]):
        raise InputError(f"{shown(text)} is no time such as 2026-01-15T12:00:00Z")
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def moment(unix_s: float | None) -> datetime | None:
    return None if unix_s is None or not math.isfinite(unix_s) else datetime.fromtimestamp(unix_s, UTC)


def period(start_s: float, end_s: float) -> dict[str, str]:
    start = datetime.fromtimestamp(round(start_s), UTC)
    return {"start": f"{start:%Y-%m-%dT%H:%M:%SZ}", "duration": f"PT{round(end_s) - round(start_s)}S"}


def shown(value: object) -> str:
    """A server's text, fit for a message."""
    return ascii(value)[:80]


def printable(value: object) -> str:
    """A server's text, fit for a database and for JSON."""
    return str(value)[:200].replace("\0", "").encode(errors="replace").decode()
