"""Green Button downloads (NAESB ESPI): an Atom feed whose entries are tied together by their links."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

from loadweave.errors import InputError
from loadweave.readers.table import Column, Conventions, Reading, StatedUnit, Table, check_series_count

_UNITS: dict[str, StatedUnit] = {"72": "wh", "38": "w"}
_FLOWS = {"1": "import", "19": "export", "4": "net"}
_GAS_SERVICE, _GAS_COMMODITIES = "1", ("7", "8")


class _Entry(NamedTuple):
    content: Element
    links: dict[str, list[str]]

    @property
    def address(self) -> str:
        return next(iter(self.links.get("self") or self.links.get("up") or []), "")

    def holds(self, other: "_Entry") -> bool:
        is_above = bool(self.address) and other.address.startswith(f"{self.address}/")
        return is_above or bool(
            {other.address, *other.links.get("up", [])} & {*self.links.get("related", [])}
        )


def read_green_button(root: Element) -> Table:
    points, meters, kinds = (_entries(root, tag) for tag in ("UsagePoint", "MeterReading", "ReadingType"))
    check_series_count(len(meters) * max(len(points), len(kinds)))
    blocks: dict[int | None, list[Element]] = {}
    for block in _entries(root, "IntervalBlock"):
        owner = next((number for number, meter in enumerate(meters) if meter.holds(block)), None)
        blocks.setdefault(0 if len(meters) == 1 else owner, []).append(block.content)
    columns = []
    for number, (owner, contents) in enumerate(blocks.items(), 1):
        meter = None if owner is None else meters[owner]
        fitting = kinds if len(kinds) == 1 else [kind for kind in kinds if meter and meter.holds(kind)]
        if len(fitting) != 1:
            raise InputError("does not tie its readings to one ReadingType, which has their unit")
        kind = {child.tag: (child.text or "").strip() for child in fitting[0].content}
        services = [
            point.content.findtext("ServiceCategory/kind", "").strip()
            for point in points
            if len(points) == 1 or (meter and point.holds(meter))
        ]
        is_gas = _GAS_SERVICE in services or kind.get("commodity") in _GAS_COMMODITIES
        name = f"{'gas' if is_gas else 'electricity'} {_FLOWS.get(kind.get('flowDirection', ''), 'readings')}"
        power = kind.get("powerOfTenMultiplier") or "0"
        if not re.fullmatch(r"-?\d\d?", power):
            raise InputError(f"has the powerOfTenMultiplier {power[:20]!r}; a whole number would do")
        unit = _UNITS.get(kind["uom"], "other") if kind.get("uom") else None
        columns.append(
            Column(name + f" {number}" * (len(blocks) > 1), unit, partial(_readings, contents, power))
        )
    return Table(columns, Conventions(timezone="UTC", exact_ends=True))


def _entries(root: Element, tag: str) -> list[_Entry]:
    found = []
    for entry in root.iter("entry"):
        links: dict[str, list[str]] = {}
        for link in entry.iterfind("link"):
            links.setdefault(link.get("rel", ""), []).append(link.get("href", "").rstrip("/"))
        found += [_Entry(content, links) for content in entry.iterfind(f"content/{tag}")]
    return found


def _readings(blocks: list[Element], power: str) -> Iterator[Reading]:
    """A reading's "line" is its number in the file."""
    elements = (element for block in blocks for element in block.iterfind("IntervalReading"))
    for number, element in enumerate(elements, 1):
        start, duration, value = (
            element.findtext(path, "").strip()
            for path in ("timePeriod/start", "timePeriod/duration", "value")
        )
        if not re.fullmatch(r"\d{1,13} \d{1,9}", f"{start} {duration}"):
            raise InputError(f"reading {number} has no start and duration in seconds")
        end = int(start) + int(duration) * (1000 if len(start) == 13 else 1)
        yield Reading(number, start, str(end), value and f"{value}e{power}")
