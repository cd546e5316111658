import gc
import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from loadweave.errors import InputError
from loadweave.problem import Problem
from loadweave.validation import describe, validate
from loadweave_household.home import prepare
from loadweave_sim import scenario as scenario_module
from loadweave_sim.scenario import Scenario, load_scenario

EXAMPLE = Path(__file__).parents[2] / "examples" / "files" / "scenario.yaml"
HORIZON = {"start": "2026-01-15T00:00Z", "slot_minutes": 60, "slots": 3}
HOME = {"id": "h1", "max_import_kw": 10}


def with_device(**fields):
    device = {"type": "base_load", "name": "fridge", "power_kw": 0.1} | fields
    return {"households": [HOME | {"devices": [{k: v for k, v in device.items() if v is not None}]}]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (with_device(power_kw=float("nan")), "household 'h1', device 'fridge', power_kw: is NaN"),
        (with_device(power_kw=[1, "0,5"]), 'device \'fridge\', power_kw[1]: is "0,5"; it should be a plain'),
        (with_device(power_kw=[1, 2]), "household 'h1', device 'fridge', power_kw: has 2 values for 3 slots"),
        (with_device(power_kw=None), "device 'fridge', power_kw: is missing"),
        (with_device(power=1), "device 'fridge', power: is not a known field; did you mean power_kw?"),
        (with_device(power_kw={"file": "a", "colum": "b"}), "did you mean column?"),
        (with_device(type="batery"), 'type: "batery" is not known; did you mean battery?'),
        (with_device(type=None), "device 'fridge', type: is missing"),
        (with_device(name=None), "household 'h1', device number 1, name: is missing"),
        ({"households": [HOME | {"pv_kw": [1]}]}, "household 'h1', pv_kw: has 1 values for 3 slots"),
        ({"households": [HOME, "h2"]}, 'household number 2: is "h2"; it should be an object'),
        ({"households": [HOME, HOME]}, "2 households have the id 'h1'"),
        ({"households": []}, "has 0 households"),
        ({"households": [{}] * 20}, "and 30 more faults"),
        ({"market": {"max_import": 5}}, "is not a known field; did you mean max_import_kw?"),
        ({"market": {"zzz": 5}}, "these would do: c2, c1, c0"),
    ],
)  # fmt: skip
def test_an_error_says_where_what_was_found_and_what_would_do(tmp_path, fields, message):
    path = tmp_path / "scenario.json"
    path.write_text(json.dumps({"horizon": HORIZON, "households": [HOME]} | fields))
    with pytest.raises(InputError) as refusal:
        scenario = load_scenario(path)
        prepare(scenario.households[0], scenario.horizon, scenario.outdoor())
    assert message in str(refusal.value)
    assert gc.isenabled()


def test_the_fleets_size_is_limited(monkeypatch):
    monkeypatch.setattr(scenario_module, "MAX_HOMES", 2)
    with pytest.raises(InputError, match="has 3 households; 1 to 2 would do"):
        validate(Scenario, {"horizon": HORIZON, "households": [HOME] * 3})


def test_describe_gives_each_fault_its_field():
    data = {"horizon": HORIZON | {"slot_minutes": 1}, "markt": {}}
    with pytest.raises(ValidationError) as refusal:
        Problem.model_validate(data)
    assert dict(describe(refusal.value, data)) == {
        "horizon.slot_minutes": "is 1; it should be greater than or equal to 5",
        "markt": "is not a known field; did you mean market?",
    }


def test_the_problem_names_no_file_and_no_household():
    scenario = load_scenario(EXAMPLE)
    sent = validate(Problem, json.loads(scenario.problem().model_dump_json()))
    assert sent.horizon == scenario.horizon
    assert sent.market.c1 == scenario.supply().c1.tolist()
    assert sent.market.max_import_kw is None
