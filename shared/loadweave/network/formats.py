"""A network as users write it. Files that it names are read at once, so a checked one holds no path."""

from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    StrictInt,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.limits import MAX_GRID_BYTES, MAX_GROUPS, MAX_MEMBERSHIPS
from loadweave.market import Limits, Market
from loadweave.model import Floats, Model
from loadweave.series import ANY_DAY, Series, check_timeless, is_recurring
from loadweave.validation import validate

NetworkName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
Text = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]

LIMITS = ("max_import_kw", "max_export_kw")


class Group(Model):
    """Any set of homes whose net power together is limited: a transformer, a feeder, a phase."""

    name: Text
    homes: list[Text] = Field(fail_fast=True)
    max_import_kw: Series | None = None
    max_export_kw: Series | None = None

    @field_validator("homes")
    @classmethod
    def _each_home_once(cls, homes: list[str]) -> list[str]:
        if len(set(homes)) < len(homes):
            raise ValueError(f"lists {Counter(homes).most_common(1)[0][0]!r} twice; keep one")
        return homes

    def limits_kw(self, horizon: Horizon) -> tuple[Floats, Floats]:
        """On import and on export, by slot. One that is absent is infinite."""
        try:
            supply = Market(**{name: getattr(self, name) for name in LIMITS}).supply(horizon)
        except InputError as error:
            raise InputError(f"network: group {self.name!r}, {str(error).removeprefix('market.')}") from None
        return supply.high_kw, -supply.low_kw

    def on(self, horizon: Horizon) -> Self:
        """With each limit as a number or a list, so that no file is named."""
        limits = zip(LIMITS, self.limits_kw(horizon), strict=True)
        given = {name: kw for name, kw in limits if getattr(self, name) is not None}
        return self.model_copy(
            update={name: kw.tolist() if np.ptp(kw) else float(kw[0]) for name, kw in given.items()}
        )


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
        path = _beside(fields["file"], info, "send the file's content as `data`")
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

            return read_connections(_tables(connections, info)[0])
        return connections


class Network(Model):
    """In a scenario, `{"file": ...}` may stand for the whole of it, or for `groups`."""

    groups: list[Group] = Field(default=[], max_length=MAX_GROUPS)
    grid: Grid | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_the_file(cls, fields: object, info: ValidationInfo) -> object:
        if isinstance(fields, dict) and fields.keys() == {"file"}:
            return dict(read_network(_beside(fields["file"], info, "send the network itself")))
        return fields

    @field_validator("groups", mode="before")
    @classmethod
    def _read_the_tables(cls, groups: object, info: ValidationInfo) -> object:
        if isinstance(groups, dict) and "file" in groups:
            from loadweave.network.tables import read_groups

            return read_groups(*_tables(groups, info))
        return groups

    @field_validator("groups")
    @classmethod
    def _names_differ(cls, groups: list[Group]) -> list[Group]:
        for name, count in Counter(group.name for group in groups).most_common(1):
            if count > 1:
                raise ValueError(f"{count} groups have the name {name!r}; give each its own")
        if (count := sum(len(group.homes) for group in groups)) > MAX_MEMBERSHIPS:
            raise ValueError(f"they list {count:,} homes in all; up to {MAX_MEMBERSHIPS:,} would do")
        return groups

    def on(self, horizon: Horizon) -> Self:
        return self.model_copy(update={"groups": [group.on(horizon) for group in self.groups]})

    def lowered(self, limits: Mapping[str, Limits], horizon: Horizon) -> Self:
        if unknown := sorted(limits.keys() - {group.name for group in self.groups}):
            raise InputError(f"group_limits: the network has no group {unknown[0]!r}")
        with naming("group_limits"):
            groups = [
                limits[group.name].lowering(group, horizon) if group.name in limits else group
                for group in self.groups
            ]
        return self.model_copy(update={"groups": groups})

    def check_suits_any_horizon(self) -> None:
        for group in self.groups:
            limits = {name: getattr(group, name) for name in LIMITS}
            with naming(f"network: group {group.name!r}"):
                check_timeless(limits)
            dated = [name for name, series in limits.items() if not is_recurring(series)]
            group.model_copy(update=dict.fromkeys(dated)).limits_kw(ANY_DAY)

    def unknown_homes(self, ids: Collection[str]) -> dict[str, str]:
        """The homes that it names beyond these, each with where it does."""
        known = set(ids)
        lists: dict[str, Collection[str]] = {f"group {group.name!r}": group.homes for group in self.groups}
        lists["grid.connections"] = self.grid.connections if self.grid else ()
        return {home: where for where, homes in lists.items() for home in homes if home not in known}

    def check_known(self, ids: Collection[str], fleet: str) -> None:
        """`fleet` says which homes `ids` are, as in "enrolled"."""
        if unknown := self.unknown_homes(ids):
            home, where = next(iter(unknown.items()))
            raise InputError(
                f"network: {where} names the home {home!r}, which is not {fleet}{_more(unknown)}"
            )

    def check_connected(self, ids: Collection[str]) -> None:
        if self.grid and (loose := [home for home in ids if home not in self.grid.connections]):
            raise InputError(
                f"network.grid.connections: the home {loose[0]!r} has no connection{_more(loose)}; "
                "every home needs its node"
            )

    def check_grid(self) -> None:
        """That a power flow can be run on it."""
        if self.grid:
            from loadweave.network.islands import islands  # Only a grid needs power-grid-model.

            islands(self.grid)


