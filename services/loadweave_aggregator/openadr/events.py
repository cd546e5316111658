"""Reads an event of OpenADR 3.0 or 3.1. Whatever cannot be followed gets a reason, never an exception.

Servers stray from the schema, so keys match in any case, and only what is used is checked.
"""

import hashlib
import math
import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from loadweave.errors import InputError
from loadweave.limits import NO_LIMIT_KW
from loadweave_aggregator.openadr.times import (
    Duration,
    duration,
    instant,
    is_beginning_of_time,
    printable,
    shown,
)

PRICE, IMPORT_LIMIT, EXPORT_LIMIT = "PRICE", "IMPORT_CAPACITY_LIMIT", "EXPORT_CAPACITY_LIMIT"
_POWER_UNITS = {"KW": 1.0, "W": 0.001, "MW": 1000.0}
_UNITS = {PRICE: {"KWH": 1.0, "MWH": 0.001}, IMPORT_LIMIT: _POWER_UNITS, EXPORT_LIMIT: _POWER_UNITS}
"""The factor of each. The first is the default."""
_SHORTEST_LOOP_S = 60
_MOST_REASONS = 10


class Interval(NamedTuple):
    id: int
    start_s: float
    end_s: float


class Span(NamedTuple):
    start_s: float
    end_s: float
    value: float
    """Per kWh, or in kW."""


class Target(NamedTuple):
    kind: str
    """Empty in 3.1."""
    name: str


