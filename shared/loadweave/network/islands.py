"""Checks a grid, and splits it into its islands: the parts that no closed branch joins."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import orjson
from power_grid_model import CalculationType
from power_grid_model.errors import PowerGridError
from power_grid_model.utils import json_deserialize
from power_grid_model.validation import validate_input_data

from loadweave.errors import InputError
from loadweave.limits import MAX_GRID_NODES, MAX_ISLAND_CELLS
from loadweave.model import Ints
from loadweave.network.flows import Dataset, Island
from loadweave.network.grid import Connection, Grid

_TWO_ENDS = (("from_node", "from_status"), ("to_node", "to_status"))
_BRANCHES = dict.fromkeys(("line", "asym_line", "link", "generic_branch", "transformer"), _TWO_ENDS) | {
    "three_winding_transformer": tuple((f"node_{side}", f"status_{side}") for side in (1, 2, 3))
}
_APPLIANCES = ("source", "shunt", "sym_load", "sym_gen", "asym_load", "asym_gen")
_ZERO_SEQUENCE = ("r0", "x0", "c0", "tan0")


def islands(grid: Grid) -> list[Island]:
    """Those that have a source. Raises `InputError` unless each has a power flow with no home drawing."""
    three_phase = any(connection.phase for connection in grid.connections.values())
    data = _dataset(grid, three_phase)
    labels = _labels(data)
    sources = data["source"]
    fed = {labels[node] for node in sources["node"][sources["status"] == 1].tolist()}
    homes: dict[int, dict[str, Connection]] = defaultdict(dict)
    for home, connection in grid.connections.items():
        where = f"network.grid.connections: the home {home!r} is at node {connection.node}"
        if connection.node not in labels:
            raise InputError(f"{where}, which the grid does not have")
        if labels[connection.node] not in fed:
            raise InputError(f"{where}, which is cut off from every source; look for an open switch")
        homes[labels[connection.node]][home] = connection
    owners = {kind: _owners(kind, table, labels) for kind, table in data.items() if kind != "node"}
    found = []
    for label in sorted(fed):
        own = {kind: data[kind][owner == label] for kind, owner in owners.items()}
        found.append(_island(own, data["node"], homes[label], grid, three_phase))
    return found


def _island(
    own: Dataset, nodes: np.ndarray, homes: dict[str, Connection], grid: Grid, three_phase: bool
) -> Island:
    # A branch that is open at one end still needs the node there.
    touched = np.concatenate([table[node] for kind, table in own.items() for node, _ in _ends(kind)])
    data = {"node": nodes[np.isin(nodes["id"], touched)]}
    data |= {kind: table for kind, table in own.items() if len(table)}
    where = f"network.grid: the part fed by source {own['source']['id'][0]}"
    try:
        island = Island(data, homes, grid.voltage_pu, three_phase)
    except PowerGridError as error:
        raise InputError(f"{where} has no power flow, even with no home drawing: {_brief(error)}") from None
    if island.points * len(island.elements) > MAX_ISLAND_CELLS:
        raise InputError(
            f"{where} has {island.points:,} connection points and {len(island.elements):,} limits, and their "
            f"product may be {MAX_ISLAND_CELLS:,}; split it, with a source at each transformer"
        )
    return island


def _dataset(grid: Grid, three_phase: bool) -> Dataset:
    try:
        whole = json_deserialize(orjson.dumps(grid.data))
    except (PowerGridError, ValueError, TypeError) as error:
        raise InputError(f"network.grid: is no grid that power-grid-model reads: {_brief(error)}") from None
    # Sensors, faults and tap regulators have no part in a plain power flow.
    kinds = ("node", *_BRANCHES, *_APPLIANCES)
    data = {kind: table for kind in kinds if isinstance(table := whole.get(kind), np.ndarray) and len(table)}
    for kind in ("node", "source"):
        if kind not in data:
            raise InputError(f"network.grid: has no {kind}")
    if len(data["node"]) > MAX_GRID_NODES:
        raise InputError(f"network.grid: has {len(data['node']):,} nodes; up to {MAX_GRID_NODES:,} would do")
    if three_phase and "line" in data:
        _check_zero_sequence(data["line"], grid)
    faults = validate_input_data(data, calculation_type=CalculationType.power_flow, symmetric=not three_phase)
    if faults:
        ids = ", ".join(str(id) for id in (faults[0].ids or [])[:5])
        raise InputError(f"network.grid: {faults[0]}" + (f" Ids: {ids}" if ids else ""))
    return data


def _check_zero_sequence(lines: np.ndarray, grid: Grid) -> None:
    for field in _ZERO_SEQUENCE:
        if len(lacking := lines["id"][np.isnan(lines[field])]):
            home = next(home for home, connection in grid.connections.items() if connection.phase)
            raise InputError(
                f"network.grid: the home {home!r} has a phase, so the flow is in three phases, but "
                f"{len(lacking):,} lines have no zero-sequence data (line {lacking[0]} has no {field}); "
                f"add {', '.join(_ZERO_SEQUENCE)}, or leave out every phase"
            )


def _labels(data: Dataset) -> dict[int, int]:
    """For each node, the lowest id in its island."""
    neighbours = defaultdict(list)
    for one, other in _joints(data):
        neighbours[one].append(other)
        neighbours[other].append(one)
    labels: dict[int, int] = {}
    for first in sorted(data["node"]["id"].tolist()):
        frontier = [first]
        while frontier:
            if (node := frontier.pop()) not in labels:
                labels[node] = first
                frontier += neighbours[node]
    return labels


def _joints(data: Dataset) -> Iterator[tuple[int, int]]:
    for kind, ends in _BRANCHES.items():
        if (table := data.get(kind)) is not None:
            for (one, status), (other, other_status) in zip(ends, (*ends[1:], ends[0]), strict=True):
                closed = table[(table[status] == 1) & (table[other_status] == 1)]
                yield from zip(closed[one].tolist(), closed[other].tolist(), strict=True)


def _owners(kind: str, table: np.ndarray, labels: dict[int, int]) -> Ints:
    """The island of each component, or one that does not exist if it is switched off."""
    owners = np.full(len(table), np.iinfo(np.int64).min)
    for node, status in _ends(kind):
        owners = np.where(table[status] == 1, [labels[id] for id in table[node].tolist()], owners)
    return owners


def _ends(kind: str) -> tuple[tuple[str, str], ...]:
    return _BRANCHES.get(kind, (("node", "status"),))


def _brief(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:300]
