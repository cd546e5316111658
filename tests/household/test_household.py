import pytest

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.problem import Problem
from loadweave.validation import validate
from loadweave_household.home import prepare
from loadweave_household.household import Household

CAR = {"type": "ev", "max_kwh": 60, "initial_kwh": 20, "charge_kw": 7}
LAMP = {"type": "adjustable", "levels_kw": [0.1, 0.2], "off_discomfort": 0.1}
WASHER = {"type": "shiftable", "levels_kw": 2, "energy_kwh": 4}
HEATER = {"type": "thermostat", "power_kw": 2, "c_per_kwh": 1, "leak_per_hour": 0.1, "range_c": [18, 24]}


def home_with(*devices, slot_minutes=60, **fields):
    named = [{"name": "it"} | device for device in devices]
    household = validate(Household, {"id": "h1", "max_import_kw": 14, "devices": named} | fields)
    problem = Problem(horizon=Horizon(start="2026-01-15T12:00Z", slot_minutes=slot_minutes, slots=4))
    return prepare(household, problem.horizon, problem.outdoor())


@pytest.mark.parametrize(
    ("device", "field", "words"),
    [
        (CAR | {"min_kwh": 61}, "min_kwh", "above max_kwh"),
        (CAR | {"final_kwh": 61}, "final_kwh", "above max_kwh"),
        (CAR | {"initial_kwh": -1}, "initial_kwh", "0 or more"),
        (CAR | {"initial_kwh": float("nan")}, "initial_kwh", "finite"),
        (CAR | {"initial_kwh": True}, "initial_kwh", "number"),
        (CAR | {"initial_kwh": "20 kWh"}, "initial_kwh", "plain number"),
        (CAR | {"charge_kw": [7, 1.4]}, "charge_kw", "minimum, 7, above its maximum, 1.4"),
        (CAR | {"charge_kw": [7]}, "charge_kw", "[min, max]"),
        (CAR | {"discharge_kw": [-5, 0]}, "discharge_kw[0]", "0 or more"),
        (CAR | {"charge_efficiency": 0}, "charge_efficiency", "0.01"),
        (CAR | {"window": ["19:00", "7am"]}, "window", "'7am' is not a clock time"),
        (CAR | {"type": "car"}, "type", "battery, ev"),
        (CAR | {"final_kw": 40}, "final_kw", "did you mean final_kwh"),
        (CAR | {"type": "battery", "window": ["1:00", "2:00"]}, "window", "not a known field"),
        ({"type": "ev", "max_kwh": 60, "charge_kw": 7}, "initial_kwh", "is missing"),
        (LAMP | {"level_discomfort": [0.1]}, "level_discomfort", "one per level"),
        (LAMP | {"off_discomfort": -1}, "off_discomfort", "0"),
        (WASHER | {"levels_kw": []}, "levels_kw", "at least 1"),
        (WASHER | {"levels_kw": [0, 1]}, "levels_kw[0]", "0.001"),
        (WASHER | {"min_on_minutes": -5}, "min_on_minutes", "0"),
        (HEATER | {"range_c": [24, 18]}, "range_c", "above its maximum"),
        (HEATER | {"c_per_kwh": 0}, "c_per_kwh", "to heat"),
        (HEATER | {"initial_c": 293}, "initial_c", "100"),
        (HEATER | {"leak_per_hour": 1.5}, "leak_per_hour", "unstable on slots of 60 minutes"),
        ({"type": "base_load", "power_kw": [1, -1, 1, 1]}, "power_kw", "0 or more"),
    ],
)
def test_a_fault_names_the_household_device_and_field(device, field, words):
    with pytest.raises(InputError) as refusal:
        home_with(device)
    where, _, message = str(refusal.value).partition(": ")
    assert where == f"household 'h1', device 'it', {field}"
    assert words in message
    assert "\n" not in message


def test_a_quick_leak_is_stable_on_short_slots():
    assert home_with(HEATER | {"leak_per_hour": 1.5}, slot_minutes=30).site.tasks[0].keep == 0.25


def test_names_must_differ():
    with pytest.raises(InputError, match="household 'h1', devices: the name 'it' is repeated"):
        home_with(CAR, WASHER)


@pytest.mark.parametrize("name", ["Müller/#+ 12", "<b>=1+1</b>", "家 🏠", "a\u00a0b", "x" * 100])
def test_ids_and_names_are_free_text(name):
    home = home_with(CAR | {"name": name}, id=name)
    assert home.id == home.household.devices[0].name == name


@pytest.mark.parametrize("name", ["", " ", "a\nb", "a\x00", "a\x85", "\ud800", "x" * 101])
def test_but_not_blank_long_or_with_control_characters(name):
    with pytest.raises(InputError, match="id: "):
        home_with(id=name)
    with pytest.raises(InputError, match="name: "):
        home_with(CAR | {"name": name})


def test_a_household_survives_a_round_trip_through_json():
    devices = [device | {"name": device["type"]} for device in (CAR, LAMP, WASHER, HEATER)]
    household = home_with(*devices, pv_kw={"daily": [0, 1]}).household
    assert Household.model_validate_json(household.model_dump_json()) == household
