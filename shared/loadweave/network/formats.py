"""A network as users write it. Files that it names are read at once, so a checked one holds no path."""

from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.limits import MAX_GROUPS, MAX_MEMBERSHIPS
from loadweave.market import Limits, Market
from loadweave.model import Floats, Model
from loadweave.network.files import beside, table_files
from loadweave.network.grid import Connection as Connection
from loadweave.network.grid import Grid, Text
from loadweave.series import ANY_DAY, Series, check_timeless, is_recurring
from loadweave.validation import validate

NetworkName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]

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


class Network(Model):
    """In a scenario, `{"file": ...}` may stand for the whole of it, or for `groups`."""

    groups: list[Group] = Field(default=[], max_length=MAX_GROUPS)
    grid: Grid | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_the_file(cls, fields: object, info: ValidationInfo) -> object:
        if isinstance(fields, dict) and fields.keys() == {"file"}:
            return dict(read_network(beside(fields["file"], info, "send the network itself")))
        return fields

    @field_validator("groups", mode="before")
    @classmethod
    def _read_the_tables(cls, groups: object, info: ValidationInfo) -> object:
        if isinstance(groups, dict) and "file" in groups:
            from loadweave.network.tables import read_groups

            return read_groups(*table_files(groups, info))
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


def read_network(path: Path) -> Network:
    """A file that holds a network alone. Files that it names are relative to it."""
    data = read_document(path)
    with naming(path):
        if isinstance(data, dict) and "file" in data:
            raise InputError("only names another file; name that one instead")
        return validate(Network, data, base_dir=path.parent)


def _more(homes: Collection[str]) -> str:
    return f" (and {len(homes) - 1:,} more)" if len(homes) > 1 else ""
