"""The property tests on many draws, with their worst cases.

python -m benchmarks.draws homes|fleets|streets|on-off-streets [--draws 1000] [--keep FILE]
"""

import argparse
import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tests.support import draws
from tests.support.limited import limited_fleet
from tests.support.networks import sunny_street
from tests.support.runs import checked_run

FLEET_LIMIT_S = 2


def references(solve: Callable[[int], Any], count: int, keep: Path | None) -> list[Any]:
    """HiGHS takes most of the time, so its answers can be kept in a file."""
    known = json.loads(keep.read_text()) if keep and keep.exists() else []
    with ProcessPoolExecutor() as pool:
        known += pool.map(solve, range(len(known), count))
    if keep:
        keep.write_text(json.dumps(known))
    return known[:count]


def homes(count: int, keep: Path | None) -> None:
    found = np.array(references(draws.exact_cost, count, keep))[:, 0]
    seeds = np.flatnonzero(np.isfinite(found))
    exact = found[seeds]
    with ProcessPoolExecutor() as pool:
        fast = np.array(list(pool.map(draws.fast_cost, seeds.tolist())))
    print(f"{len(seeds)} homes with a plan by HiGHS; sum {exact.sum():.2f} by HiGHS, {fast.sum():.2f} fast")
    for name in ("fast solver", "with the check"):
        over = (fast - exact) / draws.allowed(exact)
        worst = over.argmax()
        print(
            f"{name}: {(over > 1).sum()} over 1% and a cent; the worst is seed {seeds[worst]}, "
            f"{fast[worst]:.3f} against {exact[worst]:.3f}"
        )
        # The check never makes a plan dearer, so only the misses need it.
        for index in np.flatnonzero(over > 1) if name == "fast solver" else ():
            fast[index] = draws.fast_cost(int(seeds[index]), checked=True)


def _fleet(data: dict[str, Any]) -> tuple[float, int]:
    result, excess = draws.coordinated(data)
    return 0.0 if result.feasible else excess, result.rounds


def fleets(count: int, keep: Path | None) -> None:
    drawn = references(partial(limited_fleet, time_limit_s=FLEET_LIMIT_S), count, keep)
    seeds = np.array([seed for seed, data in enumerate(drawn) if data])
    with ProcessPoolExecutor() as pool:
        excess, rounds = np.array(list(pool.map(_fleet, filter(None, drawn)))).T
    print(f"{len(seeds)} fleets that the central program keeps within their limits")
    print(f"rounds: median {np.median(rounds):g}, most {rounds.max():g}")
    print(f"{np.count_nonzero(excess)} not kept, by at most {excess.max():.1%} of the limit")
    print("their seeds:", *seeds[excess > 0])


def _street(charge_kw: tuple[float, float], seed: int) -> tuple[bool, float, int, bool]:
    data = sunny_street(seed, charge_kw)
    result = checked_run(data)
    traded = np.abs([home.net_kw for home in result.households]).sum(axis=0) @ data["market"]["c1"]
    dual = result.history[-1].dual
    gap = 0.0 if dual is None else (result.objective - dual) / traded
    return result.feasible, gap, result.rounds, any(each.code == "may_be_dear" for each in result.warnings)


def streets(count: int, keep: Path | None, charge_kw: tuple[float, float] = (1.4, 7.4)) -> None:
    with ProcessPoolExecutor() as pool:
        runs = pool.map(partial(_street, charge_kw), range(count))
        kept, gaps, rounds, warned = map(np.array, zip(*runs, strict=True))
    print(f"{kept.sum()} of {count} streets keep their limits; the others' seeds:", *np.flatnonzero(~kept))
    print(f"rounds: median {np.median(rounds[kept]):g}, most {rounds[kept].max():g}")
    print(
        f"above the last dual, as a part of the energy traded: median {np.median(gaps[kept]):.2%}, "
        f"most {gaps[kept].max():.2%} (seed {np.where(kept, gaps, -np.inf).argmax()}); {warned.sum()} warn"
    )


if __name__ == "__main__":
    kinds = {"homes": homes, "fleets": fleets, "streets": streets}
    kinds["on-off-streets"] = partial(streets, charge_kw=(3.7, 3.7))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--keep", type=Path, help="where to keep HiGHS's answers for another run")
    args = parser.parse_args()
    kinds[args.kind](args.draws, args.keep)
