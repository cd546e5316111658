"""`loadweave bench`: the paper's study and more, written as tables and plots."""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from pydantic import RootModel

from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.validation import validate
from loadweave_household.fast.cache import ensure_compiled
from loadweave_sim.bench import fleets, plots
from loadweave_sim.bench.tables import Table, machine
from loadweave_sim.console import notify
from loadweave_sim.scenario import load_scenario

ALGORITHMS = ["weave", "fast-gradient", "subgradient"]
PLOTTED_HOMES = 40  # As in the paper's figures.
MOST_PLOTTED_HOMES = 5000  # The plot takes a run of its own.


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.ArgumentDefaultsHelpFormatter
    add = parser.add_argument
    add("scenarios", type=Path, nargs="*", metavar="SCENARIO", help="run these in place of generated fleets")
    add(
        "--bounds",
        type=Path,
        metavar="FILE",
        help="known lower bounds, by a scenario's name up to its first dot",
    )
    add("--out", type=Path, default=Path("bench-results"), metavar="DIR", help="where tables and plots go")
    add(
        "--sizes", type=_count, nargs="+", default=[10, 40, 160, 640, 2560], metavar="N", help="of the fleets"
    )
    add(
        "--kinds",
        nargs="+",
        choices=list(fleets.DISTINCT),
        default=["repeated", "different"],
        help="of fleet",
    )
    add("--algorithms", nargs="+", choices=ALGORITHMS, default=ALGORITHMS, help="to compare")
    add("--repeats", type=_count, default=1, metavar="N", help="time each run N times, and take the median")
    add("--beside", type=Path, metavar="COMMAND", help="also time this `loadweave`, as of an earlier release")
    add("--direct", action="store_true", help="time runs in one process")
    add("--broker", metavar="URL", help="time runs through this broker, whose memory is not counted")
    add("--gateways", type=_count, default=1, metavar="N", help="share each fleet between this many")
    add("--seed", type=int, default=1, help="of the generated fleets")
    add(
        "--certify-up-to", type=int, default=160, metavar="N", help="prove bounds for up to N different homes"
    )
    add(
        "--sample",
        type=int,
        default=100,
        metavar="N",
        help="homes of the last fleet to time the solvers on, or 0",
    )


def run(args: argparse.Namespace) -> int:
    bounds = validate(RootModel[dict[str, float]], read_document(args.bounds)).root if args.bounds else {}
    if args.beside and not shutil.which(args.beside):
        raise InputError(f"--beside: {args.beside} is no command")
    sizes = [len(load_scenario(path).households) for path in args.scenarios]
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot make {args.out}: {error.strerror}") from None
    ensure_compiled(notify)
    with tempfile.TemporaryDirectory(prefix="loadweave-bench-") as folder:
        cases = [
            fleets.Case(path.name.split(".")[0], path, certify=homes <= args.certify_up_to)
            for path, homes in zip(args.scenarios, sizes, strict=True)
        ] or list(fleets.generated(args.kinds, args.sizes, args.seed, args.certify_up_to, Path(folder)))
        report = [f"# Loadweave benchmark\n\n{machine()}\n"]
        for table in _tables(args, cases, bounds):
            table.write_csv(args.out)
            report.append(table.markdown())
            (args.out / "results.md").write_text("\n".join(report), encoding="utf-8")
            print(report[-1], flush=True)
    notify(f"tables and plots are in {args.out}")
    return 0


def _tables(args: argparse.Namespace, cases: list[fleets.Case], bounds: dict[str, float]) -> Iterator[Table]:
    from loadweave_sim.bench import solvers  # It loads the kernels, so they must be compiled first.

    flags = ["--direct"] * args.direct + ["--broker", args.broker] * bool(args.broker)
    flags += ["--gateways", str(args.gateways)] * (args.gateways > 1)
    method = fleets.Method(tuple(flags), args.repeats, args.beside)
    runs = fleets.study(cases, args.algorithms, bounds, notify, method)
    yield runs
    sizes = [int(row["homes"] or 0) for row in runs.rows[:: len(set(args.algorithms))]]
    plotted = cases[min(range(len(cases)), key=lambda i: abs(sizes[i] - PLOTTED_HOMES))]
    by_round = [plots.by_round(plotted.path, args.algorithms)] if min(sizes) <= MOST_PLOTTED_HOMES else []
    plots.write([*by_round, plots.by_size(runs)], args.out / "plots.html")
    if args.sample > 0:
        scenario = load_scenario(cases[-1].path)
        weave_s = [float(row["seconds"] or 0) for row in runs.rows if row["algorithm"] == "weave"]
        if (
            weave_s
            and find_spec("cplex")
            and not any(home.has_own_costs for home in solvers.sample(scenario, args.sample))
        ):
            yield solvers.speed_up(scenario, args.sample, weave_s[-1], notify)
        yield solvers.study(scenario, args.sample, notify)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return int(text)
