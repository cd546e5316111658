"""Routes for runs that recur, and for the prices that they use."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Path, Request
from fastapi.concurrency import run_in_threadpool

from loadweave.recurrence import RunSchedule, ScheduleName
from loadweave.rest import Page, Prices, ScheduleInfo
from loadweave_aggregator.api.bodies import checked, json_body, json_data
from loadweave_aggregator.api.context import Limit, Offset, Served
from loadweave_aggregator.api.faults import documented
from loadweave_aggregator.errors import NotFoundError

router = APIRouter(prefix="/v1", tags=["schedules"], responses=documented(401, 422))

Name = Annotated[ScheduleName, Path()]

_BERLIN = {"timezone": "Europe/Berlin", "slot_minutes": 30}
EXAMPLES = {
    "rolling": _BERLIN
    | {"every_minutes": 30, "market": {"c2": 0.004, "c1": {"daily": [0.12, 0.25, 0.2, 0.38]}}},
    "day-ahead, on pushed prices": _BERLIN | {"daily_at": "14:00", "pushed_prices": True},
}
PRICE_EXAMPLES = {
    "a day": {"start": "2026-01-15T00:00+01:00", "step_minutes": 360, "values": [0.12, 0.25, 0.2, 0.38]}
}


@router.get("/schedules")
def list_schedules(service: Served) -> Page[ScheduleInfo]:
    items = list(service.scheduler.describe(datetime.now(UTC)).values())
    return Page(total=len(items), items=items)


@router.get("/schedules/{name}", responses=documented(404))
def get_schedule(service: Served, name: Name) -> ScheduleInfo:
    if info := service.scheduler.describe(datetime.now(UTC)).get(name):
        return info
    raise NotFoundError(f"there is no schedule {name!r}")


@router.put(
    "/schedules/{name}", responses=documented(409, 413), openapi_extra=json_body(RunSchedule, EXAMPLES)
)
async def put_schedule(http: Request, service: Served, name: Name) -> ScheduleInfo:
    """Create or replace it. If its latest moment has had no run, one is queued within seconds."""
    body = await http.body()
    await run_in_threadpool(lambda: service.scheduler.put(name, checked(RunSchedule, json_data(body))))
    return await run_in_threadpool(get_schedule, service, name)


@router.delete("/schedules/{name}", status_code=204, responses=documented(404, 409))
def delete_schedule(service: Served, name: Name) -> None:
    """Runs that it has queued stay."""
    service.scheduler.delete(name)


@router.post(
    "/prices", status_code=204, responses=documented(413), openapi_extra=json_body(Prices, PRICE_EXAMPLES)
)
async def push_prices(http: Request, service: Served) -> None:
    """Store prices for schedules with `pushed_prices`. They replace earlier ones for the same time."""
    body = await http.body()
    await run_in_threadpool(lambda: service.prices.push(checked(Prices, json_data(body))))


@router.get("/prices")
def list_prices(service: Served, limit: Limit = 100, offset: Offset = 0) -> Page[Prices]:
    """The pushes that are kept, newest first."""
    return service.prices.page(limit, offset)
