"""`loadweave run`: schedule a scenario once.

Heavy imports wait until they are needed, so that a broker run's children start first.
"""

import argparse
import gc
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loadweave.errors import InputError, LoadweaveError
from loadweave_sim.stack import GATEWAY, Stack, inherited, use_one_blas_thread

if TYPE_CHECKING:
    from loadweave.problem import RunOptions
    from loadweave.result import Result

# The stack notices at once when one of its own processes ends, so no deadline need cut a slow one short.
_PATIENT = {"ROUND_DEADLINE_S": "3600", "WAIT_S": "600"}
_LOGIN = ("BROKER_USERNAME", "BROKER_PASSWORD", "BROKER_PASSWORD_FILE", "BROKER_CA_FILE")
_MOST_GATEWAYS = 64
_CENTRAL_LIMIT_S = 60.0


def configure(parser: argparse.ArgumentParser) -> None:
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
    add("--gateways", type=int, default=1, metavar="N", help="share the homes between this many processes")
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
        with tempfile.TemporaryDirectory(prefix="loadweave-") as folder:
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
    if not 1 <= args.gateways <= _MOST_GATEWAYS or (args.gateways > 1 and (central or args.direct)):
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
    scenario, plans_files = args.scenario, [folder / "plans.json"]
    if scenario.is_fifo():  # It may be read more than once.
        scenario = folder / "scenario"
        scenario.write_bytes(args.scenario.read_bytes())
    login, is_shared = inherited(*_LOGIN) if args.broker else {}, args.gateways > 1
    served, outline = login | _PATIENT, folder / "outline.json"
    hosted = login if is_shared else login | {"PLANS_OUT": str(plans_files[0]), "OUTLINE_OUT": str(outline)}
    try:
        # A lone gateway reads the scenario itself, and so need not wait for this process.
        with Stack(
            folder, None if is_shared else scenario, broker=args.broker, aggregator=served, gateway=hosted
        ) as stack:
            from loadweave_sim import launch

            if is_shared:
                request, shards = launch.share_out(stack, scenario, _options(args), args.gateways, folder)
                ids, plans_files = (
                    {each.name: each.ids for each in shards},
                    [each.plans_file for each in shards],
                )
            else:
                request, own = launch.await_request(stack, scenario, outline, _options(args))
                ids = {GATEWAY: own}
            with launch.connect(stack, ids) as client:
                result = launch.follow(client, request)
            stack.kill()
    except InputError:
        if is_shared:  # A gateway's message would name its own file, and count its own homes.
            from loadweave_sim.scenario import load_scenario

            load_scenario(scenario)
        raise
    return *launch.with_plans(result, *plans_files, as_text=True), request.min_homes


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
