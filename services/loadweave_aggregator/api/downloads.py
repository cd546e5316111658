"""The route that gives a run's schedules as CSV."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from loadweave.result import HouseholdPlan, Result
from loadweave.schedule_csv import fleet_csv, home_csv
from loadweave_aggregator.api.context import Served
from loadweave_aggregator.api.faults import documented
from loadweave_aggregator.api.runs import RunId, get_profile

router = APIRouter(prefix="/v1/runs", tags=["runs"], responses=documented(401, 404, 409, 422))


@router.get("/{id}/schedule.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
def get_schedule_csv(
    service: Served, run: RunId, household: Annotated[str | None, Query(description="Only this home.")] = None
) -> Response:
    """A row for each series of the fleet and each home's net profile, and a column for each slot."""
    result = Result.model_validate(service.runs.summary(run))
    if household is None:
        found = service.runs.profiles(run)
        homes = [
            HouseholdPlan(id=id, net_kw=net_kw.tolist())
            for id, net_kw in zip(found.ids, found.net_kw, strict=True)
        ]
        content = fleet_csv(result.model_copy(update={"households": homes}))
    else:
        content = home_csv(result.horizon, get_profile(service, run, household))
    disposition = f'attachment; filename="loadweave-{run}.csv"'
    return Response(content, media_type="text/csv", headers={"Content-Disposition": disposition})
