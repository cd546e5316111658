"""Windows checkouts, proxies, other Pythons and strict checks of certificates."""

import os
import platform
import re
import runpy
import shutil
import ssl
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from loadweave.link import Endpoint, Link
from loadweave_sim.commands import compose
from tests.support.aggregators import Aggregator, broker  # noqa: F401
from tests.support.brokers import Mosquitto, free_port, wait_for

ROOT = Path(__file__).parents[2]


def test_a_windows_checkout_keeps_the_line_ends_of_what_runs_in_containers(tmp_path):
    for name in ("mosquitto", "scripts", "docker"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    for words in ("init -q", "add .", "checkout-index --all --prefix=windows/"):
        subprocess.run(["git", "-c", "core.autocrlf=true", *words.split()], cwd=tmp_path, check=True)
    files = [path for path in (tmp_path / "windows").rglob("*") if path.is_file()]
    assert files and not any(b"\r" in path.read_bytes() for path in files)


def test_the_first_day_goes_past_dockers_proxy(broker, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setattr("loadweave.client._LOOPBACK", ())  # As if it were the service's name.
    monkeypatch.setattr(compose, "AGGREGATOR_WAIT_S", 20)
    with Aggregator(broker, tmp_path) as aggregator:
        for name in ("HTTP_PROXY", "http_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{free_port()}")
        for name in ("NO_PROXY", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        assert compose._await_aggregator(aggregator.url) is None


@pytest.mark.parametrize(
    ("version", "system", "machine", "libc", "words"),
    [
        ((3, 14), "Linux", "aarch64", "glibc", None),
        ((3, 11), "Darwin", "arm64", "", None),
        ((3, 15), "Linux", "x86_64", "glibc", "3.11 to 3.14"),
        ((3, 10), "Linux", "x86_64", "glibc", "3.11 to 3.14"),
        ((3, 12), "Darwin", "x86_64", "", "Intel Macs"),
        ((3, 12), "Linux", "armv7l", "glibc", "64-bit"),
        ((3, 12), "Linux", "x86_64", "musl", "glibc"),
        ((3, 12), "Windows", "AMD64", "", "WSL"),
    ],
)
def test_which_pythons_will_do(monkeypatch, version, system, machine, libc, words):
    lack = runpy.run_path(str(ROOT / "scripts" / "supported.py"))["lack"]
    with monkeypatch.context() as patch:
        answers = {"system": system, "machine": machine, "libc_ver": (libc, "2.36"), "mac_ver": ("14.1",)}
        for name, answer in answers.items():
            patch.setattr(platform, name, lambda answer=answer: answer)
        patch.setattr(sys, "version_info", version)
        found = lack()
    assert words in found if words else not found


def test_the_installer_says_why_a_python_will_not_do(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 15, 0)")
    env = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([tmp_path / "scripts" / "install"], env=env, capture_output=True, text=True)
    assert done.returncode == 1 and "3.11 to 3.14 would do" in done.stderr
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize("complete", [True, False])
def test_the_recipe_for_a_private_authority_passes_the_checks_of_python_3_13(tmp_path, complete):
    page = (ROOT / "docs" / "compose.md").read_text()
    recipe = re.search(r"(?s)### A private authority.*?```sh\n(.*?)```", page)[1]
    recipe = recipe.replace("DNS:broker.example.org", "IP:127.0.0.1")
    if not complete:
        recipe = recipe.replace("-addext keyUsage=critical,keyCertSign,cRLSign", "")
    server = Mosquitto(tmp_path, tls=True)
    subprocess.run(["sh", "-ec", recipe], cwd=tmp_path, check=True, capture_output=True)
    with server:
        endpoint = Endpoint.parse(server.url, password=server.add("a"), ca_file=tmp_path / "ca.crt")
        endpoint.tls.verify_flags |= ssl.VERIFY_X509_STRICT
        with closing(Link(endpoint, "a", subscriptions=["a"], on_message=print, on_ready=print)) as link:
            link.start()
            wait_for(lambda: link.ready.is_set() or link.trouble)
            assert link.ready.is_set() if complete else "from Python 3.13" in link.trouble
