"""The blueprints and controls in Home Assistant itself. `scripts/check-home-assistant` runs this."""

import json
import os
import shutil
import subprocess
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import yaml

from loadweave import lifetime
from loadweave.problem import Problem
from loadweave.rounds import Signal
from tests.household.test_agent_local import WAIT, Watcher
from tests.support.brokers import Mosquitto, wait_for
from tests.support.wire import connected_hub

HERE, ROOT = Path(__file__).parent, "loadweave/home/flat"
CYCLE, SETTLE_S = "sensor.flat_washer_cycle", 3
PLUG, LEVEL, WATER, ROOM = "binary_sensor.plug", "sensor.level", "sensor.water", "sensor.room"
BLUEPRINTS = {
    "washer": (
        "appliance",
        {"cycle": CYCLE, "start": [{"action": "counter.increment", "entity_id": "counter.starts"}]},
    ),
    "progress": (
        "appliance-meter",
        {
            "setpoint": "sensor.flat_washer_setpoint",
            "power": "sensor.washer_w",
            "energy": "sensor.washer_wh",
            "pause_minutes": 0,
        },
    ),
    "car": (
        "charger",
        {
            "setpoint": "sensor.flat_car_setpoint",
            "charger": "switch.charger",
            "current": ["number.amps"],
            "plug": [PLUG],
            "level": [LEVEL],
        },
    ),
    "bare car": ("charger", {"setpoint": "sensor.flat_car_setpoint", "charger": "switch.socket"}),
    "battery": (
        "battery",
        {"setpoint": "sensor.flat_battery_setpoint", "power": "number.watts", "level": LEVEL},
    ),
    "tank": (
        "heating",
        {"setpoint": "sensor.flat_tank_setpoint", "heater": "switch.element", "temperature": WATER},
    ),
    "room": (
        "heating",
        {"setpoint": "sensor.flat_room_setpoint", "heater": "climate.room", "temperature": ROOM},
    ),
    "grid": ("grid-meter", {"setpoint": "sensor.flat_planned_grid_power", "power": "sensor.grid_w"}),
}
DEVICES = [
    {"switch": {"name": name, "command_topic": f"fake/{name}"}} for name in ("charger", "socket", "element")
] + [
    {"number": {"name": "amps", "command_topic": "fake/amps", "min": 6, "max": 32}},
    {"number": {"name": "watts", "command_topic": "fake/watts", "min": -5000, "max": 5000}},
    {"climate": {"name": "room", "temperature_command_topic": "fake/room", "modes": ["off", "heat"]}},
]


def household():
    opens = datetime.now(UTC)
    window = [f"{opens + timedelta(hours=hours):%H}:00" for hours in (0, 3)]
    devices = [
        {
            "type": "fixed_cycle",
            "name": "washer",
            "profile_kw": [2, 0, 1],
            "step_minutes": 60,
            "window": window,
            "late_discomfort": 9,
            "early_discomfort": 9,
        },
        {
            "type": "ev",
            "name": "car",
            "max_kwh": 60,
            "initial_kwh": 30,
            "final_kwh": 30,
            "charge_kw": [0, 3.68],
        },
        {
            "type": "battery",
            "name": "battery",
            "max_kwh": 10,
            "initial_kwh": 5,
            "final_kwh": 6,
            "charge_kw": [0, 3],
            "discharge_kw": [0, 3],
        },
        {
            "type": "water_heater",
            "name": "tank",
            "litres": 200,
            "power_kw": [0, 2],
            "draw_kw": 0.3,
            "loss_w_per_c": 2,
            "range_c": [45, 70],
            "initial_c": 55,
        },
        {
            "type": "thermostat",
            "name": "room",
            "power_kw": [0, 3],
            "c_per_kwh": 1,
            "leak_per_hour": 0.05,
            "initial_c": 20,
            "comfort_c": 21,
            "range_c": [17, 24],
            "discomfort": 0.1,
        },
    ]
    return {"id": "flat", "max_import_kw": 20, "devices": devices}


