"""Finds the table in a file, and the layout that reads it."""

from loadweave.errors import InputError
from loadweave.readers.epw import is_epw, read_epw
from loadweave.readers.frame import NoTableError
from loadweave.readers.frames import frames_in, read_frames
from loadweave.readers.json_layouts import read_json
from loadweave.readers.nem12 import is_nem12, read_nem12
from loadweave.readers.row_per_series import read_row_per_series
from loadweave.readers.sheets import Sheet, Unpacker
from loadweave.readers.table import Table, listing, option, squash
from loadweave.readers.xml_layouts import read_xml


def read_table(content: bytes, name: str, sheet_name: str | None, time_column: str | None) -> Table:
    sheets = list(Unpacker().sheets(content, name))
    if sheet_name is not None:
        names = listing([sheet.name for sheet in sheets])
        sheets = [s for s in sheets if squash(sheet_name) in (squash(s.name), squash(s.name.split("/")[-1]))]
        if not sheets:
            raise InputError(f"has no sheet {sheet_name!r}; set {option('sheet')} to one of {names}")
    tables, refusal = [], NoTableError("is empty")
    for sheet in sheets:
        try:
            if sheet.rows or sheet.json or sheet.xml:
                tables.append((sheet.name, _read_sheet(sheet, time_column)))
        except NoTableError as error:
            refusal = error
    if len(tables) > 1:
        names = listing([name for name, _ in tables])
        raise InputError(f"holds several tables: {names}; name one with {option('sheet')}")
    if not tables:
        raise refusal
    return tables[0][1]


def _read_sheet(sheet: Sheet, time_column: str | None) -> Table:
    if sheet.json:
        return read_json(sheet.json, time_column)
    if sheet.xml:
        return read_xml(sheet.xml)
    if is_nem12(sheet.rows):
        return read_nem12(sheet.rows, sheet.separator)
    if is_epw(sheet.rows):
        return read_epw(sheet.rows, sheet.separator)
    by_series = read_row_per_series(sheet.rows, sheet.separator)
    return by_series or read_frames(frames_in(sheet.rows), sheet.separator, time_column)
