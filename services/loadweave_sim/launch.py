"""Takes a scenario through a started `Stack`."""

import time
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orjson

from loadweave.documents import read_document
from loadweave.errors import InputError, LoadweaveError
from loadweave.limits import NO_LIMIT_KW
from loadweave.network import Network
from loadweave.one_run import RunFiles
from loadweave.problem import Problem, RunOptions, RunRequest
from loadweave.result import Iteration, PlanWarning, Result
from loadweave.validation import validate
from loadweave_household.fast.cache import ensure_compiled
from loadweave_sim import console
from loadweave_sim.shards import Shard, whole, write_shards
from loadweave_sim.stack import GATEWAY, Stack

if TYPE_CHECKING:
    from loadweave.client import Client

BROKER_WAIT_S = 15.0
_SHOW_EVERY_S = 0.1
_POLL_S = 0.02
_HOUSEHOLDS, _WARNINGS = b'"households":[', b'],"warnings":'


def read_request(path: Path, options: RunOptions) -> tuple[RunRequest, list[str]]:
    """The run, and its homes' ids. Checking the households is left to the gateway, which is at it already."""
    problem, ids = _skim(read_document(path), path) or _read_in_full(path)
    return _request(path, problem, options, len(ids)), ids


def share_out(
    path: Path, options: RunOptions, gateways: int, least_homes: int, folder: Path
) -> tuple[RunRequest, list[Shard]]:
    """`read_request`, with the homes shared between up to so many gateways, which get `least_homes` each."""
    data: Any = read_document(path)
    problem, ids = _skim(data, path) or _read_in_full(path)
    request, count = _request(path, problem, options, len(ids)), min(gateways, len(ids) // least_homes)
    if count < 2:
        return request, [whole(path, ids, folder)]
    del ids
    return request, write_shards(data, count, folder, cache(lambda: _read_in_full(path)))


def await_result(stack: Stack, files: RunFiles, max_rounds: int | None) -> Result:
    """Of an aggregator for a single run, whose progress it shows."""
    Result.model_rebuild()
    with console.progress_bar(max_rounds) as on_round:
        shown, has_ended = 0, False
        while not has_ended:
            has_ended = stack.broken.wait(_SHOW_EVERY_S if on_round else None)
            if on_round and files.rounds.exists():
                lines = files.rounds.read_bytes().split(b"\n")[:-1]
                for line in lines[shown:]:
                    on_round(Iteration.model_validate_json(line))
                shown = len(lines)
    if not files.result.exists():
        raise stack.failure()
    return Result.model_validate_json(files.result.read_bytes())


def _request(path: Path, problem: Problem, options: RunOptions, homes: int) -> RunRequest:
    options.check_takes(problem.network)

    def check_then_notify(line: str) -> None:
        _read_in_full(path)  # Bad input should not have to wait for the compiler.
        console.notify(line)

    ensure_compiled(check_then_notify)
    return RunRequest(**dict(problem), **dict(options), min_homes=homes)


def _skim(data: Any, path: Path) -> tuple[Problem, list[str]] | None:
    try:
        ids = [household["id"] for household in data["households"]]
        rest = {key: value for key, value in data.items() if key != "households"}
        problem = validate(Problem, rest, base_dir=path.parent).inlined()
        if isinstance(problem.network, Network):  # The aggregator checks the grid.
            problem.network.check_known(ids, "among the households")
            problem.network.check_connected(ids)
        elif problem.network:
            return None
        plain = len(
            {id for id in ids if isinstance(id, str) and id.isprintable() and 0 < len(id) < 100}
        ) == len(ids)
        return (problem, ids) if plain and ids else None
    except (InputError, KeyError, TypeError):
        return None


def _read_in_full(path: Path) -> tuple[Problem, list[str]]:
    from loadweave_sim.scenario import load_scenario  # The device models are slow to import.

    scenario = load_scenario(path)
    return scenario.problem(), [household.id for household in scenario.households]


def connect(stack: Stack, ids: list[str]) -> "Client":
    """Waits until a run can be served, and enrols the gateway."""
    from loadweave.client import Client, UnreachableError  # A single run needs no HTTP.

    client = Client(stack.url, stack.token)
    deadline = None
    while not stack.broken.wait(_POLL_S):
        try:
            health = client.health()
        except UnreachableError:
            continue
        if health.status == "ok":
            # The homes are our own, and one whose limits had to be eased replies above its connection limit.
            client.enrol(GATEWAY, ids, limit_kw=NO_LIMIT_KW, password=stack.gateway_password, replace=True)
            return client
        deadline = deadline or time.monotonic() + BROKER_WAIT_S
        if time.monotonic() > deadline:
            raise LoadweaveError(f"the aggregator cannot serve a run: {health.reason}")
    raise stack.failure()


def follow(client: "Client", request: RunRequest, key: str | None = None) -> Result:
    """Submits a run and shows its progress.

    The result has households only with a network, or if some did not confirm.
    """
    with console.progress_bar(request.max_rounds) as on_round:
        info = client.wait(client.submit(request, key=key).id, on_round)
    result = client.result(info.id, households=False)
    return client.result(info.id) if result.unconfirmed or result.network else result


def with_plans(
    result: Result, plans_file: Path, *others: Path, as_text: bool = False
) -> tuple[Result, list[Any]]:
    """Adds what only the gateways know: full warnings and, as JSON data, the households' devices.

    With `as_text`, a gateway's households may stay one fragment of JSON, which is only fit to be written.
    """
    if result.unconfirmed and len(result.unconfirmed) == len(result.households):
        raise LoadweaveError("the gateway gave no schedule for any home")
    warnings = [warning for warning in result.warnings if warning.household is None]
    households: list[Any] = []
    for path in (plans_file, *others):
        if result.unconfirmed and not path.exists():
            continue
        # No text in it can look like these two keys, since a quotation mark in a text is escaped.
        content = path.read_bytes()
        first, stop = content.index(_HOUSEHOLDS) + len(_HOUSEHOLDS), content.rindex(_WARNINGS)
        warnings += map(PlanWarning.model_validate, orjson.loads(b"{" + content[stop + 2 :])["warnings"])
        is_whole = as_text and not (result.unconfirmed or result.network)
        households += (
            [orjson.Fragment(content[first:stop])]
            if is_whole
            else orjson.loads(content[first - 1 : stop + 1])
        )
    if result.unconfirmed:
        assumed = {each.household for each in result.unconfirmed}
        own = {each["id"]: each for each in households if each["id"] not in assumed}
        households = [own.get(each.id) or each.model_dump(exclude_none=True) for each in result.households]
    if result.network:
        prices = {each.id: each.prices for each in result.households}
        households = [each | {"prices": prices[each["id"]]} for each in households]
    return result.model_copy(update={"warnings": warnings, "households": []}), households
