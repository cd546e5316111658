"""Real databases. Import `postgres` and `database_url` to run a test on both."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest

from tests.support.brokers import free_port, wait_for


class Postgres:
    """A server of our own, on a free loopback port."""

    def __init__(self):
        programs = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
        if programs[-1] is None:
            pytest.skip("Postgres is not installed")
        self._bin = Path(programs[-1]).resolve().parent
        self._port = free_port()
        self._folder = Path(tempfile.mkdtemp(prefix="loadweave-postgres-"))
        self._as_owner = {"cwd": self._folder}
        if os.geteuid() == 0:  # Postgres refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
            self._as_owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}

    def __enter__(self):
        flags = ["-D", self._folder, "-U", "tester", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]
        subprocess.run([self._bin / "initdb", *flags], check=True, capture_output=True, **self._as_owner)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        flags = ["-D", self._folder, "-p", str(self._port), "-h", "127.0.0.1", "-k", "", "-F"]
        self._process = subprocess.Popen([self._bin / "postgres", *flags], **self._as_owner)
        wait_for(self._answers)

    def crash(self):
        """Stops at once, so that the next start has to recover from the log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://tester@127.0.0.1:{self._port}/{name}"

    def _answers(self):
        assert self._process.poll() is None, "Postgres has stopped"
        try:
            psycopg.connect(self._url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'test.db'}"
    return request.getfixturevalue("postgres").new_database()
