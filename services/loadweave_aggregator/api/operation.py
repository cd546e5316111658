"""Routes for whatever watches the service."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from loadweave.rest import Health
from loadweave_aggregator.api.context import Served
from loadweave_aggregator.api.faults import documented

router = APIRouter(tags=["operation"])


@router.get("/healthz", responses={503: {"model": Health}})
def health(service: Served, response: Response) -> Health:
    """200 once a run can be served. Needs no token."""
    found = service.health()
    response.status_code = 200 if found.status == "ok" else 503
    return found


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401))
def metrics(service: Served) -> Response:
    """In Prometheus's text format."""
    from loadweave_aggregator.metrics import scrape

    return Response(scrape(service), media_type="text/plain; version=0.0.4")
