"""`loadweave run`: schedule a scenario once.

Heavy imports wait until they are needed, so that a broker run's children start first.
"""

import argparse
import gc
import signal
import tempfile
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loadweave.errors import InputError, LoadweaveError
from loadweave.interrupts import interruptible
from loadweave_sim.run_stack import RunStack, cores
from loadweave_sim.shards import Shard
from loadweave_sim.stack import use_one_blas_thread

if TYPE_CHECKING:
    from loadweave.problem import RunOptions
    from loadweave.result import Result

_DEFAULT_GATEWAYS, _HOMES_WORTH_A_GATEWAY = 8, 200
_MOST_GATEWAYS = 64
_CENTRAL_LIMIT_S = 60.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=None)
    add = parser.add_argument
    add("scenario", type=Path, help="JSON, gzipped JSON or YAML")
    add("--out", type=Path, metavar="RESULT", help="write the result here, as JSON")
    add("--algorithm", choices=["weave", "fast-gradient", "subgradient", "central"], default="weave")
    add(
        "--parameter",
        type=_parameter,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the algorithm; may be repeated",
    )
    add("--max-rounds", "--rounds", type=int, metavar="N", help="stop after this many rounds")
    add("--time-budget", type=float, metavar="SECONDS", help="then take the best schedule so far")
    add("--certify", action="store_true", help="prove a lower bound with the exact solver")
    add("--settle", action="store_true", help="pay each home at least what it loses against being alone")
    transport = parser.add_mutually_exclusive_group().add_argument
    transport("--direct", action="store_true", help="run in this process, with no broker")
    transport("--broker", metavar="URL", help="use this broker: mqtt[s]://[USER:PASSWORD@]HOST[:PORT]")
    add(
        "--gateways",
        type=int,
        metavar="N",
        help="share the homes between this many processes; by default as the cores allow",
    )
    central = parser.add_argument_group("with --algorithm central").add_argument
    central("--time-limit", type=float, metavar="SECONDS", help=f"by default {_CENTRAL_LIMIT_S:g}")
    central("--relaxed", action="store_true", help="solve the paper's convex relaxation")


def run(args: argparse.Namespace) -> int:
    use_one_blas_thread()
    _check_flags(args)
    if args.algorithm == "central":
        return _conclude(args, _central(args))
    if args.direct:
        return _conclude(args, _direct(args))
    # This process only imports, reads and writes: millions of new objects and next to no garbage.
    gc.disable()
    try:
        with interruptible(signal.SIGTERM), tempfile.TemporaryDirectory(prefix="loadweave-") as folder:
            return _conclude(args, *_through_broker(args, Path(folder)))
    finally:
        gc.freeze()
        gc.enable()


def _parameter(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a name and a number, such as step=0.01") from None


def _check_flags(args: argparse.Namespace) -> None:
    central = args.algorithm == "central"
    for flag in ("parameter", "max_rounds", "broker", "settle") if central else ("time_limit", "relaxed"):
        if getattr(args, flag):
            raise InputError(f"--{flag.replace('_', '-')} does not apply to --algorithm {args.algorithm}")
    most = 1 if central or args.direct else _MOST_GATEWAYS
    if args.gateways is not None and not 1 <= args.gateways <= most:
        raise InputError(f"--gateways: is {args.gateways}; 1 to {_MOST_GATEWAYS} would do, through a broker")
    if args.out:
        _check_writable(args.out, args.scenario)


def _check_writable(path: Path, scenario: Path) -> None:
    """Finds out before a long solve, and leaves whatever is there as it is."""
    existed = path.exists()
    if existed and scenario.exists() and path.samefile(scenario):
        raise InputError(f"--out: {path} is the scenario itself; name another file")
    try:
        path.open("ab").close()
    except OSError as error:
        raise InputError(f"--out: cannot write {path}: {error.strerror}") from None
    if not existed:
        path.resolve().unlink()


def _options(args: argparse.Namespace) -> "RunOptions":
    from loadweave.problem import RunOptions
    from loadweave.validation import validate
    from loadweave_aggregator.algorithms import check_parameters

    if args.parameter:
        check_parameters(args.algorithm, dict(args.parameter))
    given = {"algorithm": args.algorithm, "parameters": dict(args.parameter), "certify": args.certify}
    given |= {"settle": args.settle}
    return validate(RunOptions, given | {"max_rounds": args.max_rounds, "time_budget_s": args.time_budget})


def _central(args: argparse.Namespace) -> "Result":
    from loadweave_sim.central import solve_central
    from loadweave_sim.scenario import load_scenario

    limit_s = next(
        given for given in (args.time_limit, args.time_budget, _CENTRAL_LIMIT_S) if given is not None
    )
    if not limit_s > 0:
        raise InputError(f"--time-limit: is {limit_s:g}; it must be above 0")
    return solve_central(load_scenario(args.scenario), time_limit_s=limit_s, relaxed=args.relaxed)


def _direct(args: argparse.Namespace) -> "Result":
    gc.disable()  # Importing makes no garbage, and collecting meanwhile would slow the start.
    from loadweave_sim import console
    from loadweave_sim.direct import schedule

    gc.freeze()
    gc.enable()
    with console.progress_bar(args.max_rounds) as on_round:
        return schedule(args.scenario, on_round=on_round, notify=console.notify, **dict(_options(args)))


def _through_broker(args: argparse.Namespace, folder: Path) -> tuple["Result", list[Any], int]:
    scenario = args.scenario
    if scenario.is_fifo():  # It may be read more than once.
        scenario = folder / "scenario"
        scenario.write_bytes(args.scenario.read_bytes())
    most = args.gateways or (1 if args.broker else min(cores(), _DEFAULT_GATEWAYS))
    shards: list[Shard] = []
    try:
        with RunStack(folder, args.broker, most) as stack:
            from loadweave.memory import give_back
            from loadweave.one_run import RunFiles
            from loadweave_sim import launch

            # A home that has a gateway to itself would plan otherwise than in a direct run.
            least_homes, files = 2 if args.gateways else _HOMES_WORTH_A_GATEWAY, RunFiles(folder)
            request, shards = launch.share_out(scenario, _options(args), most, least_homes, folder)
            files.submit(request, {shard.name: shard.ids for shard in shards})
            give_back()
            if args.command:
                import_module("loadweave_sim.commands.gateway")  # Once, for all that are copies.
            stack.start_gateways(shards, scenario.parent, args.command)
            result = launch.await_result(stack, files, request.max_rounds)
            stack.kill()
    except InputError as error:
        if len(shards) < 2:
            raise
        from loadweave_sim.scenario import load_scenario

        load_scenario(scenario)  # A gateway's message names its own file, and counts its own homes.
        message = str(error)
        for shard in shards:
            message = message.replace(str(shard.fleet_file), str(scenario))
        raise InputError(message) from None
    result, households = launch.with_plans(result, *(shard.plans_file for shard in shards), as_text=True)
    return result, households, request.min_homes


def _conclude(
    args: argparse.Namespace, result: "Result", households: list[Any] | None = None, homes: int = 0
) -> int:
    from loadweave_sim import console
    from loadweave_sim.output import write_result

    if args.out:
        write_result(result, args.out, households)
    print(console.summary(result, homes or len(result.households)))
    if result.failure:
        raise LoadweaveError(result.failure)
    return 0
