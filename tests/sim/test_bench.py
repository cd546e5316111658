"""`loadweave bench` on the smallest fleets. Only what it writes is checked, never how fast anything was."""

import csv

import pytest

from loadweave_sim.cli import main


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_it_writes_tables_and_plots(tmp_path):
    flags = "--sizes 2 --kinds different --algorithms weave subgradient --sample 1 --seed 3"
    assert main(["bench", *flags.split(), "--out", str(tmp_path)]) == 0
    weave, subgradient = rows_of(tmp_path / "fleets.csv")
    assert (weave["algorithm"], weave["gap above"], subgradient["rounds"]) == ("weave", "proved bound", "60")
    assert 0 <= float(weave["gap, %"]) <= float(subgradient["gap, %"])
    assert float(weave["memory, MB"]) > 0
    fast = [row for row in rows_of(tmp_path / "solvers.csv") if row["solver"] == "fast"]
    assert [row["prices"] for row in fast] == ["linear", "proximal"]
    assert [float(row["above HiGHS, %"]) for row in fast] == pytest.approx([0, 0], abs=1)
    assert "| different | 2 | weave |" in (tmp_path / "results.md").read_text(encoding="utf-8")
    assert "subgradient: dual" in (tmp_path / "plots.html").read_text(encoding="utf-8")


def test_a_missing_scenario_is_bad_input(tmp_path, capsys):
    assert main(["bench", str(tmp_path / "nothing.json"), "--out", str(tmp_path)]) == 2
    assert "nothing.json" in capsys.readouterr().err