class StoredNetwork(Model):
    """Names a network that the aggregator stores. The name alone, as text, will do too."""

    name: NetworkName
    version: int | None = Field(default=None, ge=1, le=2**31 - 1)
    """By default the latest when the run is submitted."""


def _form(network: object) -> str:
    stored = isinstance(network, StoredNetwork) or (isinstance(network, dict) and "name" in network)
    return "StoredNetwork" if stored else "Network"


def named(network: object) -> object:
    """A bare name stands for the latest version."""
    return {"name": network} if isinstance(network, str) else network


NetworkChoice = Annotated[
    Annotated[Network, Tag("Network")] | Annotated[StoredNetwork, Tag("StoredNetwork")],
    Discriminator(_form),
    BeforeValidator(named),
]


class _Tables(Model):
    file: str | Annotated[list[str], Field(min_length=1, max_length=20)]
    decimal: Literal["point", "comma"] | None = None


def read_network(path: Path) -> Network:
    """A file that holds a network alone. Files that it names are relative to it."""
    data = read_document(path)
    with naming(path):
        if isinstance(data, dict) and "file" in data:
            raise InputError("only names another file; name that one instead")
        return validate(Network, data, base_dir=path.parent)


def _tables(fields: dict[str, Any], info: ValidationInfo) -> tuple[list[Path], str | None]:
    source = validate(_Tables, fields)
    files = [source.file] if isinstance(source.file, str) else source.file
    advice = "send the table's content, as `loadweave network show` prints it"
    return [_beside(file, info, advice) for file in files], source.decimal


def _beside(file: object, info: ValidationInfo, advice: str) -> Path:
    base_dir = (info.context or {}).get("base_dir")
    if base_dir is None:
        raise ValueError(f"file: a file cannot be named here; {advice}")
    if not isinstance(file, str) or not file:
        raise ValueError("file: should be a path, as text")
    return Path(base_dir, file.replace("\\", "/"))


def _no_grid(data: object) -> str | None:
    if isinstance(data, dict) and "pandapower" in str(data.get("_module")):
        return "is a pandapower file; convert it with `loadweave network import`"
    if not isinstance(data, dict) or data.get("type") != "input" or not isinstance(data.get("data"), dict):
        return 'is no grid; the JSON of a power-grid-model input dataset would do, with "type": "input"'
    return None


def _more(homes: Collection[str]) -> str:
    return f" (and {len(homes) - 1:,} more)" if len(homes) > 1 else ""
