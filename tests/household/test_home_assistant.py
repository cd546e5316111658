"""What the blueprints and controls rely on. tests/peers runs them in Home Assistant itself."""

import json
from datetime import timedelta
from pathlib import Path

import pytest
import yaml

from loadweave.horizon import Horizon
from loadweave.result import DevicePlan, HouseholdPlan
from loadweave_household.agent.home_assistant import HomeAssistant
from loadweave_household.agent.overrides import Overrides
from loadweave_household.agent.schedule import Setpoints
from loadweave_household.household import Household
from loadweave_household.state import HomeState
from tests.support.wire import PROBLEM, household

WASHER = {"type": "fixed_cycle", "name": "washer", "profile_kw": [2, 0, 1], "step_minutes": 60}
HOME = Household(
    **household("h", name="car") | {"devices": [household("h", name="car")["devices"][0], WASHER]}
)
ROOT, START = "loadweave/home/h", PROBLEM.horizon.start


def states(slot, washer_kw, first_hour=0, began=None, slot_minutes=60):
    start = START + timedelta(hours=first_hour)
    horizon = Horizon(start=start, slot_minutes=slot_minutes, slots=len(washer_kw))
    devices = {
        "washer": DevicePlan(power_kw=washer_kw),
        "car": DevicePlan(power_kw=washer_kw, stored_kwh=washer_kw),
    }
    plan = HouseholdPlan(id="h", net_kw=washer_kw, devices=devices)
    return HomeAssistant(HOME, "homeassistant").states(Setpoints("commit", horizon, plan, slot, began))


def test_a_cycle_has_one_start_through_its_pause_and_a_replan():
    began = b"2026-01-15T00:00:00+00:00"
    assert [states(slot, [0, 2, 0, 1, 0])[f"{ROOT}/washer/cycle"] for slot in range(5)] == [
        b"None",
        *[began] * 3,
        b"None",
    ]
    under_way = HomeState(devices={"washer": {"minutes_running": 60}})
    assert states(0, [0, 1, 0], first_hour=2, began=under_way)[f"{ROOT}/washer/cycle"] == began


@pytest.mark.parametrize("slot", [0, 700, 2015])
def test_a_weeks_attributes_fit_the_recorder_and_hold_the_present(slot):
    power_kw = [10 + n / 1000 for n in range(2016)]
    payloads = states(slot, power_kw, slot_minutes=5)
    attributes = json.loads(payloads[f"{ROOT}/car/attributes"])
    assert len(payloads[f"{ROOT}/car/attributes"]) < 16_000 < len(payloads[f"{ROOT}/car/plan"])
    assert attributes["start"] == (START + slot * timedelta(minutes=5)).isoformat()
    assert attributes["power_kw"][:500] == pytest.approx(power_kw[slot : slot + 500])


def test_controls_add_up_and_show_what_holds_across_a_restart(tmp_path):
    overrides = Overrides(tmp_path)
    configs = [
        json.loads(each) for each in HomeAssistant(HOME, "homeassistant", overrides).discovery.values()
    ]
    switch = next(config for config in configs if config["name"] == "car charge now")
    assert switch["command_topic"] == f"{ROOT}/car/override"
    for payload in ('{"target_kwh": 20}', '{"keep": true, "target_soc": 80}', switch["payload_on"]):
        overrides.add(HOME, "car", payload.encode(), START, PROBLEM.horizon)
    restarted = HomeAssistant(HOME, "homeassistant", Overrides(tmp_path))

    def shown(hours):
        wish = json.loads(restarted.wishes(START + timedelta(hours=hours))[switch["state_topic"]])
        return wish["charge_now"], wish["target_soc"], wish["target_kwh"]

    assert (shown(1), shown(8)) == ((True, 80, None), (False, None, None))


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[2] / "home-assistant/blueprints").iterdir()))
def test_a_blueprint_uses_just_the_inputs_that_it_declares(path):
    class Loader(yaml.SafeLoader):
        pass

    used = set()
    Loader.add_constructor("!input", lambda _, node: used.add(node.value))
    assert yaml.load(path.read_text(), Loader)["blueprint"]["input"].keys() == used
