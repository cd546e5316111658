"""Which column to read, and in what unit. Where more than one answer fits, the user is asked."""

from loadweave.doubts import warn
from loadweave.errors import InputError
from loadweave.readers.table import Column, Table, listing, option, squash, unaccented, words
from loadweave.readers.units import QUANTITY_NAMES, UNITS, is_gas, quantity_hinted_by
from loadweave.series_files import FileOptions, Quantity, Unit


class SeveralColumnsError(InputError):
    def __init__(self, columns: list[Column]) -> None:
        super().__init__(
            f"has several columns that could be meant: {listing([column.name for column in columns])}; "
            f"name one with {option('column')}, or several for their sum"
        )
        self.columns = columns


def choose_column(table: Table, options: FileOptions, quantity: Quantity | None) -> Column:
    filled = [column for column in table.columns if not column.empty]
    if not filled:
        raise InputError("holds no values")
    quantity = quantity or (UNITS[options.unit].quantity if options.unit else None)
    if isinstance(options.column, str):
        found = _named(table.columns, options.column)
        if not found:
            names = listing(_names(filled))
            raise InputError(f"has no column {options.column!r}; set {option('column')} to one of {names}")
    else:
        found = _likely(filled, quantity, options.unit)
    mains = table.conventions.main_columns
    main = next(filter(None, (_named(found, name) for name in mains)), [])
    if mains and options.column is None and (not main or _is_lost(table, mains[0], main, quantity)):
        names = listing(_names(filled))
        raise InputError(f"has no values under {mains[0]!r}; set {option('column')} to one of {names}")
    if not found:
        raise InputError(
            f"holds no price, power or energy of electricity, and no temperature: "
            f"only {listing(_names(filled))}"
        )
    found = main or found
    if len(found) > 1:
        raise SeveralColumnsError(found)
    return found[0]


def _is_lost(table: Table, name: str, stand_ins: list[Column], quantity: Quantity | None) -> bool:
    """Whether the column that was wanted is there but empty, and would give way to another quantity."""
    units = {column.unit for column in stand_ins}
    named = _named(table.columns, name)
    return quantity is None and bool(named) and all(each.empty and each.unit not in units for each in named)


def _named(columns: list[Column], name: str) -> list[Column]:
    """The columns with just that name; or with it before a unit; or with all its words."""
    wanted, whole, plain = set(words(name)), squash(name), set(words(unaccented(name)))
    return (
        [column for column in columns if column.name == name]
        or [column for column in columns if squash(column.name) == whole]
        or [column for column in columns if squash(column.name.replace("[", "(").split("(")[0]) == whole]
        or [column for column in columns if wanted and wanted <= set(words(column.name))]
        or [column for column in columns if plain and plain <= set(words(unaccented(column.name)))]
    )


def _names(columns: list[Column]) -> list[str]:
    return [column.name for column in columns]


def _likely(columns: list[Column], quantity: Quantity | None, unit: Unit | None) -> list[Column]:
    """The columns that could hold the quantity."""
    columns = [column for column in columns if column.unit != "other" and not is_gas(column.name)]
    stated = [c for c in columns if c.unit in UNITS and quantity in (None, UNITS[c.unit].quantity)]
    unstated = [column for column in columns if column.unit is None]
    # Unless the user gives a unit, a column with none rivals one that has it only by a telling name.
    if stated and unit is None:
        kinds = {quantity} if quantity else set(QUANTITY_NAMES)
        unstated = [column for column in unstated if quantity_hinted_by(column.name) in kinds]
    return stated + unstated or columns


def choose_unit(
    column: Column, beside_numbers: set[str], given: Unit | None, quantity: Quantity | None
) -> Unit:
    stated = sorted(unit for unit in UNITS if unit == column.unit or unit in beside_numbers)
    if len(stated) > 1:
        raise InputError(f"column {column.name!r} mixes the units {' and '.join(stated)}; write it in one")
    if stated and given and given != stated[0]:
        raise InputError(
            f"column {column.name!r} is in {stated[0]}, but {option('unit')} says {given}; "
            "leave the option out, or correct the file"
        )
    unit = stated[0] if stated else given
    if column.unit == "other" and unit is None:
        raise InputError(
            f"column {column.name!r} is in no known unit of price, power, energy or temperature; "
            f"name another {option('column')}"
        )
    if unit and (is_gas(column.name) or (column.unit == "other" and not stated)):
        warn(f"Column {column.name!r} is read as {unit}, but it does not seem to be about electricity")
    if unit is None:
        fitting = ", ".join(name for name, known in UNITS.items() if quantity in (None, known.quantity))
        raise InputError(
            f"column {column.name!r} states no known unit; set {option('unit')} to one of {fitting}"
        )
    if quantity not in (None, UNITS[unit].quantity):
        raise InputError(
            f"column {column.name!r} holds {QUANTITY_NAMES[UNITS[unit].quantity]} ({unit}), not "
            f"{QUANTITY_NAMES[quantity]}; name another file, or another {option('column')}"
        )
    return unit
