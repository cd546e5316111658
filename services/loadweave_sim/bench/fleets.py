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
    "seconds": ".2f",
    "memory, MB": ",.0f",
    "fallbacks": "d",
}
BESIDE_FORMATS = {"seconds beside": ".2f", "share of those, %": ".0f", "objective beside": ",.4f"}


@dataclass(frozen=True)
class Method:
    """How a case is timed."""

    flags: tuple[str, ...] = ()
    repeats: int = 1
    beside: Path | None = None
    """Another installation's command. The two take turns, so that both meet the same machine."""

    def timed(self, path: Path, algorithm: str) -> list[Timed]:
        """The run with the median time: ours, and then any other's."""
        programs = [None, self.beside] if self.beside else [None]
        flags = "--algorithm", algorithm, *self.flags
        turns = [[timed_run(path, *flags, program=each) for each in programs] for _ in range(self.repeats)]
        return [
            sorted(runs, key=lambda run: run.seconds)[self.repeats // 2] for runs in zip(*turns, strict=True)
        ]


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
    cases: Sequence[Case],
    algorithms: Sequence[str],
    bounds: Mapping[str, float],
    say: Callable[[str], None],
    method: Method | None = None,
) -> Table:
    """Gaps are above a case's bound in `bounds`, or else above one proved in a further, untimed run."""
    rows: list[dict[str, Cell]] = []
    method = method or Method()
    for case in cases:
        runs = {}
        for algorithm in algorithms:
            say(f"{case.path.name}: {algorithm}")
            runs[algorithm] = method.timed(case.path, algorithm)
        bound = bounds.get(case.name)
        if bound is None and case.certify:
            say(f"{case.path.name}: proving a bound")
            bound = timed_run(case.path, "--direct", "--certify").result["lower_bound"]
        rows += _rows(case.name, runs, bound)
    title = "Fleets, in one process" if "--direct" in method.flags else "Fleets, through the broker"
    return Table("fleets", title, FORMATS | (BESIDE_FORMATS if method.beside else {}), rows)


def _rows(name: str, runs: Mapping[str, list[Timed]], bound: float | None) -> Iterator[dict[str, Cell]]:
    feasible = [run.result["objective"] for run, *_ in runs.values() if run.result["feasible"]]
    for algorithm, (run, *others) in runs.items():
        result, gap, above = run.result, None, "limit broken"
        if result["feasible"]:
            least = min(feasible) if bound is None else bound
            gap = 100 * (result["objective"] - least) / max(abs(least), 1e-9)
            above = "best found" if bound is None else "proved bound"
        beside: dict[str, Cell] = {}
        for other in others:
            figures = other.seconds, 100 * run.seconds / other.seconds, other.result["objective"]
            beside = dict(zip(BESIDE_FORMATS, figures, strict=True))
        yield (
            beside
            | {
                "fleet": name,
                "homes": result["homes"],
                "algorithm": algorithm,
                "gap, %": gap,
                "gap above": above,
                "seconds": run.seconds,
                "memory, MB": run.memory_mb,
            }
            | {key: result[key] for key in ("objective", "rounds", "fallbacks")}
        )
