"""From bytes to rows of cells: archives, workbooks and separated text."""

import csv
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache

from loadweave.decoding import check_size, decode, gunzip
from loadweave.errors import InputError
from loadweave.limits import MAX_SERIES_FILE_BYTES, MAX_SERIES_ROWS
from loadweave.readers.numbers import is_number
from loadweave.readers.stamps import is_counted_time, is_stamp
from loadweave.readers.table import Row, check_cell_count
from loadweave.readers.workbooks import read_workbook

_SEPARATORS = "\t;,|"
_MAX_ARCHIVE_FILES = 1000
_MAX_NESTING = 2
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}


@dataclass
class Sheet:
    """A text file, a sheet of a workbook, or a file in an archive."""

    name: str
    rows: list[Row] = field(default_factory=list)
    separator: str = ","
    json: str = ""
    """The text, in place of rows, if it is JSON."""
    xml: str = ""


class Unpacker:
    """Opens one file. Its allowance covers all that is inside, so a small upload cannot fill memory."""

    def __init__(self, fit: Callable[[Iterator[list[str]]], int] | None = None) -> None:
        """`fit` scores the rows that a separator would give. By default they should be times and numbers."""
        self._fit = fit or _timed_rows
        self._bytes = self._cells = self._rows = 0

    def sheets(self, content: bytes, name: str, depth: int = 0) -> Iterator[Sheet]:
        content = gunzip(content, MAX_SERIES_FILE_BYTES)
        for signature, kind in _FOREIGN.items():
            if content.startswith(signature):
                raise InputError(f"is {kind}; save the table as CSV or xlsx")
        if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            self._spend_bytes(len(content))
            yield self._text_sheet(decode(content, name), name)
            return
        if depth > _MAX_NESTING:
            raise InputError("holds archives within archives; unpack it first")
        files = self._unzip(content)
        if "xl/workbook.xml" in files:
            for title, rows in read_workbook(files, self._spend_cells):
                yield Sheet(title, self._clean_rows(enumerate(rows, 1)), separator="")
        elif "content.xml" in files:
            raise InputError("is an OpenDocument file; save the table as CSV or xlsx")
        else:
            for inner, inner_content in files.items():
                if inner.lower().endswith((".pdf", ".png", ".jpg", ".docx")):
                    continue  # Portals pack a guide beside the data.
                self._bytes -= len(inner_content)  # It is counted again as it is opened.
                yield from self.sheets(inner_content, inner, depth + 1)

    def _spend_bytes(self, count: int) -> None:
        self._bytes += count
        check_size(self._bytes, MAX_SERIES_FILE_BYTES)

    def _unzip(self, content: bytes) -> dict[str, bytes]:
        files = {}
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            if len(archive.infolist()) > _MAX_ARCHIVE_FILES:
                raise InputError(f"holds more than {_MAX_ARCHIVE_FILES} files; unpack the one to read")
            for info in archive.infolist():
                if (
                    info.is_dir()
                    or info.filename.startswith("__MACOSX")
                    or info.filename.endswith(".DS_Store")
                ):
                    continue
                # Only these methods can be stopped at a size, which the archive may have understated.
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or info.flag_bits & 1:
                    raise InputError("is a zip file with a password or an unusual method; unpack it first")
                self._spend_bytes(info.file_size)
                files[info.filename] = archive.open(info).read(info.file_size + 1)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, IndexError, RuntimeError) as error:
            raise InputError(f"is a damaged zip or xlsx file ({error}); fetch it again") from None
        return files

    def _text_sheet(self, text: str, name: str) -> Sheet:
        opening = text[:200].lstrip().lower()
        if opening.startswith(("{", "//", "/*")) or re.match(r"\[\s*[\[{]", opening):
            self._spend_cells(10 * text.count(","))  # A value of JSON takes the memory of many cells.
            return Sheet(name, json=text)
        if opening.startswith(("<!doctype html", "<html")):
            raise InputError("is a web page; download the table as CSV or xlsx")
        if re.match(r"<[?!]|<[\w:]+(?:\s+xmlns|>\s*<)", opening):
            self._spend_cells(4 * text.count("<"))  # So does an element of XML.
            return Sheet(name, xml=text)
        self._check_rows(self._rows + text.count("\n"))
        try:
            separator = max(_SEPARATORS, key=lambda mark: self._rank(text[:50_000], mark))
            self._spend_cells(text.count(separator))  # Before splitting: one line may hold them all.
            return Sheet(name, self._clean_rows(_split(text, separator)), separator)
        except csv.Error as error:
            raise InputError(f"is not a table ({error}); look for a quote that is never closed") from None

    def _rank(self, text: str, separator: str) -> tuple[int, int]:
        """Where no separator fits, the most frequent is taken."""
        fit = self._fit(cells for _, cells in _split(text, separator))
        return fit, 0 if fit else text.count(separator)

    def _spend_cells(self, count: int) -> None:
        self._cells += count
        check_cell_count(self._cells)

    @staticmethod
    def _check_rows(count: int) -> None:
        if count > MAX_SERIES_ROWS:
            raise InputError(f"has more than {MAX_SERIES_ROWS:,} rows; cut it to what the run needs")

    def _clean_rows(self, rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
        """The rows that are not blank."""
        clean = cache(_clean)  # Equal cells then share their memory too.
        kept = []
        for line, cells in rows:
            self._rows += 1
            self._check_rows(self._rows)
            if any(cleaned := list(map(clean, cells))):
                kept.append(Row(line, cleaned))
        return kept


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _timed_rows(table: Iterator[list[str]]) -> int:
    """How many rows hold a time and a number."""
    rows = 0
    for cells in table:
        cleaned = [_clean(cell) for cell in cells[:20] + cells[20:][-20:]]
        times = [cell for cell in cleaned if is_stamp(cell) or is_counted_time(cell)]
        rows += bool(times) and any(is_number(cell) for cell in cleaned if cell != times[0])
        if rows == 50:
            break
    return rows


def _clean(cell: str) -> str:
    if not cell.isascii():
        # Full-width forms and no-break spaces become plain ones, but NFKC would make º an o.
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).replace("−", "-").replace("\u200b", "")
    # Exports write ="007" or '007 to keep a spreadsheet from changing a cell.
    return " ".join(cell.split()).removeprefix('="').strip("\"' ")
