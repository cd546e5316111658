"""Publishers known by their headings, and what their files leave unsaid."""

import re
from dataclasses import dataclass, field, replace

from loadweave.readers.frame import Frame
from loadweave.readers.table import Conventions, StatedUnit, squash, whole
from loadweave.readers.zones import offset_name, zone_in

AEMO_ZONE = "+10:00"


@dataclass(frozen=True)
class Publisher:
    signs: tuple[str, ...] = ()
    """Patterns that each match one of the headings, squashed."""
    conventions: Conventions = field(default_factory=Conventions)
    units: dict[str, StatedUnit] = field(default_factory=dict)
    """By squashed heading."""
    time_column: str | None = None
    labels: tuple[str, ...] = ()
    """The squashed headings of columns that name each row's series."""
    renamed: dict[str, str] = field(default_factory=dict)
    """What to call a label, by its squashed text."""


_AEMO = Publisher(
    signs=("settlementdate", "rrp"),
    conventions=Conventions(timezone=AEMO_ZONE, stamps="end", main_columns=("RRP",)),
    units={"rrp": "per_mwh", "totaldemand": "other"},
    time_column="SETTLEMENTDATE",
)
_ENTSOE = Publisher(
    signs=("mtu.*", "dayahead.*"),
    conventions=Conventions(day_first=True, main_columns=("Day-ahead Sequence 1", "Day-ahead")),
    labels=("area", "sequence"),
    # The main auction goes by either name, at times within one file.
    renamed=dict.fromkeys(("sequence1", "withoutsequence"), "Sequence 1 or Without Sequence"),
)
_SMARD = Publisher(
    signs=(".*mwh(original|berechnete|calculated).*|(deutschland|germany)luxembo?urg.*mwh",),
    conventions=Conventions(timezone="Europe/Berlin", day_first=True),
)
_PVGIS = Publisher(
    signs=("time(utc)?", "hsun|gi|gbi|gh"),
    conventions=Conventions(timezone="UTC", stamps="start", whole_hours=True, main_columns=("P", "T2m")),
    units={"p": "w", "t2m": "c"},
)
_PVWATTS = Publisher(
    signs=("acsystemoutputw",),
    conventions=Conventions(main_columns=("AC System Output", "Ambient Temperature")),
)
_SOLCAST = Publisher(
    signs=("pvestimate", "periodend|periodstart"),
    conventions=Conventions(main_columns=("pv_estimate",)),
    units=dict.fromkeys(("pvestimate", "pvestimate10", "pvestimate90"), "kw"),
)


def publisher_of(frame: Frame) -> Publisher:
    """The publisher of a table. One that is not known has settled only what its titles state."""
    headings = [squash(heading) for heading in frame.headings]
    for publisher in (_AEMO, _ENTSOE, _SMARD, _PVGIS, _PVWATTS, _SOLCAST):
        if all(any(re.fullmatch(sign, heading) for heading in headings) for sign in publisher.signs):
            if any(squash(" ".join(title.cells)) == "monthyear" for title in frame.titles):
                return replace(publisher, conventions=replace(publisher.conventions, any_year=True))
            return publisher
    for names, values in zip(frame.titles, frame.titles[1:], strict=False):
        stated = dict(zip(map(squash, names.cells), values.cells, strict=False))
        if "utcoffsetseconds" in stated:
            return Publisher(conventions=open_meteo_conventions(stated["utcoffsetseconds"]))
    titles = (" ".join(title.cells) for title in frame.titles)
    about_zones = (
        title for title in titles if re.search(r"(?i)time ?zone|zeitzone|times? (are )?in\b", title)
    )
    return Publisher(conventions=Conventions(timezone=next(filter(None, map(zone_in, about_zones)), None)))


def open_meteo_conventions(utc_offset_seconds: str) -> Conventions:
    """Open-Meteo writes a whole download at one offset, whichever zone it names."""
    seconds = whole(utc_offset_seconds.removeprefix("-"))
    sign = -1 if utc_offset_seconds.startswith("-") else 1
    zone = offset_name(sign * int(seconds)) if re.fullmatch(r"\d{1,5}", seconds) else None
    return Conventions(timezone=zone, stamps="start", main_columns=("temperature_2m",))
