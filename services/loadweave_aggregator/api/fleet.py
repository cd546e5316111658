"""Routes for the households, and for the meters that answer for them."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool

from loadweave.rest import Credentials, HomeInfo, HomeOrder, MeterInfo, NewMeter, Page
from loadweave_aggregator.api.bodies import checked, json_body, json_data
from loadweave_aggregator.api.context import Limit, Offset, Served
from loadweave_aggregator.api.faults import documented

router = APIRouter(prefix="/v1", tags=["fleet"], responses=documented(401, 422))

AnyId = Annotated[str | None, Query(description="In place of the path's, for an id such as `..`.")]

EXAMPLES = {
    "one home": {"name": "elm-street-12", "limit_kw": 25},
    "a gateway": {"name": "north-side", "homes": ["n1", "n2", "n3"]},
}


@router.get("/households")
def list_households(
    service: Served,
    search: Annotated[
        str, Query(max_length=200, description="Part of a home's id or its meter's name.")
    ] = "",
    online: bool | None = None,
    order: Annotated[
        HomeOrder, Query(description="By id, or with the slowest or most refused first.")
    ] = "id",
    limit: Limit = 100,
    offset: Offset = 0,
) -> Page[HomeInfo]:
    return service.register.homes(search, online, order, limit, offset)


@router.get("/meters")
def list_meters(
    service: Served,
    search: Annotated[str, Query(max_length=200, pattern=r"^[^\x00]*$", description="Part of a name.")] = "",
    limit: Limit = 100,
    offset: Offset = 0,
) -> Page[MeterInfo]:
    return service.meters.page(limit, offset, search)


@router.post(
    "/meters", status_code=201, responses=documented(409, 413), openapi_extra=json_body(NewMeter, EXAMPLES)
)
async def enrol_meter(http: Request, service: Served, replace: bool = False) -> Credentials:
    """With `replace`, a meter of the same name gets these homes, this limit and this password."""
    body = await http.body()

    def enrol() -> Credentials:
        credentials = service.meters.enrol(checked(NewMeter, json_data(body)), replace=replace)
        service.register.refresh()
        return credentials

    return await run_in_threadpool(enrol)


@router.delete("/meters/{name}", status_code=204, responses=documented(404))
def revoke_meter(service: Served, name: str) -> None:
    """Its homes are no longer heard, and its login leaves the broker's password file."""
    service.meters.revoke(name)
    service.register.refresh()


@router.get("/suspensions")
def list_suspensions(service: Served) -> Page[str]:
    homes = service.meters.suspended()
    return Page(total=len(homes), items=homes)


@router.put("/suspensions/{household:path}", status_code=204, responses=documented(404))
def suspend_home(service: Served, household: str, id: AnyId = None) -> None:
    """From the next run on it is not asked, and counts like a home that is offline. Its login stays."""
    service.meters.suspend(id or household)


@router.delete("/suspensions/{household:path}", status_code=204, responses=documented(404))
def resume_home(service: Served, household: str, id: AnyId = None) -> None:
    service.meters.resume(id or household)
