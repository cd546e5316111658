"""The fast household solver beside HiGHS and CPLEX, and the whole run beside the paper's way."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from loadweave.rounds import Replies, Signal
from loadweave_aggregator import algorithms
from loadweave_aggregator.algorithms.base import Setup
from loadweave_household import exact
from loadweave_household.fleet import Fleet, tariffs
from loadweave_household.home import Home
from loadweave_household.tasks import Site, Tariff
from loadweave_sim.bench.paper_cplex import PaperProgram
from loadweave_sim.bench.tables import Cell, Table
from loadweave_sim.direct import prepare_homes
from loadweave_sim.scenario import Scenario

PAPER_ROUNDS = 60
EXACT_LIMIT_S = 10.0
CPLEX_LIMIT_S = 3.0


def sample(scenario: Scenario, size: int) -> list[Home]:
    return prepare_homes(scenario.model_copy(update={"households": scenario.households[:size]}))


def signals(algorithm: str, scenario: Scenario, homes: Sequence[Home]) -> list[Signal]:
    """What an algorithm asks of the sample, in a run in which copies of it stand in for the whole fleet."""
    count, fleet, asked = len(scenario.households), Fleet(homes), list[Signal]()
    copies = np.arange(count) % len(homes)
    method = algorithms.create(algorithm, Setup(scenario.supply(), count, {}))
    while signal := method.signal():
        anchor_kw = None if signal.anchor_kw is None else signal.anchor_kw[: len(homes)]
        asked.append(replace(signal, anchor_kw=anchor_kw))
        replies = fleet.respond(asked[-1], len(asked))
        method.observe(Replies(replies.net_kw[copies], replies.discomfort[copies], replies.answered[copies]))
    return asked


def study(scenario: Scenario, size: int, say: Callable[[str], None]) -> Table:
    """Each solver from a cold start, at the last prices of a `weave` run and on its second round's signal."""
    homes = sample(scenario, size)
    asked = signals("weave", scenario, homes)
    sites, rows = [home.site for home in homes], list[dict[str, Cell]]()
    proximal = replace(asked[min(1, len(asked) - 1)], effort=None)
    for prices, signal in (("linear", Signal(asked[-1].prices)), ("proximal", proximal))[: len(asked)]:
        say(f"solvers at {prices} prices")
        cases = list(zip(sites, tariffs(signal, sites), strict=True))
        found = {"fast": _fast(homes, signal, cases)}
        found["HiGHS"], bound = _highs(cases)
        if find_spec("cplex") and not any(home.has_own_costs for home in homes):  # It has the paper's model.
            found["CPLEX"] = _cplex(cases)
        least = found["HiGHS"][1]
        rows += [
            {
                "prices": prices,
                "solver": solver,
                "ms": 1e3 * seconds / len(homes),
                "objective": objective,
                "above HiGHS, %": 100 * (objective - least) / abs(least),
                "above its bound, %": 100 * (objective - bound) / abs(bound),
            }
            for solver, (seconds, objective) in found.items()
        ]
    formats = {
        "prices": "",
        "solver": "",
        "ms": ",.1f",
        "objective": ",.4f",
        "above HiGHS, %": ".4f",
        "above its bound, %": ".4f",
    }
    return Table(
        "solvers",
        f"Household solvers: CPU time a solve, and objective summed over {len(homes)} homes",
        formats,
        rows,
    )


def speed_up(scenario: Scenario, size: int, run_s: float, say: Callable[[str], None]) -> Table:
    """The time of 60 CPLEX solves a home on every core, from a sample spread over the paper's own signals."""
    say("CPLEX on the paper's signals")
    homes = sample(scenario, min(size, PAPER_ROUNDS))
    sites, asked = [home.site for home in homes], signals("fast-gradient", scenario, homes)
    smoothed = [
        (site, tariffs(asked[i * len(asked) // len(sites)], sites)[i]) for i, site in enumerate(sites)
    ]
    linear = list(zip(sites, tariffs(Signal(asked[-1].prices), sites), strict=True))
    rows: list[dict[str, Cell]] = []
    for name, cases in (("the paper's", smoothed), ("its last prices, unsmoothed", linear)):
        solve_s = _cplex(cases)[0] / len(cases)
        paper_s = solve_s * PAPER_ROUNDS * len(scenario.households) / (os.cpu_count() or 1)
        rows.append(
            {
                "signals": name,
                "s a solve": solve_s,
                "the paper's way, s": paper_s,
                "weave, s": run_s,
                "times faster": paper_s / run_s,
            }
        )
    formats = {
        "signals": "",
        "s a solve": ".3f",
        "the paper's way, s": ",.0f",
        "weave, s": ".1f",
        "times faster": ",.0f",
    }
    return Table(
        "speed-up", f"{len(scenario.households):,} homes against the paper's way with CPLEX", formats, rows
    )


Cases = Sequence[tuple[Site, Tariff]]


def _fast(homes: Sequence[Home], signal: Signal, cases: Cases) -> tuple[float, float]:
    fleet, started = Fleet(homes), time.process_time()
    replies = fleet.respond(signal, 1)
    seconds = time.process_time() - started
    bills = [
        (tariff.linear + tariff.square * kw) @ kw
        for (_, tariff), kw in zip(cases, replies.net_kw, strict=True)
    ]
    return seconds, float(np.sum(bills) + replies.discomfort.sum())


def _highs(cases: Cases) -> tuple[tuple[float, float], float]:
    """The time and objective, and the proved bound."""
    started = time.process_time()
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        solutions = list(threads.map(lambda case: exact.solve(*case, time_limit_s=EXACT_LIMIT_S), cases))
    seconds = time.process_time() - started
    return (seconds, sum(each.objective for each in solutions)), sum(each.bound for each in solutions)


def _cplex(cases: Cases) -> tuple[float, float]:
    """Building the model is not counted, and a solve is cut short at a limit: both favour CPLEX's time."""
    seconds = objective = 0.0
    for case in cases:
        program = PaperProgram(*case)
        started = time.process_time()
        objective += program.solve(CPLEX_LIMIT_S)
        seconds += time.process_time() - started
    return seconds, objective
