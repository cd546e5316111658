"""Finds the table in a file, and the layout that reads it."""

from loadweave.errors import InputError
from loadweave.readers.frame import Frame, NoTableError, find_frame
from loadweave.readers.json_layouts import read_json
from loadweave.readers.nem12 import is_nem12, read_nem12
from loadweave.readers.row_per_day import has_row_per_day, read_row_per_day
from loadweave.readers.row_per_time import read_row_per_time
from loadweave.readers.sheets import Sheet, Unpacker
from loadweave.readers.table import Table, listing, option, squash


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
            if sheet.rows or sheet.json:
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
        return read_json(sheet.json)
    if is_nem12(sheet.rows):
        return read_nem12(sheet.rows, sheet.separator)
    frame = find_frame(sheet.rows)
    if sheet.separator == ",":
        _refuse_split_numbers(frame)
    frame.headings += [""] * (max(len(row.cells) for row in frame.rows) - len(frame.headings))
    if has_row_per_day(frame):
        return read_row_per_day(frame, sheet.separator)
    table = read_row_per_time(frame, sheet.separator, time_column)
    if all(column.empty for column in table.columns):
        raise NoTableError("has times but no column of numbers")
    return table


def _refuse_split_numbers(frame: Frame) -> None:
    """An unquoted 12,5 among commas makes two cells, and would be read as 12."""
    for row in frame.rows:
        if frame.headings and any(row.cells[len(frame.headings) :]):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells under {len(frame.headings)} headings; "
                "put quotes round numbers that hold a comma, or save the file with semicolons"
            )
