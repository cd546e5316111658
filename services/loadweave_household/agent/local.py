"""The connection to the household's own broker: measurements come in, and plans and setpoints go out."""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Self

from loadweave.errors import InputError
from loadweave.link import Endpoint, Link
from loadweave_household.agent.grid_meter import GridMeter
from loadweave_household.agent.home_assistant import OFFLINE, ONLINE, HomeAssistant
from loadweave_household.agent.local_topics import (
    ANY_GRID_POWER,
    ANY_MEASUREMENT,
    ANY_OVERRIDE,
    ROOT,
    safe_id,
)
from loadweave_household.agent.measurements import Clock, Measurements, utc_now
from loadweave_household.household import Household

if TYPE_CHECKING:
    from loadweave_household.agent.schedule import Setpoints

OnOverride = Callable[[Household, str | None, bytes, datetime], None]

log = logging.getLogger(__name__)


class LocalBroker:
    def __init__(
        self,
        households: Sequence[Household],
        endpoint: Endpoint,
        name: str,
        measurements: Measurements,
        *,
        assistant: HomeAssistant | None = None,
        clock: Clock = utc_now,
        grid_meter: GridMeter | None = None,
        on_override: OnOverride | None = None,
    ) -> None:
        self._grid_meter, self._on_override = grid_meter, on_override
        self._households = {safe_id(household.id): household for household in households}
        self._measurements = measurements
        self._assistant = assistant
        self._clock = clock
        self._forgotten = threading.Event()
        self._sent: dict[str, bytes] = {}
        self._shown: Setpoints | None = None
        self._refusals: dict[tuple[str, str | None], str] = {}
        of_assistant = [assistant.birth_topic, assistant.any_config_topic] if assistant else []
        self._link = Link(
            endpoint,
            f"loadweave-{name}",
            subscriptions=[
                ANY_MEASUREMENT,
                *([ANY_GRID_POWER] if grid_meter else []),
                *(ANY_OVERRIDE if on_override else ()),
                *of_assistant,
            ],
            on_message=self._receive,
            on_retained=lambda topic, payload: self._receive(topic, payload, retained=True),
            on_ready=self._forgotten.set,
            will=(assistant.availability_topic, OFFLINE) if assistant else None,
            retain=True,
        )

    def __enter__(self) -> Self:
        self._link.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()

    def show(self, now: "Setpoints | None") -> None:
        """Publishes what has changed, and everything once the broker or Home Assistant has come back."""
        if self._forgotten.is_set():
            self._forgotten.clear()
            self._sent = {}
        if not self._assistant:
            return
        wishes = self._assistant.wishes(self._clock())
        if not self._sent or now != self._shown or not wishes.items() <= self._sent.items():
            states = self._assistant.states(now)  # They may add a sensor.
            payloads = self._assistant.discovery | wishes | states
            for topic, payload in payloads.items():
                if self._sent.get(topic) != payload:
                    self._link.publish(topic, payload)
            self._sent, self._shown = payloads, now

    def _receive(self, topic: str, payload: bytes, *, retained: bool = False) -> None:
        if topic.startswith(ROOT) and topic.endswith(("/measured", "/override")):
            self._measure(topic, payload, retained)
        elif self._assistant and topic == self._assistant.birth_topic:
            if payload == ONLINE and not retained:
                self._forgotten.set()
        elif self._assistant and retained and topic not in self._assistant.discovery:
            self._link.publish(topic, b"")  # Deletes the sensor of a device that the home no longer has.

    def _measure(self, topic: str, payload: bytes, retained: bool) -> None:
        home_id, _, device_id = topic.removeprefix(f"{ROOT}/").rpartition("/")[0].partition("/")
        household = self._households.get(home_id)
        if household is None:  # Another agent may serve it.
            log.debug("a measurement is for another home", extra={"topic": topic})
            return
        names = {safe_id(device.name): device.name for device in household.devices}
        subject = household.id, names.get(device_id)
        try:
            if self._on_override and topic.endswith("/override") and (not device_id or device_id in names):
                if retained:
                    raise InputError(
                        "an override must not be retained, or it would be obeyed again at each start"
                    )
                self._on_override(household, names.get(device_id), payload, self._clock())
            elif self._grid_meter and topic == f"{ROOT}/{home_id}/measured":
                self._grid_meter.add(household, payload, self._clock(), retained=retained)
            elif device_id in names:
                self._measurements.add(household, names[device_id], payload, self._clock(), retained=retained)
            else:
                raise InputError(f"there is no such device; the home has {list(names)}")
            self._refusals.pop(subject, None)
        except InputError as error:
            if self._refusals.get(subject) != str(error):  # A broken sensor repeats itself.
                log.warning(
                    "an override was refused" if topic.endswith("/override") else "a measurement was refused",
                    extra={"topic": topic, "why": str(error)},
                )
            self._refusals[subject] = str(error)
