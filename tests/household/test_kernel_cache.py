"""The kernels are compiled once for a machine, not once for each process."""

import subprocess
import sys

import pytest

from loadweave_household.fast.cache import ensure_compiled

LOAD = """
from loadweave_household.fast import cache, solver
cache.ensure_compiled(print)
solver.load_kernels()
stats = solver._solve_homes.stats
print(sum(stats.cache_hits.values()), sum(stats.cache_misses.values()))
"""


def test_another_process_loads_the_kernels_without_compiling_or_a_notice():
    ensure_compiled(print)
    done = subprocess.run([sys.executable, "-c", LOAD], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["1", "0"]


def test_a_cache_that_cannot_be_made_names_the_setting(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LOADWEAVE_CACHE_DIR", str(tmp_path / "file" / "cache"))
    done = subprocess.run([sys.executable, "-m", "loadweave_sim", "compile"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "LOADWEAVE_CACHE_DIR" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("name", ["solver.nbc", "solver.nbi", "done"])
def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch, name):
    compiled = []

    def compile_kernels():
        compiled.append(sorted(path.name for path in tmp_path.glob("solver.*")))
        for suffix in ("nbc", "nbi"):
            (tmp_path / f"solver.{suffix}").write_bytes(b"sound")

    monkeypatch.setattr("loadweave_household.fast.solver.load_kernels", compile_kernels)
    monkeypatch.setattr("loadweave_household.fast.cache.kernel_directory", lambda: tmp_path)
    for damage in (False, False, True, False):
        if damage:
            (tmp_path / name).write_bytes(b"s\0und")
        ensure_compiled(print)
    assert compiled == [[], []]
