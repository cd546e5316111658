"""One home's best plan at a tariff, and proved bounds for many homes."""

import os
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from hashlib import sha256
from math import isfinite

from pyomo.core import Block, ConcreteModel, quicksum

from loadweave_household.exact.highs import SolverError
from loadweave_household.exact.model import add_site, plan_of, powers_of, reluctance
from loadweave_household.exact.program import Answer, Program, Status
from loadweave_household.exact.squares import Square, true_cost
from loadweave_household.exact.tightening import tighten
from loadweave_household.tasks import Plan, Site, Tariff

TIE_NODES = 20
"""Ties are settled by a short search, counted in nodes so that it ends alike on every machine."""
BOUND_GAP = 3e-4
BOUND_TIME_LIMIT_S = 10.0


@dataclass(frozen=True)
class Solution:
    status: Status
    plan: Plan | None
    """None if the site is infeasible, or if time ran out before any plan was found."""
    objective: float
    """The plan's cost at the tariff plus its discomfort; +∞ without a plan."""
    bound: float
    """No plan is cheaper. −∞ if nothing was proved in time."""


def solve(
    site: Site, tariff: Tariff, *, time_limit_s: float = 30.0, gap: float = 1e-4, start: Plan | None = None
) -> Solution:
    """The best plan, to within the relative `gap`. Among equals it is one that does little, and early."""
    model, program = _program(site, tariff, time_limit_s, gap)
    answer = _minimise(model, program, start)
    if not isfinite(answer.objective):
        return Solution(answer.status, None, answer.objective, answer.bound)
    program.keep(model.cost)
    program.minimise(reluctance(model, site), max_nodes=TIE_NODES)
    objective = true_cost(model.cost, model.squares)
    return Solution(answer.status, plan_of(model), objective, min(answer.bound, objective))


def bounds(
    sites: Sequence[Site], tariffs: Sequence[Tariff], starts: Sequence[Plan | None]
) -> list[float | str]:
    """Each site's proved lower bound at its tariff, or why there is none. Good starts make it quicker."""
    found: dict[int, float | str] = {}
    for batch in bounds_in_batches(sites, tariffs, lambda indices: [starts[index] for index in indices]):
        found |= batch
    return [found[index] for index in range(len(sites))]


def bounds_in_batches(
    sites: Sequence[Site],
    tariffs: Sequence[Tariff],
    starts_of: Callable[[list[int]], Sequence[Plan | None]],
    size: int | None = None,
) -> Iterator[dict[int, float | str]]:
    """`bounds` by index, after each `size` solves. Identical sites at one tariff share a solve."""
    by_key = defaultdict(list)
    for index, pair in enumerate(zip(sites, tariffs, strict=True)):
        by_key[sha256(pickle.dumps(pair)).digest()].append(index)
    alike, size = list(by_key.values()), size or max(len(by_key), 1)
    for first in range(0, len(alike), size):
        batch = alike[first : first + size]
        solved = [indices[0] for indices in batch]
        # HiGHS releases the GIL, so threads use every core.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            found = list(
                pool.map(_bound, [sites[i] for i in solved], [tariffs[i] for i in solved], starts_of(solved))
            )
        yield {index: bound for indices, bound in zip(batch, found, strict=True) for index in indices}


def _bound(site: Site, tariff: Tariff, start: Plan | None) -> float | str:
    try:
        answer = _minimise(*_program(site, tariff, BOUND_TIME_LIMIT_S, BOUND_GAP), start)
    except SolverError as error:
        return str(error)
    if answer.status is Status.INFEASIBLE:
        return "no plan keeps the home's limits"
    return answer.bound if isfinite(answer.bound) else f"no bound was proved in {BOUND_TIME_LIMIT_S:g} s"


def _program(site: Site, tariff: Tariff, time_limit_s: float, gap: float) -> tuple[Block, Program]:
    model = ConcreteModel()
    add_site(model, site)
    tighten(model, site)
    model.cost = model.discomfort + quicksum(float(tariff.linear[t]) * net for t, net in model.net.items())
    model.squares += [Square(net, tariff.square[t]) for t, net in model.net.items()]
    return model, Program(model, model.squares, time_limit_s=time_limit_s, gap=gap)


def _minimise(model: Block, program: Program, start: Plan | None) -> Answer:
    return program.minimise(model.cost, powers_of(model, start) if start else ())
