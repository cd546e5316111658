"""The paper's study: each algorithm's gap, rounds, time and memory, by size of fleet."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import orjson

from loadweave_sim.bench.tables import Cell, Table
from loadweave_sim.bench.timing import Timed, timed_run
from loadweave_sim.generate import generate

DISTINCT = {"repeated": 10, "different": None, "winter": None}
"""How many different homes each kind of fleet has, if not all."""

FORMATS = {
    "fleet": "",
    "homes": ",",
    "algorithm": "",
    "objective": ",.4f",
    "gap, %": ".3f",
    "gap above": "",
    "rounds": "d",
    "seconds": ".1f",
    "memory, MB": ",.0f",
    "fallbacks": "d",
}


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    certify: bool


def generated(
    kinds: Sequence[str], sizes: Sequence[int], seed: int, certify_up_to: int, folder: Path
) -> Iterator[Case]:
    for kind in kinds:
        for homes in sizes:
            path, distinct = folder / f"{kind}-{homes}.json", DISTINCT[kind]
            season: Literal["summer", "winter"] = "winter" if kind == "winter" else "summer"
            path.write_bytes(orjson.dumps(generate(homes, seed, distinct=distinct, season=season)))
            yield Case(kind, path, certify=(distinct or homes) <= certify_up_to)


def study(
    cases: Sequence[Case], algorithms: Sequence[str], bounds: Mapping[str, float], say: Callable[[str], None]
) -> Table:
    """Gaps are above a case's bound in `bounds`, or else above one proved in a further, untimed run."""
    rows: list[dict[str, Cell]] = []
    for case in cases:
        runs = {}
        for algorithm in algorithms:
            say(f"{case.path.name}: {algorithm}")
            runs[algorithm] = timed_run(case.path, "--algorithm", algorithm)
        bound = bounds.get(case.name)
        if bound is None and case.certify:
            say(f"{case.path.name}: proving a bound")
            bound = timed_run(case.path, "--direct", "--certify").result["lower_bound"]
        rows += _rows(case.name, runs, bound)
    return Table("fleets", "Fleets, through the broker", FORMATS, rows)


def _rows(name: str, runs: Mapping[str, Timed], bound: float | None) -> Iterator[dict[str, Cell]]:
    feasible = [run.result["objective"] for run in runs.values() if run.result["feasible"]]
    for algorithm, run in runs.items():
        result, gap, above = run.result, None, "limit broken"
        if result["feasible"]:
            least = min(feasible) if bound is None else bound
            gap = 100 * (result["objective"] - least) / max(abs(least), 1e-9)
            above = "best found" if bound is None else "proved bound"
        yield {
            "fleet": name,
            "homes": result["homes"],
            "algorithm": algorithm,
            "gap, %": gap,
            "gap above": above,
            "seconds": run.seconds,
            "memory, MB": run.memory_mb,
        } | {key: result[key] for key in ("objective", "rounds", "fallbacks")}
