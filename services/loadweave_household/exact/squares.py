"""Square costs for a linear solver: each becomes a column held above tangents of its parabola.

Tangents lie below the parabola, so a bound for the linear program is a bound for the true one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyomo.core import Var, value

from loadweave.model import Floats, Ints
from loadweave_household.exact.highs import Linear, Matrix

LADDER = np.outer(2.0 ** np.arange(12), [-1, 1]).ravel()
"""Where tangents go round a point, in units of the finest spacing: close near it, sparse far away."""


class Square(NamedTuple):
    """Costs `weight·(variable − centre)²`."""

    variable: Var
    weight: float
    centre: float = 0.0


def true_cost(linear: Linear, squares: Sequence[Square]) -> float:
    """A linear cost plus squares, at the values that the variables hold."""
    return float(value(linear) + sum(weight * (x.value - centre) ** 2 for x, weight, centre in squares))


class Squares:
    def __init__(self, matrix: Matrix, squares: Sequence[Square]) -> None:
        squares = [square for square in squares if square.weight > 0]
        self._matrix = matrix
        self._weights = np.array([square.weight for square in squares], dtype=float)
        self._centres = np.array([square.centre for square in squares], dtype=float)
        self._touched = [[square.centre] for square in squares]  # A cost of 0 or more is the first tangent.
        self.arguments = matrix.columns(square.variable for square in squares)
        self.costs = matrix.add_columns(np.zeros(len(squares)), np.full(len(squares), np.inf))

    def true_values(self, values: Floats) -> Floats:
        """The same solution, with every cost raised from its tangents to its parabola."""
        values = values.copy()
        values[self.costs] = self._weights * (values[self.arguments] - self._centres) ** 2
        return values

    def touch(self, values: Floats, error: float, noise: float) -> bool:
        """Add a tangent wherever a solution understates a square by more than its share of `error`.

        The solver may break a tangent by up to `noise`, so a smaller understatement cannot be mended.
        """
        understated = (self.true_values(values) - values)[self.costs]
        which = np.flatnonzero((understated * len(self.costs) > error) & (understated > noise))
        self._add_tangents(which, values[self.arguments[which]])
        return bool(which.size)

    def surround(self, values: Floats, error: float) -> None:
        """Add tangents round a solution, so that those near it are understated by at most `error` in all."""
        which, points = [], []
        for index, column in enumerate(self.arguments):
            spacing = 2 * np.sqrt(error / len(self.costs) / self._weights[index])
            for offset in (0.0, *spacing * LADDER):
                point = min(max(values[column] + offset, self._matrix.low[column]), self._matrix.high[column])
                if min(abs(point - other) for other in self._touched[index]) > max(abs(offset), spacing) / 3:
                    self._touched[index].append(point)
                    which.append(index)
                    points.append(point)
        self._add_tangents(np.array(which, dtype=np.int64), np.array(points))

    def _add_tangents(self, which: Ints, points: Floats) -> None:
        weights, centres = self._weights[which], self._centres[which]
        slopes = 2 * weights * (points - centres)
        self._matrix.add_rows(
            low=weights * (points - centres) ** 2 - slopes * points,
            high=np.full(len(which), np.inf),
            lengths=np.full(len(which), 2),
            columns=np.column_stack([self.costs[which], self.arguments[which]]).ravel(),
            values=np.column_stack([np.ones(len(which)), -slopes]).ravel(),
        )
