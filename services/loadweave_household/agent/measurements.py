"""What the homes' own sensors have said lately."""

import logging
import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from pydantic import AwareDatetime

from loadweave.documents import parse_json
from loadweave.errors import InputError
from loadweave.validation import validate
from loadweave_household.devices.base import UNKNOWN, DeviceState
from loadweave_household.household import Household
from loadweave_household.state import HomeState

Clock = Callable[[], datetime]

MAX_AGE_MINUTES = 60.0
MAX_PAYLOAD_BYTES = 4096
CLOCK_SKEW = timedelta(minutes=2)

log = logging.getLogger(__name__)


def utc_now() -> datetime:
    return datetime.now(UTC)


class Measurement(DeviceState):
    """A message about one device."""

    at: AwareDatetime | None = None
    """When it was taken. By default, when it arrives."""


class Reading(NamedTuple):
    at: datetime
    received_at: datetime
    state: DeviceState


class Measurements:
    """The latest reading of each field of each device. One thread may add while another reads."""

    def __init__(self, max_age_minutes: float = MAX_AGE_MINUTES) -> None:
        self._max_age = timedelta(minutes=max_age_minutes)
        self._too_old = f"more than {max_age_minutes:g} minutes old"
        self._readings: dict[tuple[str, str], list[Reading]] = {}
        self._lock = threading.Lock()
        self.edition = 0
        """Rises with each reading."""

    def add(
        self, household: Household, device: str, payload: bytes, now: datetime, *, retained: bool = False
    ) -> None:
        """Takes a `Measurement` as JSON, or raises InputError and keeps what it had."""
        measurement = validate(Measurement, parse_payload(payload, '{"stored_kwh": 5.2}'))
        state = UNKNOWN.merge(measurement)
        HomeState(devices={device: state}).check(household)
        state = next(each for each in household.devices if each.name == device).interpret(state)
        if not _fields(state):
            raise InputError("it holds no measured value")
        if retained and measurement.at is None:
            raise InputError("at: is missing from a retained message, so its age is unknown")
        at = measurement.at or now
        if now - at > self._max_age:
            raise InputError(f"at: {at.isoformat()} is {self._too_old}")
        if at - now > CLOCK_SKEW:
            raise InputError(f"at: {at.isoformat()} is in the future; check the sender's clock")
        with self._lock:
            held = self._readings.get((household.id, device), [])
            self._readings[household.id, device] = _latest([*held, Reading(min(at, now), now, state)])
            self.edition += 1

    def homes(self) -> set[str]:
        with self._lock:
            return {home for home, _ in self._readings}

    def of(self, home: str, device: str, now: datetime) -> list[Reading]:
        with self._lock:
            return [each for each in self._readings.get((home, device), ()) if now - each.at <= self._max_age]

    def fresh(self, now: datetime) -> dict[tuple[str, str], list[Reading]]:
        """By home and device, the oldest first. Those that have grown too old are forgotten."""
        with self._lock:
            for (home, device), readings in self._readings.items():
                while readings and now - readings[0].at > self._max_age:
                    at = readings.pop(0).at.isoformat()
                    log.warning(
                        f"a measurement is {self._too_old}, so the plan stands in for it",
                        extra={"household": home, "device": device, "at": at},
                    )
            return {key: readings.copy() for key, readings in self._readings.items() if readings}


def parse_payload(payload: bytes, example: str) -> object:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"it has {len(payload)} bytes; up to {MAX_PAYLOAD_BYTES} would do")
    try:
        return parse_json(payload.decode("utf-8-sig"))
    except (UnicodeDecodeError, RecursionError):
        raise InputError(f"it is not plain JSON such as {example}") from None


def _fields(state: DeviceState) -> set[str]:
    return {name for name, value in state if value is not None} - {"occurrence"}


def _latest(readings: list[Reading]) -> list[Reading]:
    """Those that hold the latest value of some field, in order of time."""
    kept: list[Reading] = []
    seen: set[str] = set()
    for reading in sorted(readings, key=lambda reading: reading.at)[::-1]:
        if _fields(reading.state) - seen:
            kept.insert(0, reading)
            seen |= _fields(reading.state)
    return kept
