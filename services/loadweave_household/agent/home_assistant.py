"""A home's plan as Home Assistant's MQTT sensors, and its overrides as controls."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

import orjson

from loadweave_household.agent import controls
from loadweave_household.agent.local_topics import safe_id, topic
from loadweave_household.agent.overrides import Overrides
from loadweave_household.devices.appliance import Appliance
from loadweave_household.household import Household

if TYPE_CHECKING:
    from loadweave_household.agent.schedule import Setpoints

ONLINE, OFFLINE = b"online", b"offline"
"""What Home Assistant expects of availability by default, and says of itself."""
MONEY = {"bill": "Planned bill", "payment": "Payment"}
"""Each is over the whole plan. A home with no tariff has no bill, and a payment appears with the first."""
MAX_ATTRIBUTE_BYTES = 15_000
"""The recorder keeps none of a state's attributes if they pass 16,384 bytes, with its name and unit."""
UNKNOWN = b"None"

Series = dict[str, list[float | None]]


class HomeAssistant:
    """Gives payloads by topic, and sends nothing itself."""

    def __init__(self, household: Household, prefix: str, overrides: Overrides | None = None) -> None:
        """Without `overrides` there are no controls."""
        self._household, self._overrides = household, overrides
        self._appliances = [device for device in household.devices if isinstance(device, Appliance)]
        self._home = household.id
        self._node = f"loadweave-{safe_id(household.id)}"
        self._prefix = prefix
        self.birth_topic = f"{prefix}/status"
        self.availability_topic = topic(household.id, None, "availability")
        self.any_config_topic = self._config_topic("+", "+")
        names = [None, *(device.name for device in household.devices)]
        self.discovery = {self._config_topic(self._unique_id(name)): self._config(name) for name in names}
        self.discovery |= self._money_sensor("bill") if household.tariff else {}
        for appliance in self._appliances:
            self.discovery |= self._cycle_sensor(appliance.name)
        for component, device, key, config in controls.controls(household) if overrides else ():
            id = f"{self._unique_id(device)}----{key}"
            self.discovery[self._config_topic(id, component)] = self._sensor(id, config)

    def wishes(self, now: datetime) -> dict[str, bytes]:
        return controls.wishes(self._household, self._overrides, now) if self._overrides else {}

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
        payloads = {}
        for sensor, plan in plans.items():
            series = {field: [_rounded(value) for value in values] for field, values in plan.items()}
            payloads[topic(self._home, sensor, "plan")] = orjson.dumps(_about(now, 0) | series)
            payloads[topic(self._home, sensor, "attributes")] = self._attributes(sensor, now, series)
            payloads[topic(self._home, sensor, "setpoint")] = orjson.dumps(series["power_kw"][now.slot])
        for appliance in self._appliances:
            start = now.cycle_start(appliance)
            payloads[topic(self._home, appliance.name, "cycle")] = (
                start.isoformat().encode() if start else UNKNOWN
            )
        for figure in MONEY:
            amount = getattr(now.plan, figure)
            if amount is not None:
                self.discovery |= self._money_sensor(figure)
            if self._config_topic(self._money_id(figure)) in self.discovery:
                payloads[topic(self._home, None, figure)] = orjson.dumps(round(amount or 0.0, 2) + 0.0)
        return payloads | {self.availability_topic: ONLINE}

    def _attributes(self, device: str | None, now: "Setpoints", series: Series) -> bytes:
        """The whole plan if it fits, and otherwise as much as does, from the present slot on."""
        extras: dict[str, Any] = {"measured_topic": topic(self._home, device, "measured")}
        for field in {"indoor_c", "water_c"} & series.keys():
            extras |= {"temperature_field": field, "target_c": series[field][now.slot]}
        first, stop = 0, now.horizon.slots
        while True:
            part = {field: values[first:stop] for field, values in series.items()}
            payload = orjson.dumps(_about(now, first) | extras | part)
            if len(payload) <= MAX_ATTRIBUTE_BYTES or stop - first == 1:
                return payload
            fitting = (stop - first) * MAX_ATTRIBUTE_BYTES // len(payload)
            first, stop = now.slot, min(now.slot + max(fitting, 1), now.horizon.slots)

    def _cycle_sensor(self, device: str) -> dict[str, bytes]:
        config = {
            "name": f"{device} cycle",
            "state_topic": topic(self._home, device, "cycle"),
            "json_attributes_topic": topic(self._home, device, "attributes"),
            "json_attributes_template": "{{ {'measured_topic': value_json.measured_topic} | tojson }}",
            "device_class": "timestamp",
        }
        id = f"{self._unique_id(device)}----cycle"
        return {self._config_topic(id): self._sensor(id, config)}

    def _money_id(self, figure: str) -> str:
        return f"{self._node}----{figure}"

    def _money_sensor(self, figure: str) -> dict[str, bytes]:
        config = {"name": MONEY[figure], "state_topic": topic(self._home, None, figure), "icon": "mdi:cash"}
        return {self._config_topic(self._money_id(figure)): self._sensor(self._money_id(figure), config)}

    def _config_topic(self, unique_id: str, component: str = "sensor") -> str:
        return f"{self._prefix}/{component}/{self._node}/{unique_id}/config"

    def _unique_id(self, device: str | None) -> str:
        return f"{self._node}---{safe_id(device)}" if device else self._node

    def _config(self, device: str | None) -> bytes:
        config = {
            "name": f"{device} setpoint" if device else "Planned grid power",
            "state_topic": topic(self._home, device, "setpoint"),
            "json_attributes_topic": topic(self._home, device, "attributes"),
            "device_class": "power",
            "state_class": "measurement",
            "unit_of_measurement": "kW",
        }
        return self._sensor(self._unique_id(device), config)

    def _sensor(self, unique_id: str, config: dict[str, Any]) -> bytes:
        device = {"identifiers": [self._node], "name": self._home, "manufacturer": "Loadweave"}
        about = {"unique_id": unique_id, "availability_topic": self.availability_topic, "qos": 1}
        return orjson.dumps(config | about | {"device": device, "origin": {"name": "Loadweave"}})


def _about(now: "Setpoints", first_slot: int) -> dict[str, Any]:
    start = now.horizon.local_time(first_slot)
    return {"source": now.source, "start": start, "slot_minutes": now.horizon.slot_minutes}


def _rounded(value: float | None) -> float | None:
    """To the watt, and never as -0.0."""
    return None if value is None else round(value, 3) + 0.0
