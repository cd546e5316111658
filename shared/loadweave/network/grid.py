"""An AC grid as users write it, and where the homes are on it."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictInt, ValidationInfo, field_validator, model_validator

from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.limits import MAX_GRID_BYTES
from loadweave.model import Model
from loadweave.network.files import beside, table_files

Text = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]


class Connection(Model):
    node: StrictInt
    """The id of a node of the grid."""
    phase: Annotated[
        Literal["a", "b", "c"] | None, BeforeValidator(lambda it: it.lower() if isinstance(it, str) else it)
    ] = None
    """Without one, the home draws on all three alike."""


class Grid(Model):
    """An AC grid. In a scenario, `file` may stand for `data`, and `{"file": ...}` for `connections`."""

    data: dict[str, Any] = Field(repr=False)
    """An input dataset of power-grid-model, as its JSON. The loads in it stay as they are."""
    voltage_pu: tuple[Annotated[float, Field(gt=0, le=2)], Annotated[float, Field(gt=0, le=2)]] = (0.9, 1.1)
    """The lowest and highest voltage at any home."""
    connections: dict[Text, Connection]
    """Where each home is, by its id."""

    @model_validator(mode="before")
    @classmethod
    def _read_the_file(cls, fields: object, info: ValidationInfo) -> object:
        if not isinstance(fields, dict) or "file" not in fields:
            return fields
        if "data" in fields:
            raise ValueError("file: is given, and so is data; give one of them")
        path = beside(fields["file"], info, "send the file's content as `data`")
        try:
            data = read_document(path, MAX_GRID_BYTES)
        except InputError as error:
            raise ValueError(f"file: {error}") from None
        if fault := _no_grid(data):
            raise ValueError(f"file: {path}: {fault}")
        return {name: value for name, value in fields.items() if name != "file"} | {"data": data}

    @field_validator("data")
    @classmethod
    def _is_a_dataset(cls, data: dict[str, Any]) -> dict[str, Any]:
        if fault := _no_grid(data):
            raise ValueError(fault)
        return data

    @field_validator("voltage_pu")
    @classmethod
    def _low_then_high(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise ValueError(f"is {list(band)}; give the lowest and then the highest, as in [0.9, 1.1]")
        return band

    @field_validator("connections", mode="before")
    @classmethod
    def _read_the_table(cls, connections: object, info: ValidationInfo) -> object:
        # A home may be called "file", but its connection is no path.
        if isinstance(connections, dict) and isinstance(connections.get("file"), str | list):
            from loadweave.network.tables import read_connections

            return read_connections(table_files(connections, info)[0])
        return connections


def _no_grid(data: object) -> str | None:
    if isinstance(data, dict) and "pandapower" in str(data.get("_module")):
        return "is a pandapower file; convert it with `loadweave network import`"
    if not isinstance(data, dict) or data.get("type") != "input" or not isinstance(data.get("data"), dict):
        return 'is no grid; the JSON of a power-grid-model input dataset would do, with "type": "input"'
    return None
