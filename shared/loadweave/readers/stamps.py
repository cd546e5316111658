"""Dates and times, in the spellings of publishers and spreadsheets."""

import re
from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import DAY_S, YEARS
from loadweave.model import Floats
from loadweave.readers.table import option

# How each month's name starts, in English, German, French, Spanish, Italian, Dutch and Swedish.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei|maj",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic",
)  # fmt: skip
# Abbreviations with one meaning. Any other leaves the time to the file's zone.
_OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "awst": 8, "acst": 9.5, "aest": 10, "acdt": 10.5, "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip

_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}}\.?"
_DATE = (
    rf"\d{{4}}[-/. ](?:\d\d?|{_MONTH})[-/. ]\d\d?"
    r"|\d\d?(?:[-/]\d\d?[-/]|\. ?\d\d?\. ?)(?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th)?[-/. ]{{0,2}}{_MONTH}[-/, ]{{0,2}}(?:\d{{4}}|\d\d)"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}"
    r"|(?:19|20|21)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]{0,7}|mo|di|mi|do|fr|sa|so)"
_HALF_DAY = r" ?[ap]\.?m\.?"
_CLOCK = rf"\d\d?(?:[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:{_HALF_DAY})?|{_HALF_DAY})"
_ZONE = r"(?:utc|gmt)? ?[+-][01]?\d(?::?[0-5]\d)?|[a-z]{1,5}"
_STAMP = re.compile(
    rf"(?:{_WEEKDAY}\.?,? )??(?P<date>{_DATE})"
    rf"(?:(?:[t_:]|,? |, ?| at )?(?P<clock>{_CLOCK}|\d{{4}}(?:\d\d)?) ?\(?(?P<zone>{_ZONE})?\)?)?",
    re.IGNORECASE,
)
_CLOCKS = re.compile(rf"(?=\d\d?[:h ap])({_CLOCK})(?: ?(?:-|–|to|bis) ?({_CLOCK}))?", re.IGNORECASE)
_RANGE = re.compile(r" (?:-|–|to|bis) |(?<=[Z\d])/(?=\d{4}-)")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_UNIX = re.compile(r"[1-3]\d{9}(?:\d{3}|\.\d+)?")
_DURATION = re.compile(r"(?:pt)?(\d{1,4}) ?(min(?:ute)?s?|h(?:ours?|rs?)?|(?<=\d)m)", re.IGNORECASE)
_UNIX_EPOCH_SERIAL = 25569


class Stamps(NamedTuple):
    wall_s: Floats
    """What the clock showed, in seconds since it showed 1970."""
    offset_s: Floats
    """NaN where a stamp has no UTC offset."""


def is_stamp(cell: str) -> bool:
    """Whether the cell is a date, with or without a time, or a range of them."""
    return len(cell) < 100 and bool(_STAMP.fullmatch(split_range(cell)[0]))


def is_counted_time(cell: str) -> bool:
    """Whether the cell could be a spreadsheet's day number, or Unix time."""
    return bool(_SERIAL.fullmatch(cell) or _UNIX.fullmatch(cell))


def has_offset(cell: str) -> bool:
    match = _STAMP.fullmatch(split_range(cell)[0])
    return bool(match and not np.isnan(_offset_s(match["zone"])))


def has_time_of_day(cell: str) -> bool:
    """Midnight does not count: a spreadsheet may write it beside any date."""
    day, clock, _ = _parts(split_range(cell)[0])
    return clock_s(clock) > 0 or (is_counted_time(day) and _midnight_s(day, "ymd") % DAY_S > 0)


def is_unix_time(cell: str) -> bool:
    return bool(_UNIX.fullmatch(cell))


def duration_minutes(cell: str) -> float | None:
    """Of a cell such as 15min, 1 hour or PT30M."""
    match = _DURATION.fullmatch(cell)
    return int(match[1]) * (60.0 if match[2].lower().startswith("h") else 1.0) or None if match else None


def date_of(cell: str) -> str:
    match = _STAMP.fullmatch(cell)
    return match["date"] if match else cell


def clock_range(cell: str) -> tuple[str, str] | None:
    """The start, and the end or "", of a time of day such as 7:30 or 07:30-08:00."""
    match = _CLOCKS.fullmatch(cell)
    return (match[1], match[2] or "") if match else None


def split_range(cell: str) -> tuple[str, str]:
    start, *end = _RANGE.split(cell, maxsplit=1)
    if end and clock_range(end[0]):
        return start, f"{date_of(start)} {end[0]}"
    return start, "".join(end)