@dataclass
class Event:
    id: str
    name: str | None = None
    seen_s: float = 0.0
    """When this version of it was first fetched."""
    modified_s: float = 0.0
    priority: float = math.inf
    """0 is the highest."""
    targets: list[Target] = field(default_factory=list)
    intervals: list[Interval] = field(default_factory=list)
    spans: dict[str, list[Span]] = field(default_factory=dict)
    """By the type of payload, in the first pass of a loop."""
    start_s: float = math.inf
    end_s: float = math.inf
    loop_s: float | None = None
    """The intervals repeat with this period until the end."""
    implied: bool = False
    """It lists no interval, so its period is the length of each."""
    currency: str | None = None
    descriptors: list[dict[str, Any]] = field(default_factory=list)
    """Of the reports that it asks for."""
    cancelled: bool = False
    reasons: list[str] = field(default_factory=list)
    """Why it, or a part of it, is not followed."""

    def note(self, reason: str) -> None:
        if reason not in self.reasons and len(self.reasons) < _MOST_REASONS:
            self.reasons.append(reason)

    @cached_property
    def digest(self) -> str:
        """Of all that a plan depends on."""
        said = self.id, self.spans, self.end_s, self.priority, self.targets
        return hashlib.sha256(ascii(said).encode()).hexdigest()[:16]

    def bears_on(self, start_s: float, end_s: float) -> bool:
        return bool(self.spans) and not self.cancelled and self.start_s < end_s and self.end_s > start_s

    def spans_within(self, kind: str, start_s: float, end_s: float) -> Iterator[Span]:
        end_s, shifts = min(end_s, self.end_s), [0.0]
        if self.loop_s and start_s < end_s:
            first, last = ((edge - self.start_s) // self.loop_s for edge in (start_s, end_s))
            shifts = [count * self.loop_s for count in range(max(int(first), 0), int(last) + 1)]
        for shift in shifts:
            for span in self.spans.get(kind, ()):
                opens, closes = max(span.start_s + shift, start_s), min(span.end_s + shift, end_s)
                if opens < closes:
                    yield Span(opens, closes, span.value)


class Context(NamedTuple):
    """What an event leaves to the server and the client."""

    version: str = "3.1"
    program: Mapping[str, Any] = {}
    client: str = ""
    """Seeds the random start, so that it survives a restart and differs between clients."""


def read_event(id: str, body: object, seen_s: float, context: Context) -> Event:
    event = Event(id, seen_s=seen_s)
    try:
        _fill(event, fields_of(body), context)
    except InputError as error:
        event.spans, event.descriptors = {}, []
        event.note(str(error))
    return event


def fields_of(value: object) -> dict[str, Any]:
    """With keys in lower case. A null is as good as absent."""
    if not isinstance(value, Mapping | None):
        raise InputError(f"{shown(value)} stands where an object should")
    return {str(key).lower(): field for key, field in (value or {}).items() if field is not None}


def _items(value: object) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def targets_in(fields: Mapping[str, Any]) -> list[Target]:
    found = []
    for target in _items(fields.get("targets")):
        typed = fields_of(target) if isinstance(target, Mapping) else {"values": target}
        found += [
            Target(printable(typed.get("type", "")), printable(name)) for name in _items(typed.get("values"))
        ]
    return found


def _fill(event: Event, fields: dict[str, Any], context: Context) -> None:
    event.name = printable(fields["eventname"]) if "eventname" in fields else None
    with suppress(InputError):  # Some servers give a time of day alone.
        event.modified_s = instant(fields.get("modificationdatetime") or fields.get("createddatetime")) or 0.0
    priority = fields.get("priority", math.inf)
    if isinstance(priority, bool) or not isinstance(priority, int | float) or not priority >= 0:
        raise InputError(f"its priority is {shown(priority)}, and no number from 0")
    event.priority, event.targets = priority if priority < 2**31 else math.inf, targets_in(fields)
    event.descriptors = [fields_of(each) for each in _items(fields.get("reportdescriptors"))]
    listed = [fields_of(each) for each in _items(fields.get("intervals"))]
    default = fields_of(fields.get("intervalperiod"))
    is_void = is_beginning_of_time(default.get("start")) and not duration(default.get("duration"))
    # An event that only asks for reports, at the client's own times, has such a period too.
    if is_void and (listed or not any(map(leaves_times_open, event.descriptors))):
        event.cancelled = "duration" in default
    if event.cancelled:
        event.note("its period is 0001-01-01 with no duration, which cancels it")
    else:
        _place(event, default, listed, duration(fields.get("duration")), context)
        _read_payloads(event, listed, _descriptions(fields, context.program))
    if not (event.spans or event.descriptors or event.reasons):
        event.note("it holds no price, no limit and no request for a report")


def leaves_times_open(descriptor: Mapping[str, Any]) -> bool:
    return descriptor.get("frequency") == 0 or descriptor.get("reportintervals") == "OPEN_INTERVALS"


def _place(
    event: Event, default: dict[str, Any], listed: list[dict[str, Any]], whole: Duration, context: Context
) -> None:
    """Intervals run back to back in the order of the list, unless they give their own start."""
    chance = random.Random(f"{context.client} {event.id}")

    def shift_s(period: dict[str, Any], otherwise: float) -> float:
        most_s = duration(period.get("randomizestart"), signed=True).seconds
        return round(chance.uniform(-most_s, most_s)) if most_s else otherwise

    periods = [fields_of(interval.get("intervalperiod")) for interval in listed or [{}]]
    if listed and "start" not in default | periods[0]:
        raise InputError("neither it nor its first interval has a start")
    opening_s = instant(default.get("start"))
    next_s, moved_s = event.seen_s if opening_s is None else opening_s, shift_s(default, 0)
    for number, (interval, own) in enumerate(zip(listed or [{}], periods, strict=True)):
        start_s = next_s if (stated_s := instant(own.get("start"))) is None else stated_s
        length = duration(own.get("duration")) or duration(default.get("duration"))
        next_s, moved_s = length.after(start_s), shift_s(own, moved_s)
        if not length and (context.version == "3.0" or not listed):
            # For ever, or until the next that has a start of its own.
            later = (instant(period.get("start")) for period in periods[number + 1 : number + 2])
            next_s = next(later, None) or math.inf
        id = interval["id"] if isinstance(interval.get("id"), int) else number
        event.intervals.append(Interval(id, start_s + moved_s, next_s + moved_s))
    event.start_s = min(interval.start_s for interval in event.intervals)
    event.end_s = last_s = max(interval.end_s for interval in event.intervals)
    event.implied = not listed
    if whole or event.implied:
        event.end_s = whole.after(event.start_s) if whole else math.inf
    if event.end_s > last_s:
        event.loop_s = last_s - event.start_s
        if event.loop_s < _SHORTEST_LOOP_S:
            raise InputError(f"its intervals repeat within less than {_SHORTEST_LOOP_S} seconds")


def _descriptions(fields: dict[str, Any], program: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By the type of payload. The program's are the default."""
    listed = (
        each for owner in (fields_of(program), fields) for each in _items(owner.get("payloaddescriptors"))
    )
    found: dict[str, dict[str, Any]] = {}
    for each in map(fields_of, listed):
        if each.get("objecttype") != "REPORT_PAYLOAD_DESCRIPTOR":
            found.setdefault(str(each.get("payloadtype")).upper(), {}).update(each)
    return found


def _read_payloads(event: Event, listed: list[dict[str, Any]], described: dict[str, dict[str, Any]]) -> None:
    for fields, interval in zip(listed, event.intervals, strict=False):
        for payload in map(fields_of, _items(fields.get("payloads"))):
            kind = str(payload.get("type")).upper()
            try:
                spans = _spans(kind, _items(payload.get("values")), interval, described.get(kind, {}))
                event.spans.setdefault(kind, []).extend(spans)
            except InputError as error:
                event.note(str(error))
    if PRICE in event.spans and (currency := described.get(PRICE, {}).get("currency")):
        event.currency = printable(currency)


def _spans(kind: str, values: list[Any], interval: Interval, description: dict[str, Any]) -> list[Span]:
    """Several values split an interval into equal parts."""
    if kind not in _UNITS:
        raise InputError(f"payloads of the type {shown(kind)} are not followed")
    units = _UNITS[kind]
    unit = str(description.get("units", next(iter(units)))).upper()
    if unit not in units:
        raise InputError(f"{kind} is in {shown(unit)}; {' or '.join(units)} would do")
    where, length_s = f"{kind} of interval {interval.id}", interval.end_s - interval.start_s
    if not length_s > 0 or (len(values) > 1 and math.isinf(length_s)):
        raise InputError(f"{where} has no duration" + " that its values could share" * (length_s > 0))
    least = -NO_LIMIT_KW if kind == PRICE else 0
    for value in values or [None]:
        if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < 1e300:
            raise InputError(f"{where} is {shown(value)}, and no {'price' if kind == PRICE else 'limit'}")
    inner = [interval.start_s + length_s * part / len(values) for part in range(1, len(values))]
    edges = [interval.start_s, *inner, interval.end_s]
    scaled = (min(max(value * units[unit], least), NO_LIMIT_KW) for value in values)
    return list(map(Span, edges, edges[1:], scaled))
