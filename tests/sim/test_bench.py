"""`loadweave bench` on a small fleet. Only what it writes is checked, never how fast anything was."""

import csv
import sys
from pathlib import Path

import pytest

from loadweave_sim.bench import fleets
from loadweave_sim.cli import main

STREET = Path(__file__).parents[2] / "examples" / "street.yaml"


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_it_writes_tables_and_plots(tmp_path):
    flags = "--algorithms weave subgradient --sample 1"
    assert main(["bench", str(STREET), *flags.split(), "--out", str(tmp_path)]) == 0
    weave, subgradient = rows_of(tmp_path / "fleets.csv")
    assert (weave["algorithm"], weave["gap above"], subgradient["rounds"]) == ("weave", "proved bound", "60")
    assert float(weave["gap, %"]) >= 0
    assert (subgradient["gap, %"], subgradient["gap above"]) == ("", "limit broken")
    assert float(weave["memory, MB"]) > 0
    fast = [row for row in rows_of(tmp_path / "solvers.csv") if row["solver"] == "fast"]
    assert [row["prices"] for row in fast] == ["linear", "proximal"]
    assert [float(row["above HiGHS, %"]) for row in fast] == pytest.approx([0, 0], abs=1)
    assert "| street | 3 | weave |" in (tmp_path / "results.md").read_text(encoding="utf-8")
    assert "subgradient: dual" in (tmp_path / "plots.html").read_text(encoding="utf-8")


def test_a_missing_scenario_is_bad_input(tmp_path, capsys):
    assert main(["bench", str(tmp_path / "nothing.json"), "--out", str(tmp_path)]) == 2
    assert "nothing.json" in capsys.readouterr().err


def test_generated_fleets_are_certified_only_while_few_homes_differ(tmp_path):
    cases = fleets.generated(["repeated", "different"], [5, 20], 1, 10, tmp_path)
    assert [(case.path.stem, case.certify) for case in cases if case.path.exists()] == [
        ("repeated-5", True),
        ("repeated-20", True),
        ("different-5", True),
        ("different-20", False),
    ]


def test_another_installation_is_timed_beside_ours(tmp_path):
    flags = [
        "--algorithms",
        "weave",
        "--sample",
        "0",
        "--certify-up-to",
        "0",
        "--direct",
        "--out",
        str(tmp_path),
    ]
    assert (
        main(["bench", str(STREET), *flags, "--beside", str(Path(sys.executable).with_name("loadweave"))])
        == 0
    )
    (row,) = rows_of(tmp_path / "fleets.csv")
    assert row["objective beside"] == row["objective"]
    assert float(row["share of those, %"]) == pytest.approx(
        100 * float(row["seconds"]) / float(row["seconds beside"])
    )
    assert main(["bench", str(STREET), *flags, "--beside", str(tmp_path / "nothing")]) == 2
