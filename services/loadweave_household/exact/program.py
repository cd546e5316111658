"""Minimises a linear cost plus squares over a Pyomo model, by outer approximation."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from pyomo.core import Block, Var

from loadweave.model import Floats
from loadweave_household.exact.highs import Linear, Matrix, Run
from loadweave_household.exact.squares import Square, Squares

ABSOLUTE_GAP = 1e-6
LP_NOISE, MIP_NOISE = 2e-8, 2e-6
"""Twice the feasibility tolerances of HiGHS, without and with integers."""
MAX_TANGENT_PASSES = 40
POLISH_S = 10.0
"""What making a solution exact may take beyond the time limit. It needs milliseconds for a home."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"


@dataclass(frozen=True)
class Answer:
    status: Status
    objective: float
    """The true cost of the best solution, which the model's variables now hold; +∞ if there is none."""
    bound: float
    relaxed_bound: float
    """The bound without integrality."""


class Program:
    """A model and the best solution found for it. One time limit covers all that is asked of it."""

    def __init__(self, model: Block, squares: Sequence[Square], *, time_limit_s: float, gap: float) -> None:
        self._deadline = time.monotonic() + time_limit_s
        self._gap = gap
        self._matrix = Matrix(model)
        self._squares = Squares(self._matrix, squares)
        self._best: Floats | None = None

    def minimise(
        self, cost: Linear, start: Sequence[tuple[Var, float]] = (), max_nodes: int | None = None
    ) -> Answer:
        """Minimise `cost` plus the squares. A `start` that no solution agrees with is ignored.

        With `max_nodes` the aim is a good solution soon, and not a proof.
        """
        self._set_cost(cost)
        if start:
            self._start_from(start)
        if self._best is not None:  # Without tangents the first relaxation would bound nothing.
            self._squares.surround(self._best, self._tolerance(self._cost_of(self._best)) / 4)
        relaxed = self._solve_continuous(self._deadline, self._gap)
        bound = relaxed.bound
        if not self._matrix.integers.size:
            self._offer(relaxed.values)
            return self._answer(bound, bound, finished=False)
        near, finished = relaxed.values if self._best is None else self._best, False
        while near is not None and not self._is_proved(bound) and time.monotonic() < self._deadline:
            error = self._tolerance(self._cost_of(near)) / 4
            self._squares.surround(near, error)
            run, near = self._solve_integer(max_nodes)
            bound = max(bound, run.bound)
            if run.values is None or not self._squares.touch(run.values, error, MIP_NOISE):
                finished = run.finished and near is not None
                break
        return self._answer(bound, relaxed.bound, finished=finished)

    def minimise_relaxed(self, cost: Linear) -> Answer:
        """Minimise `cost` plus the squares, letting integers take fractions."""
        self._set_cost(cost)
        run = self._solve_continuous(self._deadline, self._gap)
        self._best = None if run.values is None else self._squares.true_values(run.values)
        return self._answer(run.bound, run.bound, finished=False)

    def keep(self, cost: Linear) -> None:
        """From now on, allow no solution that is worse than the best in `cost` or in any square."""
        assert self._best is not None
        coefficients, constant = self._matrix.coefficients(cost)
        self._matrix.add_constraints([(None, cost, float(coefficients @ self._best) + constant)])
        held = np.append(self._squares.arguments, self._squares.costs)
        self._matrix.set_bounds(held, self._best[held], self._best[held])
        self._squares = Squares(self._matrix, [])

    def _set_cost(self, cost: Linear) -> None:
        self._coefficients, self._constant = self._matrix.coefficients(cost)
        self._coefficients[self._squares.costs] = 1.0
        self._matrix.set_cost(self._coefficients, self._constant)

    def _cost_of(self, values: Floats | None) -> float:
        return np.inf if values is None else float(self._coefficients @ values) + self._constant

    def _tolerance(self, objective: float) -> float:
        return max(self._gap * abs(objective), ABSOLUTE_GAP)

    def _is_proved(self, bound: float) -> bool:
        objective = self._cost_of(self._best)
        return self._best is not None and objective - bound <= self._tolerance(objective)

    def _start_from(self, start: Sequence[tuple[Var, float]]) -> None:
        variables, numbers = zip(*start, strict=True)
        values = np.array(numbers)
        with self._matrix.trial(self._matrix.columns(variables), values, values):
            run = self._matrix.solve_integer(self._deadline + POLISH_S, mip_max_improving_sols=1)
        self._offer(run.values)

    def _solve_integer(self, max_nodes: int | None) -> tuple[Run, Floats | None]:
        """Branch and bound on the tangents so far. Returns the run, and its solution made exact."""
        # Most of the gap goes to the search, and the rest to the tangents.
        share = 0.7 if self._squares.costs.size else 0.99
        options = {"mip_rel_gap": share * self._gap, "mip_abs_gap": share * ABSOLUTE_GAP}
        if max_nodes:
            options.update(mip_max_nodes=max_nodes, mip_heuristic_run_rens=True, mip_heuristic_run_rins=True)
        run = self._matrix.solve_integer(self._deadline, self._best, **options)
        exact = self._offer(run.values)
        if run.values is not None and exact is None:  # It leant on HiGHS's default tolerance.
            run = self._matrix.solve_integer(
                self._deadline, self._best, mip_feasibility_tolerance=1e-9, **options
            )
            exact = self._offer(run.values)
        return run, exact

    def _offer(self, values: Floats | None) -> Floats | None:
        """Round a solution's integers, solve for the rest again, and keep the result if it is the best."""
        if values is None:
            return None
        whole = np.round(values[self._matrix.integers])
        with self._matrix.trial(self._matrix.integers, whole, whole):
            run = self._solve_continuous(max(self._deadline, time.monotonic() + POLISH_S), self._gap / 20)
        if run.values is None:
            return None
        exact = self._squares.true_values(run.values)
        if self._cost_of(exact) < self._cost_of(self._best):
            self._best = exact
        return exact

    def _solve_continuous(self, deadline: float, gap: float) -> Run:
        """Solve and add tangents in turn, until they are within `gap` of the squares."""
        run = self._matrix.solve_continuous(deadline)
        for _ in range(MAX_TANGENT_PASSES):
            error = max(gap * abs(run.bound), ABSOLUTE_GAP / 4)
            if run.values is None or not self._squares.touch(run.values, error, LP_NOISE):
                break
            closer = self._matrix.solve_continuous(deadline)
            if closer.values is None:
                break
            run = closer
        return run

    def _answer(self, bound: float, relaxed_bound: float, *, finished: bool) -> Answer:
        """`finished` says that what remains of the gap is the solver's own tolerance."""
        if self._best is None:
            return Answer(
                Status.INFEASIBLE if bound == np.inf else Status.TIME_LIMIT, np.inf, bound, relaxed_bound
            )
        for variable, value in zip(self._matrix.variables, self._best.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)
        objective = self._cost_of(self._best)
        if bound == np.inf:  # HiGHS lost a solution that only just keeps the limits.
            bound = relaxed_bound if relaxed_bound < np.inf else -np.inf
        status = Status.OPTIMAL if finished or self._is_proved(bound) else Status.TIME_LIMIT
        return Answer(status, objective, min(bound, objective), min(relaxed_bound, objective))
