"""Real brokers on a free loopback port. Each is a context manager."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from loadweave import lifetime, topics
from loadweave.link import Endpoint
from loadweave_aggregator.broker import access

SHIPPED = Path(__file__).parents[2] / "mosquitto"
PATIENCE_S = 60


def wait_for(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def make_certificate(folder):
    """A self-signed certificate for 127.0.0.1, and its key."""
    cert, key = folder / "server.crt", folder / "server.key"
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=broker"
    command = ["openssl", "req", *options.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-out", cert, "-keyout", key], check=True, capture_output=True)
    return cert, key


class Broker:
    def __init__(self, folder, *, tls=False):
        self.folder = folder
        self.port = free_port()
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.cert, self.key = make_certificate(folder) if tls else (None, None)
        self.password_file = folder / "passwords"
        self.passwords = {}
        self.process = None
        self._hashes = {}
        self.add(topics.AGGREGATOR)

    def add(self, *names):
        """Gives each a new password, and returns the last."""
        for name in names:
            self.passwords[name] = password = access.new_password()
            self._hashes[name] = access.hash_password(password)
        self._write()
        return password

    def revoke(self, name):
        del self._hashes[name]
        self._write()

    def endpoint(self, name):
        password = self.passwords.get(name) or self.add(name)
        return Endpoint.parse(self.url, password=password, ca_file=self.cert)

    def _write(self):
        access.write_password_file(self.password_file, self._hashes)
        self.reload()

    def reload(self):
        """Makes the broker notice a new password file."""

    def start(self):
        self.process = self._launch()

    def stop(self):
        if self.process:
            lifetime.stop(self.process)
            self.process = None

    def restart(self):
        self.process.kill()
        self.stop()
        self.start()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class EmbeddedBroker(Broker):
    def _launch(self):
        flags = ["--password-file", self.password_file, "--port", str(self.port)]
        flags += ["--cert", self.cert, "--key", self.key] if self.cert else []
        process = lifetime.spawn(["-m", "loadweave_sim", "broker", *flags], stdout=subprocess.PIPE, text=True)
        with process.stdout:
            assert process.stdout.readline().strip() == self.url
        return process


class Mosquitto(Broker):
    """With the shipped configuration; or, if `anonymous`, with Mosquitto's defaults and no logins."""

    def __init__(self, folder, *, tls=False, anonymous=False):
        super().__init__(folder, tls=tls)
        self.anonymous = anonymous
        self.log = folder / "mosquitto.log"

    def _configuration(self):
        listener = f"listener {self.port} 127.0.0.1"
        if self.anonymous:
            return f"{listener}\nallow_anonymous true\n"
        if self.cert:
            listener += f"\ncertfile {self.cert}\nkeyfile {self.key}"
        return (
            (SHIPPED / "mosquitto.conf")
            .read_text()
            .replace("/mosquitto/auth/passwords", str(self.password_file))
            .replace("/mosquitto/config/acl", str(SHIPPED / "acl"))
            .replace("listener 1883", listener)
        )

    def _launch(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        if program is None:
            pytest.skip("Mosquitto is not installed")
        config = self.folder / "mosquitto.conf"
        # Started as root, Mosquitto would become a user who cannot read the test's folder.
        config.write_text(f"user {getpass.getuser()}\n{self._configuration()}")
        with self.log.open("w") as log:
            process = subprocess.Popen([program, "-c", config], stderr=log)
        wait_for(lambda: " running" in self.log.read_text() or process.poll() is not None)
        assert process.poll() is None, self.log.read_text()
        return process

    def reload(self):
        if self.process:
            reloads = self.log.read_text().count("Reloading config")
            self.process.send_signal(signal.SIGHUP)
            wait_for(lambda: self.log.read_text().count("Reloading config") > reloads)


BROKERS = {"embedded": EmbeddedBroker, "mosquitto": Mosquitto}
