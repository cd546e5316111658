"""The route that shows the link to the utility."""

from fastapi import APIRouter

from loadweave.rest import UtilityState
from loadweave_aggregator.api.context import Limit, Offset, Served
from loadweave_aggregator.api.faults import documented

router = APIRouter(prefix="/v1", tags=["openadr"], responses=documented(401, 422))


@router.get("/openadr")
def get_openadr(service: Served, limit: Limit = 100, offset: Offset = 0) -> UtilityState:
    """How the utility's server was last reached, and what became of its events, ended ones last."""
    if not service.utility:
        return UtilityState(configured=False)
    state = service.utility.describe()
    return state.model_copy(update={"events": state.events[offset : offset + limit]})
