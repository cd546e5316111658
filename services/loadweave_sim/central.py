"""The paper's centralised program: every home's model in one, for comparison. It needs private data."""

import time
from collections.abc import Sequence
from math import isfinite

import numpy as np
from pyomo.core import Block, ConcreteModel, ConstraintList, Var, quicksum

from loadweave.errors import InputError, LoadweaveError
from loadweave.market import Supply
from loadweave.network import Network
from loadweave.problem import RunRequest
from loadweave.result import HouseholdPlan, PlanWarning, Result
from loadweave_aggregator import results
from loadweave_aggregator.network.model import NetworkModel
from loadweave_aggregator.network.report import describe
from loadweave_household.exact.easing import widen
from loadweave_household.exact.highs import Linear
from loadweave_household.exact.model import add_site, plan_of, powers_of
from loadweave_household.exact.program import Answer, Program, Status
from loadweave_household.exact.squares import Square, true_cost
from loadweave_household.exact.tightening import tighten
from loadweave_household.fast.cache import ensure_compiled
from loadweave_household.home import Home
from loadweave_household.tasks import Site
from loadweave_sim.console import notify
from loadweave_sim.direct import coordinate, prepare_homes
from loadweave_sim.scenario import Scenario

GAP = 1e-4
RELAXED_GAP = 1e-6
RELAXED = PlanWarning(
    code="relaxed_schedule",
    message="this is the convex relaxation, in which devices may be partly on; it cannot be carried out",
)


def solve_central(scenario: Scenario, *, time_limit_s: float, relaxed: bool = False) -> Result:
    """The best schedule that HiGHS finds in the time, starting from that of the default algorithm.

    The limit, like the result's `seconds`, covers building and solving the program, but not that start.
    With `relaxed`, the optimum of the paper's convex relaxation. Raises `LoadweaveError` if there is none.
    """
    if isinstance(scenario.network, Network) and scenario.network.grid:
        raise InputError(
            "network.grid: central takes groups, but no AC grid; use weave, or leave the grid out"
        )
    request, homes = RunRequest(**dict(scenario.problem())), prepare_homes(scenario)
    ensure_compiled(notify)
    coordinated = coordinate(request, homes)
    start, plans = coordinated.result, coordinated.every_plan()

    supply, started = request.supply(), time.monotonic()
    # A home that cannot keep its limits is held to what its starting plan achieves.
    sites = [widen(home.site, plan) for home, plan in zip(homes, plans, strict=True)]
    model = _model(sites, supply, tight=not relaxed, deadline=started + time_limit_s / 2)
    network = None
    if isinstance(request.network, Network):
        network = NetworkModel(request.network, [home.id for home in homes], request.horizon)
        _add_groups(model, network)
    left_s = started + time_limit_s - time.monotonic()
    program = Program(model, model.squares, time_limit_s=left_s, gap=RELAXED_GAP if relaxed else GAP)
    if relaxed:
        answer = program.minimise_relaxed(model.cost)
    else:
        powers = [pair for i, plan in enumerate(plans) for pair in powers_of(model.homes[i], plan)]
        answer = program.minimise(model.cost, powers)
    if answer.status is Status.INFEASIBLE:
        whose = "the limits of the market and the groups" if network else "the market's grid limits"
        raise LoadweaveError(f"no schedule keeps {whose}; {start.failure or 'widen them'}")
    if not isfinite(answer.objective):
        raise LoadweaveError(f"the central program found no schedule in {time_limit_s:g} s; allow more time")

    report = _report_relaxed if relaxed else _report
    reports = [report(home, block) for home, block in zip(homes, model.homes.values(), strict=True)]
    result = _result(start, supply, answer, [plan for plan, _ in reports])
    if network:
        # A mixed-integer program has no shadow prices.
        described = describe(network, np.array([plan.net_kw for plan, _ in reports]), None, {})
        result = result.model_copy(update={"network": described})
    return result.model_copy(
        update={
            "relaxed": relaxed,
            "warnings": [RELAXED] if relaxed else [each for _, warnings in reports for each in warnings],
            "seconds": time.monotonic() - started,
        }
    )


def _model(sites: Sequence[Site], supply: Supply, *, tight: bool, deadline: float) -> ConcreteModel:
    model = ConcreteModel()
    model.homes = Block(range(len(sites)))
    for index, site in enumerate(sites):
        if time.monotonic() > deadline:
            raise LoadweaveError(
                f"half the time limit went on modelling {index} of {len(sites)} homes; "
                "allow more time, or use a distributed algorithm"
            )
        add_site(model.homes[index], site)
        if tight:
            tighten(model.homes[index], site)

    homes, hours, slots = list(model.homes.values()), supply.slot_hours, range(len(supply.c1))
    model.total = Var(slots, bounds=lambda _, t: (supply.low_kw[t], supply.high_kw[t]))
    model.coupling = ConstraintList()
    for t in slots:
        model.coupling.add(model.total[t] == quicksum(home.net[t] for home in homes))
    bill: Linear = quicksum(float(supply.c1[t]) * hours * model.total[t] + float(supply.c0[t]) for t in slots)
    model.cost = bill + quicksum(home.discomfort for home in homes)
    model.squares = [Square(model.total[t], supply.c2[t] * hours**2) for t in slots]
    model.squares += [square for home in homes for square in home.squares]
    return model


def _add_groups(model: ConcreteModel, network: NetworkModel) -> None:
    for group in network.group_limits:
        for t, bound_kw in enumerate(group.bound_kw.tolist() if len(group.homes) else ()):
            net_kw = quicksum(model.homes[row].net[t] for row in group.homes.tolist())
            model.coupling.add(group.sign * net_kw <= bound_kw)


def _report(home: Home, block: Block) -> tuple[HouseholdPlan, list[PlanWarning]]:
    return home.report(plan_of(block))


def _report_relaxed(home: Home, block: Block) -> tuple[HouseholdPlan, list[PlanWarning]]:
    """No device could replay these powers, so the discomfort is the model's own."""
    discomfort = true_cost(block.discomfort, block.squares)
    return HouseholdPlan(id=home.id, net_kw=plan_of(block).net_kw.tolist(), discomfort=discomfort), []


def _result(start: Result, supply: Supply, answer: Answer, plans: list[HouseholdPlan]) -> Result:
    net_kw, discomfort = np.array([p.net_kw for p in plans]), np.array([p.discomfort for p in plans])
    totals = results.totals(supply, net_kw, discomfort)
    objective = totals.cost + totals.discomfort

    def gap(bound: float) -> float | None:
        return max(objective - bound, 0) / abs(objective) if objective and isfinite(bound) else None

    proved = isfinite(answer.bound)
    return start.model_copy(
        update={
            **dict(totals),
            "algorithm": "central",
            "rounds": 0,
            "feasible": True,
            "objective": objective,
            "start_objective": start.objective if start.feasible else None,
            "lower_bound": min(answer.bound, objective) if proved else None,
            "no_bound_reason": None if proved else "time ran out before the relaxation was solved",
            "gap": gap(answer.bound),
            "root_gap": gap(answer.relaxed_bound),
            "prices": supply.marginal(np.array(totals.total_kw)).tolist(),
            "stopped_by": "converged" if answer.status is Status.OPTIMAL else "time_budget",
            "households": plans,
        }
    )
