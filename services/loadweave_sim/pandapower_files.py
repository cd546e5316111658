"""Turns a pandapower file into a grid and its homes' connections, through power-grid-model-io.

The file's tables are read as plain data. pandapower's own reader would import whatever modules a file names.
"""

import logging
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from fnmatch import fnmatchcase
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
from power_grid_model.utils import json_serialize
from power_grid_model_io.converters import PandaPowerConverter

from loadweave.decoding import naming
from loadweave.documents import parse_json, read_document
from loadweave.errors import InputError

Tables = dict[str, Any]

_LOADS = ("load", "asymmetric_load")
_CONVERTED = (
    *("bus", "line", "ext_grid", "shunt", "trafo", "trafo3w", "switch", "ward", "motor"),
    *(*_LOADS, "sgen", "asymmetric_sgen", "storage"),
)
_UNSUPPORTED = ("gen", "impedance", "xward", "dcline", "svc", "ssc", "tcsc", "vsc", "line_dc")
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_NODE_FIELDS = ("node", "from_node", "to_node", "node_1", "node_2", "node_3")


@dataclass(frozen=True)
class Imported:
    data: dict[str, Any]
    """The grid, as power-grid-model's JSON. A node's id is its bus's index."""
    connections: dict[str, dict[str, Any]]
    origins: list[tuple[int, str, int, str]]
    """For each id in the grid: its table, index and name in the pandapower file."""


def import_grid(
    path: Path, *, keep: list[str], balanced: bool, drop_generators: bool, notify: Callable[[str], None]
) -> Imported:
    """Each load becomes a home, but for those whose name matches a pattern in `keep`."""
    document = read_document(path)
    with naming(path):
        try:
            tables, hertz = _tables(document)
            _switch_off_dead_buses(tables)
            connections = _take_homes(tables, keep, balanced)
            _adapt(tables, drop_generators, notify)
            converter = PandaPowerConverter(system_frequency=hertz, log_level=logging.ERROR)
            with warnings.catch_warnings(action="ignore"), redirect_stdout(StringIO()):
                data, _ = converter.load_input_data(tables, make_extra_info=False)
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, AttributeError, IndexError, RuntimeError) as error:
            raise InputError(f"cannot be converted: {type(error).__name__}: {error}") from None
    origins = _renumber(data, converter, tables)
    for charging, loss in (("c1", "tan1"), ("c0", "tan0")) if "line" in data else ():
        lines = data["line"]
        lines[loss][lines[charging] == 0] = 0.0  # The converter leaves these unset.
    return Imported(orjson.loads(json_serialize(data)), connections, origins)


def _tables(document: Any) -> tuple[Tables, float]:
    if not isinstance(document, dict) or document.get("_class") != "pandapowerNet":
        raise InputError("is no pandapower network; save one with pandapower.to_json")
    net = document["_object"]
    net = parse_json(net) if isinstance(net, str) else net
    tables = {name: _frame(net.get(name)) for name in (*_CONVERTED, *_UNSUPPORTED)}
    for name in _UNSUPPORTED:
        if count := int(tables[name].get("in_service", pd.Series()).sum()):
            raise InputError(
                f"has {count} of {name!r} in service, which power-grid-model cannot take; model them as "
                "sgen, load or line, or take them out of service"
            )
        tables[name] = pd.DataFrame()
    if tables["switch"].empty:
        tables["switch"] = pd.DataFrame({"bus": [0], "element": [0], "et": ["l"], "closed": [True]})[:0]
    return tables, float(net.get("f_hz", 50.0))


def _frame(entry: dict[str, Any] | None) -> Any:
    if entry is None:
        return pd.DataFrame()
    split = parse_json(entry["_object"])
    frame = pd.DataFrame(split["data"], split["index"], split["columns"], dtype=object)
    for column, kind in entry.get("dtype", {}).items():
        if kind in ("bool", "boolean") and frame[column].notna().all():
            frame[column] = frame[column].astype(bool)
        elif kind.lower().startswith(("float", "int", "uint")):
            frame[column] = pd.to_numeric(frame[column]).astype(float if "f" in kind.lower() else None)
    return frame


