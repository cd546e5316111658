"""Home Assistant's controls for a household's overrides."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from loadweave_household.agent.local_topics import topic
from loadweave_household.agent.overrides import HOUR, Overrides
from loadweave_household.devices.ev import ElectricVehicle
from loadweave_household.household import Household

# Home Assistant renders these, so a time of day is on its clock.
_DEPARTURE_COMMAND = (
    '{"keep": true, "departure": {% if value %}{% set at = today_at(value) %}'
    '"{{ (at if at > now() else at + timedelta(days=1)).isoformat() }}"{% else %}null{% endif %}}'
)
_DEPARTURE_STATE = (
    "{{ as_local(as_datetime(value_json.departure)).strftime('%H:%M') if value_json.departure else '' }}"
)
_OPT_OUT_COMMAND = (
    '{"opt_out_until": {% if value > 0 %}"{{ (utcnow() + timedelta(hours=value)).isoformat() }}"'
    "{% else %}null{% endif %}}"
)
_CONFIGS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "charge_now": (
        "switch",
        "charge now",
        {
            "payload_on": '{"keep": true, "charge_now": true}',
            "payload_off": '{"keep": true, "charge_now": false}',
            "value_template": "{{ 'ON' if value_json.charge_now else 'OFF' }}",
            "state_on": "ON",
            "state_off": "OFF",
        },
    ),
    "target_soc": (
        "number",
        "target",
        {
            "command_template": '{"keep": true, "target_soc": {{ value }}}',
            "value_template": "{{ value_json.target_soc }}",
            "min": 0,
            "max": 100,
            "unit_of_measurement": "%",
        },
    ),
    "departure": (
        "text",
        "departure",
        {
            "command_template": _DEPARTURE_COMMAND,
            "value_template": _DEPARTURE_STATE,
            "pattern": r"^(([01]?\d|2[0-3]):[0-5]\d)?$",
        },
    ),
    "as_usual": ("button", "as usual", {"payload_press": "{}"}),
}
_OPT_OUT = {
    "name": "Opt out for",
    "command_template": _OPT_OUT_COMMAND,
    "value_template": "{{ value_json.opt_out_hours }}",
    "min": 0,
    "max": 31 * 24,
    "mode": "box",
    "unit_of_measurement": "h",
}


class Control(NamedTuple):
    component: str
    device: str | None
    key: str
    config: dict[str, Any]


def controls(household: Household) -> Iterator[Control]:
    def topics(device: str | None, component: str) -> dict[str, str]:
        shown = {} if component == "button" else {"state_topic": topic(household.id, device, "wishes")}
        return shown | {"command_topic": topic(household.id, device, "override")}

    yield Control("number", None, "opt_out", _OPT_OUT | topics(None, "number"))
    for car in _cars(household):
        for key, (component, name, config) in _CONFIGS.items():
            yield Control(component, car, key, {"name": f"{car} {name}"} | config | topics(car, component))


def wishes(household: Household, overrides: Overrides, now: datetime) -> dict[str, bytes]:
    """What the controls show, by topic."""
    hours = math.ceil(round(overrides.opt_out_left(household.id, now) / HOUR, 2))
    payloads = {topic(household.id, None, "wishes"): orjson.dumps({"opt_out_hours": hours})}
    for car in _cars(household):
        wish = overrides.of_car(household.id, car, now)
        payloads[topic(household.id, car, "wishes")] = wish.model_dump_json().encode()
    return payloads


def _cars(household: Household) -> list[str]:
    return [device.name for device in household.devices if isinstance(device, ElectricVehicle)]