def clock_s(text: str) -> float:
    """Seconds since midnight, up to 24:00."""
    digits = re.findall(r"\d\d" if text.isdigit() else r"\d+", text)
    hours, minutes, seconds, fraction = [*digits, "0", "0", "0"][:4]
    total = int(hours) * 3600 + int(minutes) * 60 + round(float(f"{seconds}.{fraction}"))
    if half := re.search("[ap]", text.lower()):
        total = total % 43200 + (43200 if half[0] == "p" else 0)
    return total if int(minutes) < 60 and total <= DAY_S else np.nan


@lru_cache(maxsize=2048)
def clock_text(seconds: float) -> str:
    return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}"


@lru_cache(maxsize=2)  # The columns of a table share their stamps.
def parse_stamps(
    texts: tuple[str, ...], lines: tuple[int, ...], order: str | None, day_first: bool
) -> Stamps:
    """`order` is the user's word on dates such as 01/02/2026, and `day_first` the publisher's habit."""
    parts = [_parts(text) for text in texts]
    days = _days(list(dict.fromkeys(day for day, _, _ in parts)), order, day_first)
    seconds, offset_s = cache(clock_s), cache(_offset_s)
    wall_s = np.array([days[day] + seconds(clock) for day, clock, _ in parts], dtype=float)
    for bad in np.flatnonzero(np.isnan(wall_s))[:1]:
        raise InputError(f"line {lines[bad]}: {texts[bad][:60]!r} is not a real date and time; correct it")
    return Stamps(wall_s, np.array([offset_s(zone) for _, _, zone in parts]))


def _parts(text: str) -> tuple[str, str, str | None]:
    """The date, the time of day and the zone."""
    # A year of readings repeats a few hundred dates and clocks, so the commonest form is looked up by halves.
    day, _, clock = text.rpartition(" ")
    if _is_whole(_DATE, day) and _is_whole(_CLOCK, clock):
        return day, clock, None
    if match := _STAMP.fullmatch(text):
        return match["date"], match["clock"] or "0:00", match["zone"]
    day, _, clock = text.partition(" ")
    return day, clock if clock_range(clock) else "0:00", "utc" if _UNIX.fullmatch(day) else None


@lru_cache(maxsize=4096)
def _is_whole(pattern: str, text: str) -> bool:
    return bool(re.fullmatch(pattern, text, re.IGNORECASE))


def _offset_s(zone: str | None) -> float:
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone or ""):
        return int(match[1] + "60") * (int(match[2]) * 60 + int(match[3] or 0))
    return _OFFSET_HOURS.get((zone or "").lower(), np.nan) * 3600


def _days(dates: Sequence[str], order: str | None, day_first: bool) -> dict[str, float]:
    """Each date's midnight. One order holds for the whole file, so a single 13th settles it."""
    if order:
        return {text: _midnight_s(text, order) for text in dates}
    dmy, mdy = (np.array([_midnight_s(text, trial) for text in dates]) for trial in ("dmy", "mdy"))
    chosen = min(dmy, mdy, key=lambda days: np.isnan(days).sum())
    if not np.isnan(dmy + mdy).any() and (dmy != mdy).any():
        doubtful = dates[int(np.argmax(dmy != mdy))]
        # Dotted dates are day first everywhere. A spreadsheet may have undone a publisher's habit,
        # which shows as days that lie months apart.
        if "." not in doubtful and not (day_first and np.ptp(dmy) <= np.ptp(mdy)):
            raise InputError(
                f"the date {doubtful!r} may be day first or month first; "
                f"set {option('date_order')} to dmy or mdy"
            )
    return dict(zip(dates, chosen, strict=True))


def _midnight_s(text: str, order: str) -> float:
    if _UNIX.fullmatch(text):
        return round(float(text) / (1000 if len(text) == 13 and text.isdigit() else 1))
    if _SERIAL.fullmatch(text):
        seconds = (float(text.replace(",", ".")) - _UNIX_EPOCH_SERIAL) * DAY_S
        # A day number cut to five decimals is up to a second off its minute.
        return round(seconds / 60) * 60 if abs(seconds - round(seconds / 60) * 60) < 1 else round(seconds)
    numbers = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    if numbers and len(numbers[0]) == 4:
        order = "ymd"
    for month, starts in enumerate(_MONTHS, 1):
        if len(numbers) == 2 and re.search(rf"(?<![^\W\d])(?:{starts})", text.lower()):
            numbers.insert(1, str(month))
            order = order.replace("mdy", "dmy")
    try:
        field = dict(zip(order, map(int, numbers), strict=True))
        day = date(field["y"] + (2000 if field["y"] < 100 else 0), field["m"], field["d"])
    except (ValueError, OverflowError):
        return np.nan
    return (day - date(1970, 1, 1)).days * DAY_S if day.year in YEARS else np.nan
