"""The reports that an event asks for: which intervals each covers, when it is due, and its body."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from loadweave.errors import InputError
from loadweave.horizon import DAY_S
from loadweave_aggregator.openadr.events import Event, Interval, Target, leaves_times_open, targets_in
from loadweave_aggregator.openadr.targets import FLEET
from loadweave_aggregator.openadr.times import period, printable, shown

_HOUR_S = 3600
_DEFAULT_UNITS = {"USAGE": "KWH", "USAGE_FORECAST": "KWH", "DEMAND": "KW", "READING": None}
_OWN_FORECAST_HOURS = 24
_MOST_INTERVALS, _LONGEST_DAYS = 3000, 32


class Total(NamedTuple):
    """Over one interval."""

    mean_kw: float
    """NaN if nothing is known."""
    quality: str
    """OK, ESTIMATED, BAD or MISSING."""


@dataclass(frozen=True)
class Request:
    """A series of reports. Its intervals are counted from the event's first, through every loop."""

    event: Event
    kind: str
    units: str
    planned: bool
    targets: list[Target]
    historical: bool
    first: int
    length: int
    step: int
    repeat: float

    def intervals(self, number: int) -> list[Interval]:
        """Of one report. There are none once the series has ended."""
        event, found = self.event, []
        opening = self.first + number * self.step
        for count in range(max(opening, 0), opening + self.length) if number < self.repeat else ():
            loops, place = divmod(count, len(event.intervals))
            id, start_s, end_s = event.intervals[place]
            shift_s = loops * (event.loop_s or 0.0)
            if (loops and not event.loop_s) or start_s + shift_s >= event.end_s:
                break
            found.append(
                Interval(count if event.implied else id, start_s + shift_s, min(end_s + shift_s, event.end_s))
            )
        return found

    def moment_s(self, number: int) -> float:
        """When a report is due: the end of what it looks back on, or the start of what it foretells."""
        if not (intervals := self.intervals(number)):
            return math.inf
        return max(each.end_s for each in intervals) if self.historical else intervals[0].start_s

    def latest_by(self, time_s: float) -> int:
        """The number of the last report that was due by then, or 0."""
        low, high = 0, 1
        while self.moment_s(high) <= time_s:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.moment_s(middle) <= time_s else (low, middle)
        return low

    def body(self, intervals: Sequence[Interval], totals: Mapping[str, Sequence[Total]]) -> dict[str, Any]:
        """The part of a report that holds its figures, by place."""
        descriptor = {
            "objectType": "REPORT_PAYLOAD_DESCRIPTOR",
            "payloadType": self.kind,
            "readingType": "FORECAST" if self.planned else "SUMMED",
            "units": self.units,
        }
        resources = [
            {
                "resourceName": "AGGREGATED_REPORT" if place == FLEET else place[:128],
                "intervals": list(map(self._interval, intervals, own)),
            }
            for place, own in totals.items()
        ]
        return {"payloadDescriptors": [descriptor], "resources": resources}

    def _interval(self, interval: Interval, total: Total) -> dict[str, Any]:
        payloads: list[dict[str, Any]] = []
        if not math.isnan(total.mean_kw):
            hours = (interval.end_s - interval.start_s) / _HOUR_S if self.units == "KWH" else 1.0
            payloads.append({"type": self.kind, "values": [round(total.mean_kw * hours, 4)]})
        if total.quality != "OK":
            payloads.append({"type": "DATA_QUALITY", "values": [total.quality]})
        return {"id": interval.id, "intervalPeriod": period(*interval[1:]), "payloads": payloads}


def requests_of(event: Event) -> tuple[dict[int, Request], list[str]]:
    """By the number of its descriptor; and why the others are not served."""
    requests, reasons = {}, []
    for number, descriptor in enumerate(event.descriptors):
        try:
            requests[number] = _request(event, descriptor)
        except InputError as error:
            reasons.append(str(error))
    return requests, list(dict.fromkeys(reasons))[:10]


def _request(event: Event, fields: Mapping[str, Any]) -> Request:
    kind = printable(fields.get("payloadtype")).upper()
    if kind not in _DEFAULT_UNITS:
        raise InputError(f"reports of the type {shown(kind)} are not sent")
    units = str(fields.get("units", _DEFAULT_UNITS[kind])).upper()
    if units != "KW" and (units != "KWH" or kind == "READING"):  # That would be a meter's running total.
        raise InputError(f"reports of {kind} in {shown(units)} are not sent")
    if not event.intervals:
        raise InputError("a report needs intervals")
    is_forecast = kind == "USAGE_FORECAST" or fields.get("readingtype") == "FORECAST"
    historical = fields.get("historical", not is_forecast) is not False
    start, length, step = (_count(fields, key, -1) for key in ("startinterval", "numintervals", "frequency"))
    repeat = _count(fields, "repeat", 1)
    if leaves_times_open(fields) or math.isinf(event.intervals[-1].end_s):
        event, start, step, repeat = _hourly(event), 0, 1, -1
        length = 1 if historical else length if length > 0 else _OWN_FORECAST_HOURS
    first, length, step = _window(len(event.intervals), historical, start, length, step, repeat)
    planned, targets = is_forecast or not historical, targets_in(fields) or event.targets
    request = Request(
        event,
        kind,
        units,
        planned,
        targets,
        historical,
        first,
        length,
        step,
        math.inf if repeat < 0 else repeat,
    )
    if length > _MOST_INTERVALS or _days(request.intervals(0)) > _LONGEST_DAYS:
        raise InputError(f"a report may cover {_MOST_INTERVALS} intervals and {_LONGEST_DAYS} days")
    return request


def _count(fields: Mapping[str, Any], key: str, default: int) -> int:
    value = fields.get(key, default)
    if not isinstance(value, int | float) or not -1 <= value < 2**31 or value % 1:
        raise InputError(f"a report's {key} is {shown(value)}, and no whole number from -1")
    return int(value)


def _window(
    listed: int, historical: bool, start: int, length: int, step: int, repeat: int
) -> tuple[int, int, int]:
    """The first report's first interval, how many each has, and how far each lies after the one before."""
    in_parts = start < 0 < step and repeat != 1
    if length <= 0:
        first, length = max(start, 0), step if in_parts and historical else max(listed - max(start, 0), 1)
    elif not historical or in_parts:
        first = max(start, 0)
    else:
        last = start if start >= 0 else listed - 1
        # It ends with the interval that it names, unless too few come before that.
        first = last + 1 - length if last + 1 >= length or start < 0 else start
    return first, length, step if step > 0 else length


def _hourly(event: Event) -> Event:
    """Where the times are left to us: whole hours, for as long as the event lasts."""
    start_s = event.start_s // _HOUR_S * _HOUR_S
    hour = Interval(0, start_s, start_s + _HOUR_S)
    return replace(event, intervals=[hour], start_s=start_s, loop_s=_HOUR_S, implied=True)


def _days(intervals: Sequence[Interval]) -> float:
    edges = [edge for interval in intervals for edge in interval[1:]]
    return (max(edges, default=0) - min(edges, default=0)) / DAY_S
