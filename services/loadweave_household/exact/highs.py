"""A linear Pyomo model loaded into HiGHS.

Pyomo's own interface redirects the process's output while it solves, which threads cannot share.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.core import Block, Constraint, Var
from pyomo.repn import generate_standard_repn

from loadweave.errors import LoadweaveError
from loadweave.model import Floats, Ints

Linear = Any
"""A linear Pyomo expression, or a number."""

LP_OPTIONS = {"output_flag": False, "threads": 1, "primal_feasibility_tolerance": 1e-8, "presolve": "off"}
MIP_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    # On a home's small program these cost more time than they save.
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,  # No strong branching.
}
INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


class SolverError(LoadweaveError):
    """HiGHS refused a model or an option, or broke down."""


@dataclass(frozen=True)
class Run:
    """What one call to HiGHS gave. The bound is +∞ if there is no solution, and −∞ if nothing is known."""

    values: Floats | None
    bound: float
    finished: bool = False
    """Whether a search over the integers closed its gap."""


class Matrix:
    """The model's variables are the first columns. Those added later are continuous."""

    def __init__(self, model: Block) -> None:
        self.variables = list(model.component_data_objects(Var))
        self._columns = {id(variable): column for column, variable in enumerate(self.variables)}
        self.integers = np.flatnonzero([variable.is_integer() for variable in self.variables])
        self._lp = _new_solver(LP_OPTIONS)
        self.low, self.high = np.empty(0), np.empty(0)
        self.add_columns(*_limits(variable.bounds for variable in self.variables))
        constraints = [row.to_bounded_expression(True) for row in model.component_data_objects(Constraint)]
        self.add_constraints(constraints)

    def columns(self, variables: Iterable[Var]) -> Ints:
        return np.array([self._columns[id(variable)] for variable in variables], dtype=np.int64)

    def coefficients(self, expression: Linear) -> tuple[Floats, float]:
        """An expression's coefficient for every column, and its constant."""
        form = generate_standard_repn(expression, quadratic=False)
        coefficients = np.zeros(len(self.low))
        coefficients[self.columns(form.linear_vars)] = form.linear_coefs
        return coefficients, float(form.constant)

    def add_columns(self, low: Floats, high: Floats) -> Ints:
        first = len(self.low)
        _check(self._lp.addVars(len(low), low, high), "refused the bounds of a variable")
        self.low, self.high = np.append(self.low, low), np.append(self.high, high)
        return np.arange(first, len(self.low))

    def add_constraints(self, constraints: list[tuple[float | None, Linear, float | None]]) -> None:
        forms = [generate_standard_repn(body, quadratic=False) for _, body, _ in constraints]
        low, high = _limits((low, high) for low, _, high in constraints)
        constants = np.array([form.constant for form in forms], dtype=float)
        self.add_rows(
            low - constants,
            high - constants,
            np.array([len(form.linear_vars) for form in forms], dtype=np.int64),
            self.columns(variable for form in forms for variable in form.linear_vars),
            np.array([value for form in forms for value in form.linear_coefs], dtype=float),
        )

    def add_rows(self, low: Floats, high: Floats, lengths: Ints, columns: Ints, values: Floats) -> None:
        starts = np.cumsum(lengths) - lengths
        _check(
            self._lp.addRows(len(low), low, high, len(values), starts, columns, values),
            "refused a constraint",
        )

    def set_cost(self, coefficients: Floats, constant: float) -> None:
        columns = np.arange(len(coefficients))
        _check(self._lp.changeColsCost(len(columns), columns, coefficients), "refused a cost")
        self._lp.changeObjectiveOffset(constant)

    def set_bounds(self, columns: Ints, low: Floats, high: Floats) -> None:
        self.low[columns], self.high[columns] = low, high
        self._lp.changeColsBounds(len(columns), columns, low, high)

    @contextmanager
    def trial(self, columns: Ints, low: Floats, high: Floats) -> Iterator[None]:
        """Other bounds for a while. Rows that are added meanwhile go when it ends."""
        rows, before = self._lp.getNumRow(), (self.low[columns], self.high[columns])
        self.set_bounds(columns, low, high)
        yield
        self.set_bounds(columns, *before)
        added = np.arange(rows, self._lp.getNumRow())
        self._lp.deleteRows(len(added), added)

    def solve_continuous(self, deadline: float) -> Run:
        """Solve without integrality, from the last basis."""
        lp = self._lp
        lp.setOptionValue("time_limit", lp.getRunTime() + _seconds_until(deadline))  # Its clock runs on.
        _run(lp)
        if lp.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return Run(np.array(lp.getSolution().col_value), lp.getObjectiveValue())
        return Run(None, np.inf if lp.getModelStatus() in INFEASIBLE else -np.inf)

    def solve_integer(self, deadline: float, start: Floats | None = None, **options: float) -> Run:
        mip = _new_solver({**MIP_OPTIONS, **options, "time_limit": _seconds_until(deadline)})
        _check(mip.passModel(self._lp.getLp()), "refused the model")
        count = len(self.integers)
        mip.changeColsIntegrality(count, self.integers, np.full(count, highspy.HighsVarType.kInteger))
        if start is not None:
            mip.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        _run(mip)
        if mip.getModelStatus() in INFEASIBLE:
            return Run(None, np.inf)
        solution, info = mip.getSolution(), mip.getInfo()
        values = np.array(solution.col_value) if solution.value_valid else None
        bound = info.mip_dual_bound if info.valid and count else -np.inf
        return Run(values, bound, finished=mip.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def _new_solver(options: dict[str, Any]) -> highspy.Highs:
    solver = highspy.Highs()
    for name, value in options.items():
        _check(solver.setOptionValue(name, value), f"{solver.version()} refused the option {name} = {value}")
    return solver


def _run(solver: highspy.Highs) -> None:
    status = solver.run()
    if status == highspy.HighsStatus.kError:
        # HiGHS keeps one pool of workers for each calling thread, and refuses to run with another size.
        # 0 accepts whichever the caller has made. A cold start also mends a basis that went wrong.
        solver.setOptionValue("threads", 0)
        solver.clearSolver()
        status = solver.run()
    _check(status, f"failed: {solver.modelStatusToString(solver.getModelStatus())}")


def _check(status: highspy.HighsStatus, fault: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS {fault}")


def _limits(pairs: Iterable[tuple[float | None, float | None]]) -> tuple[Floats, Floats]:
    low, high = np.array(list(pairs), dtype=float).reshape(-1, 2).T  # None becomes NaN.
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _seconds_until(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0.0)
