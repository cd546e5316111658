"""Excel workbooks. Their parts are measured first, since openpyxl would build whatever they ask for."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise

from loadweave.errors import InputError
from loadweave.limits import MAX_SERIES_ROWS, MAX_WORKBOOK_ELEMENTS, MAX_WORKBOOK_STYLE_ELEMENTS

_ROOT = re.compile(rb"<(?:\w+:)?(\w+)")
_CELL_PARTS = (b"worksheet", b"sst")
_SMALL_PARTS = (b"workbook", b"styleSheet", b"Types", b"Relationships")
_STYLES = "xl/styles.xml"
_MAX_ROW_BYTES = 16 << 20  # A kilobyte for each of Excel's columns.


def read_workbook(
    files: dict[str, bytes], spend_cells: Callable[[int], None]
) -> list[tuple[str, Iterator[list[str]]]]:
    """Each sheet's title and rows."""
    measured = _measured(files)
    import openpyxl  # Slow to import, and only workbooks need it.

    sheets: list[tuple[str, Iterator[list[str]]]] = []
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            book = openpyxl.load_workbook(measured, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows: list[Sequence[object]] = []
                for values in sheet.values:
                    spend_cells(len(values))
                    rows.append(values)
                    if len(rows) > MAX_SERIES_ROWS:
                        break  # Enough to be refused.
                sheets.append((sheet.title, (list(map(_cell_text, values)) for values in rows)))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged part.
        raise InputError(f"is a damaged xlsx file ({error}); save it again") from None
    return sheets


def _measured(files: dict[str, bytes]) -> io.BytesIO:
    """An archive of just the parts that values need, with true sizes."""
    in_cells = in_styles = 0
    with zipfile.ZipFile(measured := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            root = _ROOT.search(content[:4096].replace(b"\0", b""))
            elements = content.count(b"<") - content.count(b"</")
            if (
                root
                and root[1] in _CELL_PARTS
                and not name.endswith((_STYLES, "workbook.xml", ".rels", "].xml"))
            ):
                in_cells += elements
                _check(in_cells, MAX_WORKBOOK_ELEMENTS, "cells")
                if root[1] == b"worksheet":
                    _check_rows(content)
            elif name == _STYLES or (root and root[1] in _SMALL_PARTS + _CELL_PARTS):
                in_styles += elements
                _check(in_styles, MAX_WORKBOOK_STYLE_ELEMENTS, "styles or names")
            else:
                continue
            archive.writestr(name, content)
    return measured


def _check(elements: int, most: int, what: str) -> None:
    if elements > most:
        raise InputError(
            f"is a workbook with too many {what} (more than {most:,} XML elements); "
            "save the table that the run needs as CSV"
        )


def _check_rows(sheet: bytes) -> None:
    marks = [0, *(mark.start() for mark in re.finditer(rb"row\b", sheet)), len(sheet)]
    if any(end - start > _MAX_ROW_BYTES for start, end in pairwise(marks)):
        raise InputError("is a workbook with more cells in one row than Excel allows; save the table as CSV")


def _cell_text(value: object) -> str:
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, datetime) and value.year == 1900:  # How a workbook holds 24:00.
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
