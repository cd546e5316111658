"""AC power flows of one island of a grid, by power-grid-model, and how near they come to its limits.

A flow is a row of *terms* for each slot. A voltage is one term, in pu. A phase of a branch is a complex term,
whose size is its part of the loading, and whose angle is that of its power, so that import and export differ.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from power_grid_model import PowerGridModel, initialize_array
from power_grid_model.errors import IterationDiverge

from loadweave.model import Bools, Floats
from loadweave.network.grid import Connection

Dataset = dict[str, np.ndarray]
Terms = NDArray[np.complex128]
Kind = Literal["low_voltage", "high_voltage", "loading"]

PHASES = "abc"
TOLERANCE = 1e-6
"""In pu, or as a part of a rating: a hundred times the error of a flow."""
BACKING_OFF = 0.6
"""A load with no flow is cut to this part of itself, again and again, until it has one."""

_LINES = ("line", "asym_line")
_TWO_SIDES = (("from", "sn"), ("to", "sn"))
_SIDES = {
    "transformer": _TWO_SIDES,
    "generic_branch": _TWO_SIDES,
    "three_winding_transformer": (("1", "sn_1"), ("2", "sn_2"), ("3", "sn_3")),
}


class Element(NamedTuple):
    """One limit of the grid."""

    kind: Kind
    component: str
    id: int
    phase: str
    rating_kw: float = np.inf

    @property
    def place(self) -> str:
        return f"{self.component.replace('_', ' ')} {self.id}" + (self.phase and f", phase {self.phase}")


class Flow(NamedTuple):
    terms: Terms
    """By slot and term."""
    solved: Floats
    """For each slot, the part of the homes' load that had a flow. Below 1, its terms are extrapolated."""


