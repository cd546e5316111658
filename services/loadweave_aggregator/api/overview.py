"""Routes that sum things up for an operator."""

from datetime import UTC, datetime
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Query

from loadweave.limits import MAX_PAGE
from loadweave.rest import Display, Now, Page, Payment, RunRow, Status
from loadweave_aggregator.api.context import Limit, Offset, Served
from loadweave_aggregator.api.faults import documented
from loadweave_aggregator.api.runs import RunId
from loadweave_aggregator.errors import ConflictError

router = APIRouter(prefix="/v1", tags=["overview"], responses=documented(401, 422))


@router.get("/now")
def get_now(service: Served) -> Now:
    """From six hours ago to the end of the plans in force, which is 18 to 48 hours ahead."""
    service.register.refresh()
    return service.overview.now(list(service.register.owners), datetime.now(UTC))


@router.get("/display")
def get_display(service: Served) -> Display:
    return Display(currency=service.settings.currency)


@router.get("/run-figures")
def list_run_figures(
    service: Served,
    status: Status | None = None,
    having: Annotated[
        Literal["network", "settle"] | None, Query(description="Only the last 1,000 results with this.")
    ] = None,
    limit: Limit = 50,
    offset: Offset = 0,
) -> Page[RunRow]:
    """The runs, newest first, each with its saving, peak, unconfirmed homes and payments."""
    if having:
        ids = service.runs.latest_with(having, status, MAX_PAGE)
        total, runs = len(ids), [service.runs.get(id) for id in ids[offset : offset + limit]]
    else:
        page = service.runs.page(status, limit, offset)
        total, runs = page.total, page.items
    return Page(total=total, items=[service.overview.row(run) for run in runs])


@router.get("/runs/{id}/payments", responses=documented(404, 409))
def list_payments(
    service: Served,
    run: RunId,
    search: Annotated[str, Query(max_length=200, description="Part of a home's id.")] = "",
    limit: Limit = 100,
    offset: Offset = 0,
) -> Page[Payment]:
    """The largest first."""
    found, words = service.runs.profiles(run), search.casefold()
    if (paid := found.payments) is None:
        raise ConflictError(f"run {run} has no payments; they need `settle`")
    rows = [row for row in np.argsort(-paid, kind="stable").tolist() if words in found.ids[row].casefold()]
    items = [Payment(household=found.ids[row], payment=paid[row]) for row in rows[offset : offset + limit]]
    return Page(total=len(rows), items=items)
