"""Time zones: finding one in a heading, and turning wall time into Unix time through clock changes."""

import re
from datetime import datetime, timedelta, tzinfo

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import DAY_S, time_zone
from loadweave.model import Floats
from loadweave.readers.stamps import Stamps

# "CET" alone is left out: people write it for the summer clock too.
_ZONE_NAMES = {
    r"\bcet ?/ ?cest\b|\bmez ?/ ?mesz\b": "Europe/Brussels",
    r"\beet ?/ ?eest\b": "Europe/Helsinki",
    r"\bwet ?/ ?west\b": "Europe/Lisbon",
    r"\bgmt ?/ ?bst\b": "Europe/London",
    r"\baest ?/ ?aedt\b": "Australia/Sydney",
    r"\baest\b|\bnem time\b": "+10:00",
    r"(?:utc|gmt)\b(?! ?[-+])": "UTC",
}


def zone_in(heading: str) -> str | None:
    """The zone that a heading such as "Time (UTC+1)" or "start Europe/Berlin" names."""
    for name in re.findall(r"[A-Za-z]+/[A-Za-z_]+|(?i:utc|gmt) ?[-+]\d[\d:]*", heading[:200]):
        try:
            time_zone(name.title())
        except InputError:
            continue
        return name.title()
    text = heading.lower().replace("_", " ")
    return next((zone for pattern, zone in _ZONE_NAMES.items() if re.search(pattern, text)), None)


def offset_name(offset_s: int) -> str:
    return f"{'-' if offset_s < 0 else '+'}{abs(offset_s) // 3600:02}:{abs(offset_s) % 3600 // 60:02}"


def both_instants(stamps: Stamps, zone: tzinfo) -> tuple[Floats, Floats]:
    """Unix times by the offset before a clock change and by the one after. Mostly they are equal.

    The first is the earlier in a repeated hour, and the later in a skipped one.
    """

    def offset_s(wall_s: float, fold: int) -> float:
        wall = datetime(1970, 1, 1) + timedelta(seconds=wall_s)
        return (zone.utcoffset(wall.replace(fold=fold)) or timedelta()).total_seconds()

    days, day_of = np.unique(stamps.wall_s // DAY_S * DAY_S, return_inverse=True)
    morning = np.array([offset_s(day, 0) for day in days])[day_of]
    night = np.array([offset_s(day + DAY_S, 1) for day in days])[day_of]
    offsets = np.array([morning, morning])
    for index in np.flatnonzero(morning != night):
        offsets[:, index] = [offset_s(stamps.wall_s[index], fold) for fold in (0, 1)]
    before, after = stamps.wall_s - np.where(np.isnan(stamps.offset_s), offsets, stamps.offset_s)
    return before, after


def instants(stamps: Stamps, zone: tzinfo) -> Floats:
    """Unix times of stamps in order. A repeated hour's second showing is the later; a skipped one is NaN."""
    before, after = both_instants(stamps, zone)
    times = np.where(before > after, np.nan, before)
    seen = set()
    for index in np.flatnonzero(before < after):
        if before[index] in seen:
            times[index] = after[index]
        seen.add(before[index])
    return times
