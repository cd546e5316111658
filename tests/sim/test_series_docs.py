"""The pages on files show what the product does."""

import re
import shlex
from pathlib import Path

import pytest

from loadweave.series import FileOptions
from loadweave_sim.cli import main

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize("name", ["series.md", "from-files.md"])
def test_each_command_prints_what_the_page_shows(name, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = re.findall(r"```sh\nloadweave (series[^`]*)```\s*```json\n([^`]*)```", page(name))
    assert examples
    for command, output in examples:
        assert main(shlex.split(command.replace("\\\n", ""))) == 0
        assert capsys.readouterr().out == output


def test_the_page_shows_the_example_scenario():
    (shown,) = re.findall(r"```yaml\n([^`]*)```", page("from-files.md"))
    assert (ROOT / "examples" / "files" / "scenario.yaml").read_text().endswith(shown)


def test_every_option_is_documented():
    assert re.findall(r"(?m)^\| `([a-z_]+)` \|", page("series.md")) == list(FileOptions.model_fields)
