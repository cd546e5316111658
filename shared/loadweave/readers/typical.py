"""Typical years: their months come from different years, and stand for any. They keep standard time."""

from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from loadweave.horizon import DAY_S
from loadweave.model import Floats

REFERENCE_YEAR = 2004
"""A leap year, so that every date has its place in it."""
_LEAP_DAY = 59


def in_reference_year(wall_s: Floats) -> Floats:
    """The same month, day and time."""
    moments = wall_s.astype("datetime64[s]")
    months = moments.astype("datetime64[M]")
    firsts = np.datetime64(f"{REFERENCE_YEAR}-01") + months.astype(int) % 12
    return (firsts.astype("datetime64[s]") + (moments - months)).astype(float)


def stand_in_days(days_s: Floats, present_s: Floats) -> Floats:
    """The reference year's midnight for each of these. 28 February stands in for a 29th that is missing."""
    found = in_reference_year(days_s)
    leap_day_s = np.datetime64(f"{REFERENCE_YEAR}-01-01", "s").astype(float) + _LEAP_DAY * DAY_S
    has_it = np.any(present_s // DAY_S * DAY_S == leap_day_s)
    return found - DAY_S * ((found == leap_day_s) & ~has_it)


def mixes_years(wall_s: Floats) -> bool:
    """Whether the rows run through one calendar, while the year jumps from one month to the next."""
    jumps = np.abs(np.diff(wall_s)) > 300 * DAY_S
    if not jumps.any():
        return False
    steps = np.diff(in_reference_year(wall_s[:-1]))  # The last may be 24:00 on 31 December.
    return bool(jumps[:-1].any() and (np.abs(steps[jumps[:-1]]) <= 2 * DAY_S).all() and steps.min() >= -DAY_S)


def standard_time(zone: tzinfo) -> tzinfo:
    year = datetime.now().year
    return timezone(min(zone.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7)))
