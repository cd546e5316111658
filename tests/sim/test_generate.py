from collections import Counter
from pathlib import Path

import orjson
import pytest

from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave_sim import schedule
from loadweave_sim.cli import main
from loadweave_sim.generate import generate
from tests.support.check import check_result
from tests.support.households import fast_plan, plan_alone

CASES = Path(__file__).parents[1] / "cases"


def test_a_home_depends_on_the_seed_and_not_on_the_fleet():
    assert generate(30, 1)["households"][:7] == generate(7, 1)["households"]
    assert generate(7, 2)["households"][0] != generate(7, 1)["households"][0]


def test_all_homes_differ_unless_some_are_repeated():
    def kinds(**options):
        return len({orjson.dumps(home["devices"]) for home in generate(40, 1, **options)["households"]})

    assert (kinds(), kinds(distinct=10)) == (40, 10)


@pytest.mark.parametrize(("case", "distinct"), [("paper-40.json.gz", 10), ("mixed-160.json.gz", None)])
def test_the_market_and_weather_are_those_of_the_cases(case, distinct):
    scenario = read_document(CASES / case)
    made = generate(len(scenario["households"]), 1, distinct=distinct)
    assert made["horizon"] == scenario["horizon"]
    assert made["market"]["c2"] == pytest.approx(scenario["market"]["c2"])
    assert made["outdoor_c"] == scenario["outdoor_c"]


def test_the_shares_of_devices_are_the_papers():
    homes = generate(100, 1)["households"]
    counts = Counter(device["type"] for home in homes for device in home["devices"])
    assert (counts["battery"], counts["ev"], counts["thermostat"]) == (40, 60, 70)
    assert sum("pv_kw" in home for home in homes) == 40


@pytest.mark.parametrize(
    ("homes", "options"), [(10, {}), (3, {"slot_minutes": 30}), (20, {"season": "winter"})]
)
def test_a_generated_fleet_is_scheduled_with_no_warning(homes, options):
    scenario = generate(homes, 1, **options)
    result = schedule(scenario, max_rounds=20)
    assert result.feasible and result.warnings == []
    check_result(scenario, result.model_dump())
    if options.get("season") == "winter":
        assert result.peak_kw == pytest.approx(scenario["market"]["max_import_kw"], rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_even_one_home_can_keep_its_winter_feeder_limit(seed):
    scenario = generate(1, seed, season="winter")
    scenario["households"][0]["max_import_kw"] = scenario["market"]["max_import_kw"]
    scenario["market"]["c1"] = 0.2
    assert plan_alone(scenario, fast_plan)[1] == []


@pytest.mark.parametrize("name", ["fleet.json", "fleet.json.gz", "fleet.yaml"])
def test_the_command_writes_each_kind_of_file(tmp_path, name):
    flags = "--homes 3 --seed 5 --distinct 2 --season winter --slot-minutes 30 --start 2026-01-01T12:00Z"
    assert main(["generate", *flags.split(), "--out", str(tmp_path / name)]) == 0
    expected = generate(3, 5, distinct=2, season="winter", slot_minutes=30, start="2026-01-01T12:00Z")
    assert read_document(tmp_path / name) == expected


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--homes 0", "homes: is 0"),
        ("--distinct 0", "distinct: is 0"),
        ("--slot-minutes 7", "slot_minutes: is 7"),
        ("--start noon", "start: is noon"),
        ("--out missing/fleet.json", "cannot write"),
    ],
)
def test_the_command_refuses_bad_options(flags, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["generate", *flags.split()]) == 2
    assert words in capsys.readouterr().err


def test_a_misspelt_mix_is_refused():
    with pytest.raises(InputError, match="paper or present-day would do"):
        generate(2, 1, mix="presentday")
