"""Routes that read and cancel runs."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.concurrency import run_in_threadpool

from loadweave.limits import MAX_WAIT_S
from loadweave.problem import RunRequest
from loadweave.rest import Page, RunInfo, Status
from loadweave.result import EXTENDED_FIELDS, HouseholdPlan, Iteration, Result
from loadweave_aggregator.api.context import Limit, Offset, Served, plain_json
from loadweave_aggregator.api.faults import documented
from loadweave_aggregator.errors import NotFoundError

router = APIRouter(prefix="/v1/runs", tags=["runs"], responses=documented(401, 404, 422))


async def _run_id(id: Annotated[str, Path()]) -> str:
    if not id.isalnum():
        raise NotFoundError(f"there is no run {id!r}")
    return id


RunId = Annotated[str, Depends(_run_id)]
Wait = Annotated[float, Query(ge=0, le=MAX_WAIT_S, description="Hold the answer back for up to this long.")]


@router.get("")
def list_runs(
    service: Served,
    status: Status | None = None,
    limit: Limit = 50,
    offset: Offset = 0,
    extended: bool = False,
) -> Page[RunInfo]:
    """Newest first. `label`, `preview` and `recalled_at` are given with `extended=true`."""
    page = service.runs.page(status, limit, offset)
    return (
        page if extended else Page(total=page.total, items=[info.as_first_released() for info in page.items])
    )


@router.get("/{id}")
async def get_run(service: Served, run: RunId, wait_s: Wait = 0, extended: bool = False) -> RunInfo:
    """With `wait_s`, answers as soon as the run has ended. `extended` is as in the list of runs."""
    info = await service.changes.wait(lambda: service.runs.get(run), lambda info: info.finished, wait_s)
    return info if extended else info.as_first_released()


@router.post("/{id}/cancel", responses=documented(409))
def cancel_run(service: Served, run: RunId) -> RunInfo:
    return service.cancel(run).as_first_released()


@router.get("/{id}/request")
def get_request(service: Served, run: RunId, extended: bool = False) -> RunRequest:
    """What was submitted, with an uploaded file's prices filled in. `extended=true` adds doubts about it."""
    request = service.runs.request(run)
    return request if extended else request.model_copy(update={"input_warnings": []})


@router.get("/{id}/iterations")
async def get_iterations(
    service: Served, run: RunId, after: Annotated[int, Query(ge=0, le=10**9)] = 0, wait_s: Wait = 0
) -> list[Iteration]:
    """The rounds later than `after`. With `wait_s`, answers as soon as there is one or the run has ended."""
    await service.changes.wait(
        lambda: service.runs.get(run), lambda info: info.finished or info.rounds > after, wait_s
    )
    return await run_in_threadpool(service.runs.iterations, run, after)


@router.get("/{id}/result", response_model=Result, responses=documented(409))
def get_result(service: Served, run: RunId, households: bool = True, extended: bool = False) -> Response:
    """Also for a run that failed on a grid limit. With `households=false` that list is empty.

    `alone`, `own_costs`, `settlement`, `network`, `reserves` and `market_prices` are given with
    `extended=true`, or if the run was asked to settle, or has a network or a reserve.
    """
    result = service.runs.summary(run)
    if not extended and not any(map(result.get, ("settlement", "network", "reserves"))):
        result = {name: value for name, value in result.items() if name not in EXTENDED_FIELDS}
    if households:
        found = service.runs.profiles(run)
        result["households"] = [found.household(row) for row in range(len(found.ids))]
    return plain_json(result)


@router.get("/{id}/households/{household:path}", responses=documented(409), response_model_exclude_none=True)
def get_profile(service: Served, run: RunId, household: str) -> HouseholdPlan:
    """One home's net profile in a run."""
    found = service.runs.profiles(run)
    if household not in found.ids:
        raise NotFoundError(f"household {household!r} is not in run {run}")
    fields = found.household(found.ids.index(household))
    return HouseholdPlan(
        **fields | {name: fields[name].tolist() for name in ("net_kw", "prices") if name in fields}
    )
