"""The Python API, and `loadweave run` where it needs no other process."""

import gzip
import json
import re
from pathlib import Path

import pytest

import loadweave_sim
from loadweave.errors import InputError, LoadweaveError
from loadweave_sim.cli import main
from tests.support.check import check_result
from tests.support.commands import PAPER_10
from tests.support.scripted import DAY
from tests.support.wire import household

SCENARIO = {
    "horizon": DAY | {"slots": 8},
    "market": {"c2": 0.02},
    "households": [household("b"), household("a")],
}


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scenario.json").write_text(json.dumps(SCENARIO))
    return "scenario.json"


def test_a_scenario_may_be_data_a_file_or_loaded(scenario):
    rounds = []
    forms = (SCENARIO, scenario, loadweave_sim.load_scenario(scenario))
    first, *others = (loadweave_sim.schedule(form, max_rounds=4, on_round=rounds.append) for form in forms)
    assert [other.households for other in others] == [first.households] * 2
    assert [home.id for home in first.households] == ["a", "b"]
    assert len(rounds) == 3 * first.rounds


def test_the_written_result_leaves_out_what_a_household_lacks(scenario):
    loadweave_sim.write_result(loadweave_sim.schedule(scenario), "result.json.gz")
    result = json.loads(gzip.decompress(Path("result.json.gz").read_bytes()))
    check_result(SCENARIO, result)
    assert result["lower_bound"] is None
    assert result["households"][0]["devices"]["secret-fridge"].keys() == {"power_kw"}


def test_the_example_in_the_docs_runs(scenario):
    page = (Path(__file__).parents[2] / "docs/api.md").read_text()
    exec(re.search(r"(?s)```python\n(from loadweave_sim .*?)```", page)[1], {})
    assert json.loads(Path("result.json").read_text())["lower_bound"] is not None


def test_an_unknown_option_is_bad_input():
    with pytest.raises(InputError, match="did you mean max_rounds"):
        loadweave_sim.schedule(SCENARIO, max_round=3)


def test_the_summary_sets_the_run_beside_the_uncoordinated_case(capsys):
    assert (
        main(["run", str(PAPER_10), "--direct", "--time-budget", "1e-9", "--algorithm", "fast-gradient"]) == 0
    )
    assert "time budget ran out" in capsys.readouterr().out
    assert main(["run", str(PAPER_10), "--direct", "--rounds", "5"]) == 0
    shown = capsys.readouterr().out
    assert "weave, 5 rounds" in shown
    assert re.search(r"(?m)^cost +[\d.]+ +[\d.]+ +-[\d.]+%$", shown)


def test_the_central_solve_is_written_like_any_other(scenario):
    assert (
        main(["run", scenario, "--algorithm", "central", "--time-limit", "60", "--out", "result.json"]) == 0
    )
    result = json.loads(Path("result.json").read_text())
    assert result["lower_bound"] <= check_result(SCENARIO, result) + 1e-6


@pytest.mark.parametrize("mode", [["--direct"], []], ids=["direct", "broker"])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["missing.json"], "missing.json"),
        (["scenario.json", "--out", "no/such/folder.json"], "--out: cannot write"),
        (["scenario.json", "--out", "."], "--out: cannot write"),
        (["scenario.json", "--out", "scenario.json"], "the scenario itself"),
        (["scenario.json", "--max-rounds", "0"], "max_rounds"),
        (["scenario.json", "--parameter", "speed=1"], "parameters.speed"),
        (["scenario.json", "--relaxed"], "--relaxed does not apply"),
    ],
)
def test_bad_input_exits_with_2_before_any_solve(scenario, capsys, mode, flags, words):
    assert main(["run", *flags, *mode]) == 2
    out, error = capsys.readouterr()
    assert words in error and not out
    assert json.loads(Path(scenario).read_text()) == SCENARIO


def test_a_home_that_cannot_be_solved_is_named_and_its_neighbours_are_planned(monkeypatch):
    def broken(site):
        raise RuntimeError("the solver broke down")

    monkeypatch.setattr("loadweave_household.exact.ease", broken)
    car = {"type": "ev", "max_kwh": 24, "initial_kwh": 0, "charge_kw": 3}
    crowded = {"id": "ab", "max_import_kw": 5, "devices": [car | {"name": "one"}, car | {"name": "two"}]}
    result = loadweave_sim.schedule(SCENARIO | {"households": [*SCENARIO["households"], crowded]})
    assert [each.household for each in result.unconfirmed] == ["ab"]
    assert [(each.id, each.devices is not None) for each in result.households] == [
        ("a", True),
        ("ab", False),
        ("b", True),
    ]
    assert result.objective == pytest.approx(loadweave_sim.schedule(SCENARIO).objective, rel=1e-3)
    with pytest.raises(LoadweaveError, match="no plan was found for any home"):
        loadweave_sim.schedule(SCENARIO | {"households": [crowded]})
