"""The exact household solver: a Pyomo model solved by HiGHS. docs/exact-solver.md describes it."""

from loadweave_household.exact.easing import ease
from loadweave_household.exact.highs import SolverError
from loadweave_household.exact.program import Status
from loadweave_household.exact.solving import Solution, bounds, solve

__all__ = ["Solution", "SolverError", "Status", "bounds", "ease", "solve"]
