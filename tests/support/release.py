"""The first release, taken from git's history, to run beside today's code."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest
from filelock import FileLock

from loadweave import lifetime

RELEASE = "0bd62b6"


class Release:
    def __init__(self, folder):
        command = ["git", "archive", RELEASE, "shared", "services"]
        try:
            archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("this copy has no git history")
        with FileLock(folder / "lock"), tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            if not (folder / "whole").exists():
                files.extractall(folder, filter="data")
                (folder / "whole").touch()
        self._env = {"PYTHONPATH": os.pathsep.join(str(folder / part) for part in ("shared", "services"))}

    def spawn(self, *arguments, env=None, **options):
        return lifetime.spawn(list(map(str, arguments)), env=self._env | (env or {}), **options)

    def run(self, *arguments):
        process = self.spawn(*arguments, stdout=subprocess.PIPE, text=True)
        output = process.stdout.read()
        assert process.wait() == 0
        return output


@pytest.fixture(scope="session")
def release(pytestconfig):
    """It compiles its kernels anew for each folder that it is in, so all workers and runs share one."""
    found = Release(pytestconfig.cache.mkdir(RELEASE))
    assert "network" not in found.run("-m", "loadweave_sim", "--help")
    return found
