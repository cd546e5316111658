"""How homes meet in a mix: in *cells*, each of which is one place in one slot, with one price.

The fleet's cells, and those of places that span areas, are a border round one block for each area. A Newton
step solves the blocks apart, so its work is linear in the number of areas.
"""

from typing import NamedTuple

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.model import Floats, Ints
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.network.weights import Weights

MOST_ENTRIES = 50_000_000
"""Of homes times cells in one block. A mix holds several such arrays."""


class Block(NamedTuple):
    homes: Ints | slice
    cells: Ints
    slots: Ints
    weights: Floats
    """By home and cell."""

    def of(self, spread: Floats) -> Floats:
        """By reply, home and cell, from the same by slot."""
        return spread[:, self.homes].take(self.slots, axis=2) * self.weights


class Coupling:
    """The first cells are the fleet's, one for each slot."""

    def __init__(self, rows: Limits, slots: int, weights: Weights | None, fleet_matters: bool) -> None:
        keys = np.concatenate([np.arange(slots), rows.place * slots + rows.slot])
        keys, cells = np.unique(keys, return_inverse=True)
        self.place, self.slot = np.divmod(keys, slots)
        self.slots, self.fleet_matters = slots, fleet_matters or not weights
        self._cell, self._sign = cells[slots:], rows.sign
        self.blocks: list[Block] = []
        self.wide: Block | None = None
        if weights:
            area_of = np.full(len(weights.shares) + 1, -1)
            for number, area in enumerate(weights.areas):
                area_of[area.places + 1] = number
            area_of = area_of[self.place]
            for number in np.unique(area_of[area_of >= 0]).tolist():
                self.blocks.append(self._block(weights, weights.areas[number].homes, area_of == number))
            if (wide := np.isin(self.place, weights.wide + 1)).any():
                self.wide = self._block(weights, np.arange(weights.count), wide)._replace(homes=slice(None))

    def _block(self, weights: Weights, homes: Ints, own: np.ndarray) -> Block:
        cells = np.flatnonzero(own)
        if len(homes) * len(cells) > MOST_ENTRIES:
            raise LoadweaveError(
                f"{len(cells):,} limits and slots bind on one set of {len(homes):,} homes, and their product "
                f"may be {MOST_ENTRIES:,}; use fewer slots, or fewer groups that overlap"
            )
        matrix = np.ascontiguousarray(weights.dense(homes, self.place[cells] - 1))
        return Block(homes, cells, self.slot[cells], matrix)

    def to_rows(self, values: Floats) -> Floats:
        return values[self._cell] * self._sign

    def to_cells(self, values: Floats, *, signed: bool = True) -> Floats:
        sums = np.bincount(self._cell, values * self._sign if signed else values, len(self.place))
        return sums.astype(float)


class Response:
    """How the cells' loads answer their prices: `SᵀS`, where S is `spread` with a column for each cell."""

    def __init__(self, coupling: Coupling, spread: Floats, stiffness: Floats) -> None:
        self._shape, self._cells = spread.shape[:2], len(stiffness)
        slots = coupling.slots if coupling.fleet_matters else 0
        border, self._border_cells = spread[..., :slots], np.arange(slots)
        if coupling.wide:
            border = np.concatenate([border, coupling.wide.of(spread)], axis=2)
            self._border_cells = np.concatenate([self._border_cells, coupling.wide.cells])
        self._border = _flat(border)
        firmness = stiffness[self._border_cells, None]
        self._system = np.eye(len(firmness)) + firmness * (self._border.T @ self._border)
        self._blocks = []
        for block in coupling.blocks:
            own, firm = _flat(block.of(spread)), stiffness[block.cells, None]
            system, across = np.eye(len(firm)) + firm * (own.T @ own), own.T @ _flat(border[:, block.homes])
            follows = np.linalg.solve(system, firm * across) if len(firmness) else across
            self._system -= (firmness * across.T) @ follows
            self._blocks.append((block, own, system, follows, firmness * across.T))

    def load(self, moves: Floats) -> Floats:
        """`Sᵀ·moves`, for moves by reply and home."""
        load = np.zeros(self._cells)
        load[self._border_cells] = moves.ravel() @ self._border
        for block, own, *_ in self._blocks:
            load[block.cells] = moves[:, block.homes].ravel() @ own
        return load

    def bills(self, prices: Floats) -> Floats:
        """`S·prices`, by reply and home."""
        bills = (self._border @ prices[self._border_cells]).reshape(self._shape)
        for block, own, *_ in self._blocks:
            bills[:, block.homes] += (own @ prices[block.cells]).reshape(self._shape[0], -1)
        return bills

    def solve(self, right: Floats) -> Floats:
        """The prices for which `(I + stiffness·SᵀS)·prices = right`."""
        prices, border = np.zeros(self._cells), right[self._border_cells]
        for block, _, system, _, leads in self._blocks:
            prices[block.cells] = np.linalg.solve(system, right[block.cells])
            border -= leads @ prices[block.cells]
        prices[self._border_cells] = shared = np.linalg.solve(self._system, border)
        for block, _, _, follows, _ in self._blocks:
            prices[block.cells] -= follows @ shared
        return prices


def _flat(values: Floats) -> Floats:
    return values.reshape(values.shape[0] * values.shape[1], values.shape[2])