class Island:
    def __init__(
        self,
        data: Dataset,
        homes: Mapping[str, Connection],
        voltage_pu: tuple[float, float],
        three_phase: bool,
    ) -> None:
        self.homes = list(homes)
        self.source = int(data["source"]["id"][0])
        self._data, self._symmetric = data, not three_phase
        # Homes at one node and phase are one load.
        points = {point: index for index, point in enumerate(dict.fromkeys(homes.values()))}
        self.points = len(points)
        self.point_of = np.array([points[connection] for connection in homes.values()], dtype=np.int64)
        self._shares = np.array(
            [np.eye(3)[PHASES.index(point.phase)] if point.phase else np.full(3, 1 / 3) for point in points]
        ).reshape(-1, 3)
        self._loads = _loads(data, [point.node for point in points])
        loads = np.concatenate([data.get("asym_load", self._loads[:0]), self._loads], dtype=self._loads.dtype)
        self._model = PowerGridModel({**data, "asym_load": loads})
        self._home_nodes = np.flatnonzero(np.isin(data["node"]["id"], self._loads["node"]))
        self._rated = {
            kind: np.flatnonzero(data[kind]["i_n" if kind in _LINES else _SIDES[kind][0][1]] > 0)
            for kind in (*_LINES, *_SIDES)
            if kind in data
        }
        self._list_elements(voltage_pu)
        idle, solved = self._solve(np.zeros((1, self.points)))
        if not solved.all():
            raise IterationDiverge("the calculation does not converge")
        self.idle = idle[0]
        """The terms with no home drawing."""

    def point_kw(self, net_kw: Floats) -> Floats:
        """By slot and connection point, from power by home and slot."""
        sums = np.zeros((self.points, net_kw.shape[1]))
        np.add.at(sums, self.point_of, net_kw)
        return sums.T

    def flow(self, point_kw: Floats) -> Flow:
        terms, solved = self._solve(point_kw)
        share = np.ones(len(point_kw))
        while not solved.all():
            failed = np.flatnonzero(~solved)
            share[failed] *= BACKING_OFF
            less, solved[failed] = self._solve(point_kw[failed] * share[failed, None])
            terms[failed] = self._extrapolated(less, share[failed])
        return Flow(terms, share)

    def _extrapolated(self, terms: Terms, share: Floats) -> Terms:
        """From a part of the load to the whole. However wide the band, some voltage ends outside it."""
        idle, loaded = (self.excess(each)[..., : 2 * self.voltages] for each in (self.idle, terms))
        used = ((loaded - idle) / np.maximum(-idle, TOLERANCE)).max(axis=1, initial=TOLERANCE)
        return self.idle + (terms - self.idle) / (share * np.minimum(used, 1.0))[:, None]

    def levels(self, terms: Terms) -> Floats:
        """Each element's voltage or loading, by slot."""
        volts = terms[..., : self.voltages].real
        sizes = np.abs(terms[..., self.voltages : -1])
        lines, sides = sizes[..., : self._line_terms], sizes[..., self._line_terms :]
        sides = sides.reshape(*sides.shape[:-1], -1, 1 if self._symmetric else 3).sum(axis=-1)
        return np.concatenate([volts, volts, lines, sides], axis=-1)

    def excess(self, terms: Terms) -> Floats:
        """How far each element is past its limit, in pu or as a part of its rating. Negative within it."""
        return (self.levels(terms) - self.bounds) * self.signs

    def _list_elements(self, voltage_pu: tuple[float, float]) -> None:
        phases = [""] if self._symmetric else list(PHASES)
        nodes = [
            (id, phase) for id in self._data["node"]["id"][self._home_nodes].tolist() for phase in phases
        ]
        lines = [line._replace(phase=phase) for line in self._branches(_LINES) for phase in phases]
        sides = list(self._branches(tuple(_SIDES)))
        self.voltages, self._line_terms = len(nodes), len(lines)
        kinds: tuple[Kind, ...] = ("low_voltage", "high_voltage")
        self.elements = [Element(kind, "node", *node) for kind in kinds for node in nodes] + lines + sides
        counts = [len(nodes), len(nodes), len(lines) + len(sides)]
        self.bounds, self.signs = np.repeat([*voltage_pu, 1.0], counts), np.repeat([-1.0, 1.0, 1.0], counts)
        single = np.concatenate([np.arange(len(nodes)), np.arange(len(nodes) + len(lines))])
        self.terms_of = np.full((len(self.elements), len(phases)), -1)
        """Each element's terms. The last term is always 0, and fills the row."""
        self.terms_of[: len(single), 0] = single
        first = len(nodes) + len(lines)
        self.terms_of[len(single) :] = first + np.arange(len(sides) * len(phases)).reshape(-1, len(phases))

    def _branches(self, kinds: tuple[str, ...]) -> Iterator[Element]:
        """Each rated line, or each side of each rated transformer."""
        volts = dict(self._data["node"][["id", "u_rated"]].tolist())
        for kind in filter(self._rated.__contains__, kinds):
            table = self._data[kind][self._rated[kind]]
            if kind in _LINES:
                ratings = [table["i_n"] * 3**0.5 * [volts[node] for node in table["from_node"].tolist()]]
            else:
                ratings = [table[rating] for _, rating in _SIDES[kind]]
            for rating_va in ratings:
                for id, va in zip(table["id"].tolist(), rating_va.tolist(), strict=True):
                    yield Element("loading", kind, id, "", va / 1000)

    def _solve(self, point_kw: Floats) -> tuple[Terms, Bools]:
        """The quick method first. Newton's reaches nearer to the most that the grid can carry."""
        terms, solved = self._calculate(point_kw, "iterative_current")
        if not solved.all():
            failed = np.flatnonzero(~solved)
            terms[failed], solved[failed] = self._calculate(point_kw[failed], "newton_raphson")
        return terms, solved

    def _calculate(self, point_kw: Floats, method: str) -> tuple[Terms, Bools]:
        wanted: dict[Any, Any] = {"node": ["u_pu"]}
        for kind in self._rated:
            sides = [f"{part}_{side}" for side, _ in _SIDES.get(kind, ()) for part in "pq"]
            wanted[kind] = ["loading", *sides] if sides else ["i_from", "i_to", "p_from", "q_from"]
        update = {
            "id": np.tile(self._loads["id"], (len(point_kw), 1)),
            "p_specified": np.ascontiguousarray(1000 * point_kw[..., None] * self._shares),
        }
        output = self._model.calculate_power_flow(
            symmetric=self._symmetric,
            calculation_method=method,
            update_data={"asym_load": update},
            output_component_types=wanted,
            continue_on_batch_error=True,
        )
        with np.errstate(all="ignore"):  # A slot that failed holds no numbers.
            terms = self._terms(output, len(point_kw))
            solved = np.isfinite(terms.sum(axis=1))
        if error := self._model.batch_error:
            solved[error.failed_scenarios] = False
        terms[~solved] = 0.0
        return terms, solved

    def _terms(self, output: Mapping[Any, Any], slots: int) -> Terms:
        def read(kind: str, name: str) -> Floats:
            values = output[kind][name]
            return values.reshape(slots, values.shape[1], -1)[:, self._rated.get(kind, self._home_nodes)]

        def power(kind: str, side: str) -> Terms:
            return read(kind, f"p_{side}") + 1j * read(kind, f"q_{side}")

        columns: list[np.ndarray] = [read("node", "u_pu")]
        for kind, rated in self._rated.items():
            table = self._data[kind][rated]
            if kind in _LINES:
                loading = np.maximum(read(kind, "i_from"), read(kind, "i_to")) / table["i_n"][:, None]
                at_start = power(kind, "from") + 1e-9
                columns.append(at_start * (loading / np.abs(at_start)))
            else:
                sides = [power(kind, side) / table[rating][:, None] for side, rating in _SIDES[kind]]
                # Whatever the library counts as the loading, the fullest side has just that.
                fullest = np.abs(sides).sum(axis=-1, keepdims=True).max(axis=0) + 1e-30
                columns += [side * (read(kind, "loading") / fullest) for side in sides]
        return np.hstack([*(column.reshape(slots, -1) for column in columns), np.zeros((slots, 1), complex)])


def _loads(data: Dataset, nodes: list[int]) -> np.ndarray:
    """A load at unity power factor for each node, with ids that the grid does not use."""
    used = np.concatenate([table["id"] for table in data.values()])
    loads = initialize_array("input", "asym_load", len(nodes))
    loads["id"] = np.setdiff1d(np.arange(len(used) + len(nodes)), used)[: len(nodes)]
    loads["node"], loads["status"], loads["type"] = nodes, 1, 0
    loads["p_specified"] = loads["q_specified"] = 0.0
    return loads
