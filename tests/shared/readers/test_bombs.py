"""Small files that stand for vast ones are refused, in a process that may not take 2 GB."""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from loadweave.documents import read_document
from loadweave.errors import InputError

CAPPED = (
    "import resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30));"
    "from loadweave_sim.cli import main; sys.exit(main(sys.argv[1:]))"
)
SHEET = "xl/worksheets/sheet1.xml"


def refusal(*words):
    done = subprocess.run([sys.executable, "-c", CAPPED, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    return done.stderr


def series_refusal(path):
    return refusal("series", path, "--start", "2026-01-15T00:00Z", "--slot-minutes", 60, "--slots", 1)


def test_aliases():
    alias = Path(__file__).parents[2] / "faults" / "alias.yaml"
    assert "its aliases stand for more than" in refusal("run", alias, "--direct")


def test_an_alias_of_its_own_holder(tmp_path):
    (tmp_path / "a.yaml").write_text("a: &a [*a]")
    with pytest.raises(InputError, match="stands for what holds it"):
        read_document(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("part", "before", "filling", "times", "message"),
    [
        (SHEET, b"</sheetData>", b"<row>" + b"<c/>" * 1000 + b"</row>", 24_000, "too many cells"),
        (SHEET, b"</sheetData>", b'<row><c r="XFD1"><v>1</v></c></row>', 1500, "20,000,000 cells"),
        (SHEET, b"</row>", b"<c/>", 9_000_000, "more cells in one row"),
        ("xl/styles.xml", b"</cellXfs>", b"<xf/>", 3_000_000, "too many styles"),
    ],
    ids=["cells", "far cells", "one row", "styles"],
)
def test_workbooks(tmp_path, part, before, filling, times, message):
    book = openpyxl.Workbook()
    book.active.append(["time", "kW"])
    book.save(saved := io.BytesIO())
    with (
        zipfile.ZipFile(saved) as small,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as vast,
    ):
        for name in small.namelist():
            vast.writestr(name, small.read(name).replace(before, filling * times * (name == part) + before))
    assert message in series_refusal(tmp_path / "a.xlsx")


def test_a_vast_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(3 << 30)
    assert "is larger than 100 MiB" in series_refusal(tmp_path / "a.csv")
    assert "is larger than 1,024 MiB" in refusal("run", tmp_path / "a.csv", "--direct")
