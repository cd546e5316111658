import csv
import json

import pytest

from loadweave_sim.cli import main
from tests.support.commands import PAPER_10

RESULT = {
    "algorithm": "weave",
    "horizon": {"start": "2026-01-15T00:00+01:00", "slot_minutes": 30, "slots": 2},
    "rounds": 1,
    "feasible": True,
    "objective": 3,
    "cost": 2,
    "discomfort": 1,
    "peak_kw": 5,
    "total_kw": [4, 5],
    "prices": [-0.1, 0.2],
    "max_import_kw": [6, 6],
    "households": [{"id": "h1", "net_kw": [4, 5], "devices": {"car": {"power_kw": [1, 2]}}}],
}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(RESULT))
    return tmp_path / "result.json"


def test_csv_holds_the_fleet_and_then_each_home(path):
    out = path.with_name("schedules.CSV")
    assert main(["report", str(path), "--out", str(out)]) == 0
    assert list(csv.reader(out.read_text("utf-8-sig").splitlines()))[1:] == [
        ["", "", "total_kw", "4.0", "5.0"],
        ["", "", "price_per_kwh", "-0.1", "0.2"],
        ["", "", "max_import_kw", "6.0", "6.0"],
        ["h1", "", "net_kw", "4.0", "5.0"],
        ["h1", "car", "power_kw", "1.0", "2.0"],
    ]


def test_bad_input_is_named_and_nothing_is_lost(path, capsys):
    short = path.with_name("short.json")
    short.write_text(json.dumps(RESULT | {"households": [{"id": "h1", "net_kw": [4]}]}))
    for arguments, words in [
        ([PAPER_10], "is not a result"),
        ([path.with_name("absent.json")], "absent.json"),
        ([short], "h1, net_kw: has 1 values for 2 slots"),
        ([path, "--out", path], "is the result itself"),
        ([path, "--out", path.parent], "cannot write"),
    ]:
        assert main(["report", *map(str, arguments)]) == 2
        assert words in capsys.readouterr().err
    assert json.loads(path.read_text()) == RESULT
    assert not list(path.parent.glob("*.html"))
