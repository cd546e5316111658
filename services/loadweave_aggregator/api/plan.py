"""Routes for what is in force, and for taking it back."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.concurrency import run_in_threadpool

from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOME_SLOTS, MAX_PAGE, MAX_WAIT_S
from loadweave.rest import PlanInForce, Recall
from loadweave_aggregator.api.bodies import checked
from loadweave_aggregator.api.context import Served
from loadweave_aggregator.api.faults import FieldsError, documented
from loadweave_aggregator.api.runs import RunId
from loadweave_aggregator.errors import ConflictError, NotFoundError

router = APIRouter(prefix="/v1", tags=["plan"], responses=documented(401, 404, 422))


@router.get("/plan")
def get_plan(
    service: Served,
    start: Annotated[str, Query(max_length=100, description="With its UTC offset.")],
    slot_minutes: int,
    slots: int,
    household: Annotated[str | None, Query(description="Only this home.")] = None,
) -> PlanInForce:
    """For each slot, the sum of the plans that homes have confirmed, and of what their meters measured."""
    # A query that is typed by hand turns the + of an offset into a space.
    offset = start[:-6] + start[-6:].replace(" ", "+")
    horizon = checked(Horizon, {"start": offset, "slot_minutes": slot_minutes, "slots": slots})
    service.register.refresh()
    ids = list(service.register.owners) if household is None else [household]
    if household is not None and household not in service.register.owners:
        raise NotFoundError(f"the home {household!r} is not enrolled")
    if len(ids) * horizon.slots > MAX_HOME_SLOTS:
        raise FieldsError(
            [("slots", f"{len(ids)} homes times the slots is over {MAX_HOME_SLOTS}; use fewer")]
        )
    return service.overview.plan(ids, horizon)


@router.post("/runs/{id}/recall", responses=documented(409))
async def recall_run(
    service: Served, run: RunId, wait_s: Annotated[float, Query(ge=0, le=MAX_WAIT_S)] = 5
) -> Recall:
    """Homes drop the run's plan. It answers once they have, or after `wait_s`. Others are told on return."""

    def recall() -> None:
        if not service.runs.get(run).finished:
            raise ConflictError(f"run {run} has not ended; cancel it, or wait for it")
        service.recall(run)

    def waiting() -> list[str]:
        entry = service.ledger.entry(run)
        return entry.homes(entry.in_doubt) if entry else []

    def settled() -> bool:
        entry = service.ledger.entry(run)
        if entry is None:
            return True
        beneath = service.ledger.overlapping(entry.horizon, before=run)
        return not entry.in_doubt.any() and not any((older.unsure & older.held).any() for older in beneath)

    await run_in_threadpool(recall)
    await service.changes.wait(settled, bool, wait_s)
    homes = await run_in_threadpool(waiting)
    return Recall(run=run, waiting=len(homes), unconfirmed=homes[:MAX_PAGE])
