"""Routes for the networks that runs and schedules name."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from loadweave.network import Network, NetworkName, StoredNetwork
from loadweave.rest import NetworkInfo, Page
from loadweave_aggregator.api.bodies import checked, json_body, json_data
from loadweave_aggregator.api.context import Served
from loadweave_aggregator.api.faults import documented
from loadweave_aggregator.errors import ConflictError

router = APIRouter(prefix="/v1/networks", tags=["networks"], responses=documented(401, 422))

Name = Annotated[NetworkName, Path()]

EXAMPLES = {
    "a transformer and one of its feeders": {
        "groups": [
            {"name": "T1", "homes": ["n1", "n2", "n3"], "max_import_kw": 20, "max_export_kw": 12},
            {"name": "T1 north", "homes": ["n1", "n2"], "max_import_kw": {"daily": [14, 11]}},
        ]
    }
}


@router.get("")
def list_networks(service: Served) -> Page[NetworkInfo]:
    return service.networks.page()


@router.get("/{name}", response_model=Network, responses=documented(404))
def get_network(
    service: Served, name: Name, version: Annotated[int | None, Query(ge=1, le=2**31 - 1)] = None
) -> Response:
    """As `PUT` takes it, with its version as the `ETag`. An earlier version is kept while a run uses it."""
    _, info, network = service.networks.get(StoredNetwork(name=name, version=version))
    body = network.model_dump_json(exclude_none=True)
    return Response(body, media_type="application/json", headers={"ETag": f'"{info.version}"'})


@router.put("/{name}", responses=documented(409, 413), openapi_extra=json_body(Network, EXAMPLES))
async def put_network(http: Request, service: Served, name: Name) -> NetworkInfo:
    """Store it, or a new version of it. Its homes must be enrolled. Queued runs keep their version."""
    body = await http.body()
    return await run_in_threadpool(lambda: service.admission.store(name, checked(Network, json_data(body))))


@router.delete("/{name}", status_code=204, responses=documented(404, 409))
def delete_network(service: Served, name: Name) -> None:
    """Not while a schedule uses it."""
    if using := service.scheduler.using(name):
        raise ConflictError(
            f"the schedule {using[0]!r} uses the network {name!r}; change or delete that first"
        )
    service.networks.delete(name)
