import gzip
import io
import random
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from loadweave.errors import InputError
from loadweave.readers import sheets
from loadweave.readers import table as table_module
from tests.support.series_files import FILES, read, table

CSV = "\n".join(table()).encode()
STAMPED = [["time (UTC+1)", "kW"], *([datetime(2026, 1, 15, hour), hour + 1] for hour in range(3))]
COLUMNS = {"smard": "Deutschland", "ausgrid": "GC", "nem12-solar": "E1", "nem12-two-meters": "NMI0000002"}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(**tables):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_packed_files_read_as_plain_ones():
    beside = {"__MACOSX/._a.csv": b"\0\5", "readme.txt": "Your data", "guide.pdf": "%PDF"}
    for content in (
        gzip.compress(CSV),
        zipped({"data/a.csv": CSV} | beside),
        zipped({"a.zip": zipped({"a": CSV})}),
    ):
        assert read(content) == [1, 2, 3]
    nem12 = zipped({"NEM12#1#MDP#RETAILER": (FILES / "nem12-solar.csv").read_bytes()})
    assert sum(read(nem12, "2023-03-01T00:00+10:00", slots=24, column="E1")) == pytest.approx(8.848)


def test_workbooks():
    apart = [
        ["date", "time (UTC+1)", "kW"],
        *([date(2026, 1, 15), time(hour), hour + 1.0] for hour in range(3)),
    ]
    assert read(workbook(about=[["Made up"]], data=[["Title"], [], *STAMPED])) == [1, 2, 3]
    assert read(workbook(data=apart)) == [1, 2, 3]


def test_one_of_several_tables_must_be_named():
    for content in (workbook(north=STAMPED, south=STAMPED[:2]), zipped({"north": CSV, "south": CSV[:-20]})):
        with pytest.raises(InputError, match=r"'north', 'south'.*--sheet"):
            read(content)
        assert read(content, sheet="North") == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param(b"\xd0\xcf\x11\xe0", "old or password-protected Excel", id="xls"),
        pytest.param(b"<!DOCTYPE html>", "web page", id="html"),
        pytest.param(b"\x89PNG\r\n\x1a\n\0\0\0\r\1", "not a text file", id="png"),
        pytest.param(b'{"prices": []}', "JSON with no series", id="json"),
        pytest.param(gzip.compress(CSV)[:-9], "damaged gzip", id="cut gzip"),
        pytest.param(zipped({"a": CSV})[:-9], "damaged zip", id="cut zip"),
        pytest.param(zipped({"xl/workbook.xml": "<"}), "damaged xlsx", id="bad xlsx"),
        pytest.param(zipped({"a": CSV}, zipfile.ZIP_BZIP2), "unusual method", id="bzip2"),
        pytest.param(zipped({"a": zipped({"b": zipped({"c": zipped({})})})}), "within archives", id="nested"),
    ],
)
def test_other_files_are_named_for_what_they_are(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_what_a_file_unpacks_to_is_bounded(monkeypatch):
    monkeypatch.setattr(sheets, "MAX_SERIES_FILE_BYTES", 1 << 20)
    most = b" " * 600_000
    for content in (
        gzip.compress(most * 2),
        zipped({"a": most, "b": most}),
        zipped({"a.gz": gzip.compress(most), "b.zip": zipped({"b": most})}),
        zipped({"xl/workbook.xml": most * 2}),
    ):
        with pytest.raises(InputError, match="more than 1 MiB once unpacked"):
            read(content)


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (sheets, "MAX_SERIES_ROWS"),
        (table_module, "MAX_SERIES_FILE_CELLS"),
        (table_module, "MAX_SERIES_COLUMNS"),
    ],
)
def test_rows_cells_and_columns_are_bounded(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    for content in (CSV, workbook(data=STAMPED)):
        with pytest.raises(InputError, match="more than 1 "):
            read(content)


@pytest.mark.parametrize("path", sorted(FILES.iterdir()), ids=lambda path: path.name)
def test_a_damaged_file_never_crashes_the_reader(path):
    chance = random.Random(path.name)
    for _ in range(12):
        content = bytearray(path.read_bytes())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(content))
            content[at : at + chance.randint(0, 9)] = chance.choices(
                b'0129,;:.-/" \nT\xff', k=chance.randint(0, 3)
            )
        # No file reaches this horizon, so the most that can happen is that it is read to the end.
        with pytest.raises(InputError, match=r"^upload: "):
            read(bytes(content), "1971-01-01T00:00Z", timezone="Europe/Berlin", column=COLUMNS.get(path.stem))
