"""A home's plan as Home Assistant's MQTT sensors: one for each device, and one for the grid connection."""

from typing import TYPE_CHECKING

import orjson

from loadweave_household.agent.local_topics import safe_id, topic
from loadweave_household.household import Household

if TYPE_CHECKING:
    from loadweave_household.agent.schedule import Setpoints

ONLINE, OFFLINE = b"online", b"offline"
"""What Home Assistant expects of availability by default, and says of itself."""


class HomeAssistant:
    """Gives payloads by topic, and sends nothing itself."""

    def __init__(self, household: Household, prefix: str) -> None:
        self._home = household.id
        self._node = f"loadweave-{safe_id(household.id)}"
        self._prefix = prefix
        self.birth_topic = f"{prefix}/status"
        self.availability_topic = topic(household.id, None, "availability")
        self.any_config_topic = self._config_topic("+")
        names = [None, *(device.name for device in household.devices)]
        self.discovery = {self._config_topic(self._unique_id(name)): self._config(name) for name in names}

    def states(self, now: "Setpoints | None") -> dict[str, bytes]:
        """Availability comes last, so that no sensor comes back with an old value."""
        if now is None:
            return {self.availability_topic: OFFLINE}
        plans: dict[str | None, dict[str, list[float]]] = {
            None: {"power_kw": now.plan.net_kw}
            | now.plan.model_dump(include={"curtailed_kw"}, exclude_none=True)
        }
        for name, device in (now.plan.devices or {}).items():
            plans[name] = device.model_dump(exclude_none=True)
        about = {
            "source": now.source,
            "start": now.horizon.local_time(0),
            "slot_minutes": now.horizon.slot_minutes,
        }
        payloads = {}
        for sensor, plan in plans.items():
            series = {field: [_rounded(value) for value in values] for field, values in plan.items()}
            payloads[topic(self._home, sensor, "plan")] = orjson.dumps(about | series)
            payloads[topic(self._home, sensor, "setpoint")] = orjson.dumps(series["power_kw"][now.slot])
        return payloads | {self.availability_topic: ONLINE}

    def _config_topic(self, unique_id: str) -> str:
        return f"{self._prefix}/sensor/{self._node}/{unique_id}/config"

    def _unique_id(self, device: str | None) -> str:
        return f"{self._node}---{safe_id(device)}" if device else self._node

    def _config(self, device: str | None) -> bytes:
        return orjson.dumps(
            {
                "name": f"{device} setpoint" if device else "Planned grid power",
                "unique_id": self._unique_id(device),
                "state_topic": topic(self._home, device, "setpoint"),
                "json_attributes_topic": topic(self._home, device, "plan"),
                "availability_topic": self.availability_topic,
                "device_class": "power",
                "state_class": "measurement",
                "unit_of_measurement": "kW",
                "qos": 1,
                "device": {"identifiers": [self._node], "name": self._home, "manufacturer": "Loadweave"},
                "origin": {"name": "Loadweave"},
            }
        )


def _rounded(value: float | None) -> float | None:
    """To the watt, and never as -0.0."""
    return None if value is None else round(value, 3) + 0.0
