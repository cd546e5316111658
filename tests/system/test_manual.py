"""Runs the commands of the README and the guides as they are written, but on ports that are free."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.brokers import free_port

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PATIENCE_S = 600
RUN_BY_CI = ("docker compose up", "scripts/test")


def commands(page):
    return "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", (ROOT / page).read_text("utf-8")))


def follow(script, folder):
    """In a folder that looks like a clone, so that nothing is written into the real one."""
    if Path(sys.prefix) != ROOT / ".venv":
        pytest.skip("the pages begin with scripts/install, and these tests run in another environment")
    for name in (".venv", "examples", "tests"):
        (folder / name).symlink_to(ROOT / name)
    (folder / "scripts").mkdir()
    for name in ("install", "demo"):
        (folder / "scripts" / name).write_text(f'#!/bin/sh\nexec "{ROOT}/scripts/{name}" "$@"\n')
        (folder / "scripts" / name).chmod(0o755)
    ports = {port: str(free_port()) for port in ("8000", "1883", "1884", "1885")}
    script = re.sub(rf"\b({'|'.join(ports)})\b", lambda found: ports[found[1]], script)
    env = os.environ | {"no_proxy": "127.0.0.1", "LOADWEAVE_PORT": ports["8000"]}
    with (folder / "printed").open("w") as printed:
        shell = subprocess.Popen(
            ["bash", "-ec", script],
            cwd=folder,
            env=env,
            stdout=printed,
            stderr=printed,
            start_new_session=True,
        )
    with suppress(subprocess.TimeoutExpired):
        shell.wait(PATIENCE_S)
    with suppress(ProcessLookupError):
        os.killpg(shell.pid, signal.SIGKILL)
    text = (folder / "printed").read_text()
    assert shell.wait() == 0, text
    return text


def test_the_readme(tmp_path):
    lines = commands("README.md").splitlines()
    script = "\n".join(line for line in lines if not line.startswith(RUN_BY_CI))
    # A reader leaves the demo running in a terminal of its own.
    script = re.sub(
        r"(?m)^scripts/demo.*", "scripts/demo >up &\nuntil grep -s Ctrl-C up; do sleep 1; done", script
    )
    printed = follow(script, tmp_path)
    assert "100 homes, 24 slots" in printed and '"status":"queued"' in printed.replace("running", "queued")
    assert (tmp_path / "report.html").exists()


def test_the_researchers_guide(tmp_path):
    printed = follow(commands("docs/guides/researcher.md"), tmp_path)
    promised = re.findall(r"about (\d+\.\d+)", (ROOT / "docs/guides/researcher.md").read_text("utf-8"))
    *found, relaxed = map(float, re.findall(r"(?m)^objective +([\d.]+)", printed))
    assert found == pytest.approx(list(map(float, promised)), rel=0.01)
    assert relaxed < float(re.search(r"Proved lower bound: ([\d.]+)", printed)[1]) < min(found)
    assert (tmp_path / "fast-gradient.html").exists() and (tmp_path / "bench-results/plots.html").exists()


def test_the_aggregators_guide(tmp_path):
    printed = follow(commands("docs/guides/aggregator.md"), tmp_path)
    assert all(words in printed for words in ('"status":"ok"', '"status":"completed"', '"planned_homes":'))


@pytest.mark.skipif(not shutil.which("mosquitto_sub"), reason="Mosquitto's clients are not installed")
def test_the_households_guide(tmp_path):
    printed = follow(commands("docs/guides/household.md"), tmp_path)
    assert re.search(r'(?s)"source":"safe".*"source":"commit".*\n7', printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_somewhere(page):
    text = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                path
            )