class House(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.shared, self.own = (self._broker(folder / name) for name in ("shared", "own"))
        settings = {
            "name": "a",
            "broker": self.shared.url,
            "local_broker": self.own.url,
            "home_assistant": True,
        }
        settings |= {"state_dir": "state", "timezone": "UTC", "household": household()}
        (folder / "home.yaml").write_text(json.dumps(settings))
        shutil.copytree(
            HERE.parents[1] / "home-assistant/blueprints", folder / "blueprints/automation/loadweave"
        )
        automations = [
            {
                "id": alias,
                "alias": alias,
                "use_blueprint": {"path": f"loadweave/{name}.yaml", "input": inputs},
            }
            for alias, (name, inputs) in BLUEPRINTS.items()
        ]
        config = {"automation": automations, "mqtt": DEVICES, "counter": {"starts": {}}}
        (folder / "configuration.yaml").write_text(yaml.safe_dump(config))

    def _broker(self, folder):
        folder.mkdir()
        return self.enter_context(Mosquitto(folder, anonymous=True))

    def start_agent(self):
        self.agent = lifetime.spawn(["-m", "loadweave_sim", "agent", self.folder / "home.yaml"])
        self.callback(lifetime.stop, self.agent)

    def start_assistant(self):
        python = Path(os.environ["HOME_ASSISTANT"], "bin", "python")
        words = [python, HERE / "home_assistant_core.py", self.folder, str(self.own.port)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.assistant = self.enter_context(subprocess.Popen(words, **pipes, text=True))

    def await_births(self, count):
        """Home Assistant announces itself some seconds after it connects, and logs an error if it cannot."""
        log = self.folder / "home-assistant.log"
        wait_for(lambda: log.read_text().count("birth message sent") >= count)

    def stop_assistant(self):
        self.assistant.stdin.close()
        assert self.assistant.wait() == 0

    def ask(self, **request):
        print(json.dumps(request), file=self.assistant.stdin, flush=True)
        return json.loads(self.assistant.stdout.readline())

    def state(self, entity):
        return (self.ask(get=entity) or {}).get("state")

    def set(self, entity, state, unit=None):
        self.ask(set=entity, state=str(state), attributes={"unit_of_measurement": unit} if unit else {})

    def call(self, action, entity, **data):
        self.ask(call=action, data={"entity_id": entity, **data})

    def until(self, entity, *states):
        wait_for(lambda: self.state(entity) in states)

    def is_planned(self):
        return (self.state(CYCLE) or "").startswith("20")


@pytest.fixture
def house(tmp_path):
    with House(tmp_path) as running:
        running.start_assistant()
        running.start_agent()
        wait_for(running.is_planned)
        yield running
    log = (tmp_path / "home-assistant.log").read_text()
    assert not [line for line in log.splitlines() if line.startswith("ERROR") or "emplate" in line], log


def test_one_planned_cycle_starts_the_washer_once_across_restarts(house):
    def is_still_once():
        wait_for(house.is_planned)
        time.sleep(SETTLE_S)
        return house.state("counter.starts") == "1"

    assert is_still_once()
    for end in (subprocess.Popen.terminate, subprocess.Popen.kill):
        end(house.agent)
        house.until(CYCLE, "unavailable")
        house.start_agent()
        assert is_still_once()
    house.await_births(1)
    house.own.stop()
    house.until(CYCLE, "unavailable")
    house.own.start()
    house.await_births(2)
    assert is_still_once()
    house.stop_assistant()
    house.start_assistant()
    assert is_still_once()

    # The next cycle is not taken for this one.
    with Watcher(house.own) as watcher:
        watcher.publish(f"{ROOT}/washer/cycle", (datetime.now(UTC) + timedelta(hours=23)).isoformat())
        house.until("counter.starts", "2")


def test_measurements_go_in_and_devices_follow(house):
    with Watcher(house.own) as watcher:
        for entity, *state in [
            (LEVEL, 50),
            (WATER, 131, "°F"),
            (ROOM, 19.5),
            (PLUG, "on"),
            ("sensor.grid_w", 1200),
        ]:
            house.set(entity, *state)
        for alias in ("battery", "tank", "room"):
            house.call("automation.trigger", f"automation.{alias}")
        for device, expected in [
            ("car/", {"plugged_in": True, "soc": 50}),
            ("battery/", {"soc": 50}),
            ("tank/", {"water_c": 55}),
            ("room/", {"indoor_c": 19.5}),
            ("", {"power_kw": 1.2}),
        ]:
            assert json.loads(watcher.until(f"{ROOT}/{device}measured")) == expected

        def follow():
            room = house.ask(get="sensor.flat_room_setpoint")["attributes"]["target_c"]
            battery_kw, tank_kw = (
                float(house.state(f"sensor.flat_{name}_setpoint")) for name in ("battery", "tank")
            )
            return (
                house.ask(get="climate.room")["attributes"]["temperature"] == pytest.approx(room, abs=0.06)
                and float(house.state("number.watts")) == pytest.approx(battery_kw * 1000)
                and house.state("switch.element") == ("on" if tank_kw else "off")
            )

        wait_for(follow)
        for entity, state, unit in [
            ("wh", 5000, "Wh"),
            ("w", 0, "W"),
            ("w", 900, "W"),
            ("wh", 6500, "Wh"),
            ("w", 1, "W"),
        ]:
            house.set(f"sensor.washer_{entity}", state, unit)
            time.sleep(0.2)
        watcher.until(f"{ROOT}/washer/measured", b'{"energy_done_kwh": 1.5, "minutes_running": 0}')


def test_the_controls_override_the_plan_and_add_up(house):
    house.until("switch.charger", "off")
    house.call("number.set_value", "number.flat_car_target", value=90)
    house.call("text.set_value", "text.flat_car_departure", value="7:05")
    house.call("switch.turn_on", "switch.flat_car_charge_now")
    house.until("switch.flat_car_charge_now", "on")
    for switch in ("switch.charger", "switch.socket"):
        house.until(switch, "on")
    assert float(house.state("number.amps")) == 16
    assert (float(house.state("number.flat_car_target")), house.state("text.flat_car_departure")) == (
        90,
        "07:05",
    )
    house.call("button.press", "button.flat_car_as_usual")
    house.until("switch.charger", "off")
    house.until("text.flat_car_departure", "")
    house.until("number.flat_car_target", "unknown")
    for hours in ("5", "0"):
        house.call("number.set_value", "number.flat_opt_out_for", value=hours)
        house.until("number.flat_opt_out_for", hours)


def test_a_weeks_plan_fits_the_recorder(house):
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    week = Problem.model_validate(
        {"horizon": {"start": start, "slot_minutes": 5, "slots": 2016}, "outdoor_c": 5}
    )
    with connected_hub(house.shared, {"a": {"flat": 20}}) as hub, Watcher(house.own) as watcher:
        channel = hub.open("run", week, ["flat"])
        net_kw = channel.ask(
            1, Signal(prices=0.2 + 0.1 * np.sin(np.arange(2016) / 40)), **WAIT
        ).replies.net_kw
        channel.commit([1], net_kw, **WAIT)
        while len(watcher.until(f"{ROOT}/room/plan")) < 16_384:
            del watcher.seen[f"{ROOT}/room/plan"]
    for name in ("room", "tank", "battery", "car"):
        sensor = f"sensor.flat_{name}_setpoint"
        wait_for(lambda sensor=sensor: house.ask(get=sensor)["attributes"]["slot_minutes"] == 5)
        assert house.ask(get=sensor)["attribute_bytes"] < 16_384
    assert house.state("counter.starts") == "1"
