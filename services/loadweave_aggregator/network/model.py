"""A network's groups and islands, with homes as rows of a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from loadweave.horizon import Horizon
from loadweave.model import Floats, Ints
from loadweave.network import Network
from loadweave_aggregator.network.weights import Share, Weights

if TYPE_CHECKING:
    from loadweave.network.flows import Flow, Island

FLOWS_KEPT = 6
"""A round looks at about this many schedules, and most islands are the same in several."""


class Limit(NamedTuple):
    """What a result calls one limit."""

    place: str
    kind: Literal["import", "export", "low_voltage", "high_voltage", "loading"]


class GroupLimit(NamedTuple):
    """`sign` times the homes' net power stays below `bound_kw`."""

    limit: Limit
    homes: Ints
    sign: float
    bound_kw: Floats


class PlacedIsland:
    def __init__(self, island: "Island", homes: Ints) -> None:
        self.island, self.homes = island, homes
        self._flows: dict[bytes, Flow] = {}

    def flow(self, net_kw: Floats) -> "Flow":
        """From the power of all the run's homes."""
        own_kw = net_kw[self.homes]
        key = own_kw.tobytes()
        self._flows[key] = flow = self._flows.pop(key, None) or self.island.flow(self.island.point_kw(own_kw))
        if len(self._flows) > FLOWS_KEPT:
            del self._flows[next(iter(self._flows))]
        return flow


class NetworkModel:
    def __init__(self, network: Network, ids: Sequence[str], horizon: Horizon) -> None:
        """Homes that the network names beyond `ids` are left out."""
        network.check_connected(ids)
        row_of = {id: row for row, id in enumerate(ids)}
        self.strangers = list(network.unknown_homes(ids))
        self.names = [group.name for group in network.groups]
        members = [
            np.array(sorted(row_of[id] for id in group.homes if id in row_of), dtype=np.int64)
            for group in network.groups
        ]
        self.members = Weights([Share(homes, np.ones(len(homes))) for homes in members], len(ids))
        self.limits_kw = [group.limits_kw(horizon) for group in network.groups]
        self.group_limits = [
            limit
            for name, homes, limits_kw in zip(self.names, members, self.limits_kw, strict=True)
            for limit in group_limits(name, homes, *limits_kw)
        ]
        self.islands: list[PlacedIsland] = []
        self.voltage_pu = network.grid.voltage_pu if network.grid else None
        if grid := network.grid:
            from loadweave.network.islands import islands  # Only a grid needs power-grid-model.

            connections = {id: grid.connections[id] for id in ids}
            self.islands = [
                PlacedIsland(island, np.array([row_of[id] for id in island.homes], dtype=np.int64))
                for island in islands(grid.model_copy(update={"connections": connections}))
            ]


def group_limits(name: str, homes: Ints, import_kw: Floats, export_kw: Floats) -> list[GroupLimit]:
    """Those of the two that are finite."""
    both = (
        GroupLimit(Limit(name, "import"), homes, 1.0, import_kw),
        GroupLimit(Limit(name, "export"), homes, -1.0, export_kw),
    )
    return [each for each in both if np.isfinite(each.bound_kw).all()]
