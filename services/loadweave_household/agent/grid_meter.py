"""The power at each home's grid connection, as means over five minutes."""

import threading
from collections import defaultdict
from datetime import UTC, datetime
from typing import Annotated

from pydantic import AwareDatetime, Field, StrictFloat

from loadweave.errors import InputError
from loadweave.messages import METERED_STEP_S
from loadweave.model import Model
from loadweave.validation import validate
from loadweave_household.agent.measurements import CLOCK_SKEW, parse_payload
from loadweave_household.household import Household

HOLDS_S = 600
"""Sensors report when their value changes, so one stands until the next, for this long at most."""
KEPT_S = 86_400
"""Means wait this long for the aggregator, and samples may come this late."""
LEAST_COVER = 0.5


class Sample(Model):
    power_kw: Annotated[StrictFloat, Field(ge=-1e9, le=1e9)]
    """Import is positive."""
    at: AwareDatetime | None = None


class GridMeter:
    """One thread may add while another reports."""

    def __init__(self) -> None:
        self._samples: dict[str, dict[float, float]] = defaultdict(dict)
        self._changed_from: dict[str, float] = {}
        """For each home, the earliest moment whose mean has yet to be reported as it now stands."""
        self._lock = threading.Lock()

    def add(self, household: Household, payload: bytes, now: datetime, *, retained: bool = False) -> None:
        """Takes a `Sample` as JSON, or raises InputError."""
        sample = validate(Sample, parse_payload(payload, '{"power_kw": 1.2}'))
        at = sample.at or now
        if retained and sample.at is None:
            raise InputError("at: is missing from a retained message, so its age is unknown")
        if at - now > CLOCK_SKEW or (now - at).total_seconds() > KEPT_S:
            raise InputError(
                f"at: {at.isoformat()} is in the future or over a day old; check the sender's clock"
            )
        if abs(sample.power_kw) > 5 * max(household.max_import_kw, household.max_export_kw):
            raise InputError(f"power_kw: is {sample.power_kw:g}, far beyond the connection; is it in watts?")
        with self._lock:
            seconds = at.timestamp()
            self._samples[household.id][seconds] = sample.power_kw
            self._changed_from[household.id] = min(self._changed_from.get(household.id, seconds), seconds)

    def report_again(self) -> None:
        """For when the aggregator may have missed some."""
        with self._lock:
            self._changed_from = {home: min(samples) for home, samples in self._samples.items() if samples}

    def due(self, now: datetime) -> dict[str, tuple[datetime, list[float | None]]]:
        """By home, the finished periods that have not been reported: when they start, and their means."""
        end, messages = _period(now.timestamp()), {}
        with self._lock:
            for home, since in self._changed_from.items():
                if (first := max(_period(since), end - KEPT_S)) < end:
                    kept = {at: kw for at, kw in self._samples[home].items() if at > end - KEPT_S - HOLDS_S}
                    self._samples[home], self._changed_from[home] = kept, end
                    means = _means(kept, first, end)
                    if any(kw is not None for kw in means):
                        messages[home] = datetime.fromtimestamp(first, UTC), means
        return messages


def _period(seconds: float) -> int:
    return int(seconds // METERED_STEP_S) * METERED_STEP_S


def _means(samples: dict[float, float], first: int, end: int) -> list[float | None]:
    count = (end - first) // METERED_STEP_S
    kw_s, seconds = [0.0] * count, [0.0] * count
    times = sorted(at for at in samples if first - HOLDS_S < at < end)
    for at, following in zip(times, [*times[1:], end], strict=False):
        since, until = max(at, first), min(following, at + HOLDS_S)
        while since < until:
            number, edge = int(since - first) // METERED_STEP_S, min(_period(since) + METERED_STEP_S, until)
            kw_s[number] += samples[at] * (edge - since)
            seconds[number] += edge - since
            since = edge
    return [
        round(total / span, 4) if span >= LEAST_COVER * METERED_STEP_S else None
        for total, span in zip(kw_s, seconds, strict=True)
    ]
