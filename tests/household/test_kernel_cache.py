"""The kernels are compiled once for a machine, not once for each process."""

import subprocess
import sys
from pathlib import Path
from threading import Event

import pytest

from loadweave.rounds import Signal
from loadweave_household import meanwhile
from loadweave_household.fast.cache import ensure_compiled
from loadweave_household.fleet import Fleet
from loadweave_sim import load_scenario
from loadweave_sim.direct import prepare_homes
from tests.support.brokers import wait_for

LOAD = """
import sys
from loadweave_household.fast import cache, solver
cache.ensure_compiled(print)
solver.load_kernels()
print("numba" in sys.modules)
"""


def test_another_process_loads_the_kernels_without_numba_or_a_notice():
    ensure_compiled(print)
    done = subprocess.run([sys.executable, "-c", LOAD], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False"]


def test_a_cache_that_cannot_be_made_names_the_setting(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LOADWEAVE_CACHE_DIR", str(tmp_path / "file" / "cache"))
    done = subprocess.run([sys.executable, "-m", "loadweave_sim", "compile"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "LOADWEAVE_CACHE_DIR" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("name", ["kernels.bin", "done"])
def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch, name):
    notices = []
    monkeypatch.setattr("loadweave_household.fast.cache._compile", lambda: b"sound")
    monkeypatch.setattr("loadweave_household.fast.cache.kernel_directory", lambda: tmp_path)
    for damage, compiled in ((False, 1), (False, 1), (True, 2), (False, 2)):
        if damage:
            (tmp_path / name).write_bytes(b"s\0und")
        ensure_compiled(notices.append)
        assert len(notices) == compiled and (tmp_path / "kernels.bin").read_bytes() == b"sound"


def test_a_lone_home_gets_its_plan_from_the_exact_solver_while_the_compiler_works(monkeypatch):
    scenario, may_end = load_scenario(Path(__file__).parents[2] / "examples" / "one-home.yaml"), Event()
    homes, signal = prepare_homes(scenario), Signal(scenario.supply().c1)
    monkeypatch.setattr(meanwhile, "is_compiled", lambda: False)
    monkeypatch.setattr(meanwhile, "ensure_compiled", lambda _: may_end.wait())
    meanwhile.compile_meanwhile()
    try:
        with monkeypatch.context() as kernels:
            kernels.setattr("loadweave_household.fleet.improve_plans", None)
            fleet = Fleet(homes)
            early = fleet.respond(signal, 1)
    finally:
        may_end.set()
        wait_for(lambda: not meanwhile.is_compiling())
    report, warnings = homes[0].report(fleet.plan(0, 1))
    assert not warnings and report.discomfort == pytest.approx(early.discomfort[0], abs=1e-4)
    hours, late = scenario.horizon.slot_hours, fleet.respond(signal, 2)
    costs = [each.discomfort[0] + hours * signal.prices @ each.net_kw[0] for each in (early, late)]
    assert costs[0] == pytest.approx(costs[1], rel=2e-3)