def _switch_off_dead_buses(tables: Tables) -> None:
    """The converter takes every bus to be in service."""
    buses = tables["bus"]
    dead = buses.index[~buses["in_service"]]
    for name, table in tables.items():
        for column in (column for column in _BUS_COLUMNS if column in table):
            touching = table[column].isin(dead)
            if name == "switch":
                touching |= (table["et"] == "b") & table["element"].isin(dead)
            table.loc[touching, "closed" if name == "switch" else "in_service"] = False


def _take_homes(tables: Tables, keep: list[str], balanced: bool) -> dict[str, dict[str, Any]]:
    """A home's id is its load's name, if all have names of their own."""
    homes = []
    for kind in _LOADS:
        for index, load in tables[kind].iterrows():
            name = "" if pd.isna(load["name"]) else str(load["name"]).strip()
            if load["in_service"] and not any(fnmatchcase(name, pattern) for pattern in keep):
                phases = [phase for phase in "abc" if load.get(f"p_{phase}_mw")]
                phase = phases[0] if len(phases) == 1 and not balanced else None
                homes.append((kind, index, name, {"node": int(load["bus"]), "phase": phase}))
        tables[kind] = tables[kind].drop([index for table, index, *_ in homes if table == kind])
    named = len({name for _, _, name, _ in homes if name}) == len(homes)
    return {name if named else f"{kind}-{index}": place for kind, index, name, place in homes}


def _adapt(tables: Tables, drop_generators: bool, notify: Callable[[str], None]) -> None:
    """To what the converter takes, with the meaning that pandapower's power flow gives it."""
    own = [name for name in ("sgen", "asymmetric_sgen", "storage") if len(tables[name])]
    if own and not drop_generators:
        notify(
            f"{sum(len(tables[name]) for name in own):,} generators and stores stay in the grid, at their "
            "power in the file in every slot. If they are the homes' own, add --drop-generators."
        )
    storage, tables["storage"] = tables["storage"], pd.DataFrame()
    if drop_generators:
        tables["sgen"] = tables["asymmetric_sgen"] = pd.DataFrame()
    elif len(storage):
        stores = storage[["name", "bus", "p_mw", "q_mvar", "scaling", "in_service"]]
        stores.index = stores.index + max(tables["load"].index, default=-1) + 1
        tables["load"] = pd.concat([tables["load"], stores]) if len(tables["load"]) else stores
    loads = tables["load"]
    loads["type"] = pd.Series("wye", loads.index, object)  # For a balanced load it makes no difference.
    for part in ("z", "i"):
        for power in ("p", "q"):
            loads[f"const_{part}_{power}_percent"] = loads.get(
                f"const_{part}_{power}_percent", loads.get(f"const_{part}_percent", 0.0)
            )
    if len(loads):
        # The converter would scale a load that is not of constant power twice.
        loads[["p_mw", "q_mvar"]] = loads[["p_mw", "q_mvar"]].mul(loads["scaling"], axis=0)
        loads["scaling"] = 1.0
    if len(trafos := tables["trafo"]):
        usual = np.where(np.round(trafos["shift_degree"].fillna(0) / 30) % 2, "Dyn", "YNyn")
        given = trafos.get("vector_group", pd.Series(None, trafos.index, object))
        trafos["vector_group"] = given.where(given.notna() & (given != ""), usual)
        if "tap_changer_type" in trafos:
            trafos.loc[trafos["tap_changer_type"].isna(), "tap_pos"] = trafos["tap_neutral"]


def _renumber(data: Any, converter: PandaPowerConverter, tables: Tables) -> list[tuple[int, str, int, str]]:
    """So that the operator's own tables can name nodes by their buses."""
    buses = tables["bus"].index.to_numpy()
    ids = np.arange(converter.next_idx) - len(buses) + buses.max() + 1
    ids[: len(buses)] = buses
    for table in data.values():
        for field in (field for field in ("id", *_NODE_FIELDS) if field in table.dtype.names):
            table[field] = ids[table[field]]
    return sorted(
        (
            int(ids[id]),
            name,
            int(index),
            "" if pd.isna(label := tables[name].at[index, "name"]) else str(label),
        )
        for (name, _), indices in converter.idx_lookup.items()
        for id, index in indices.items()
    )
