"""Sends the reports that are due."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence

from loadweave.messages import METERED_STEP_S
from loadweave_aggregator.openadr.inbox import Inbox
from loadweave_aggregator.openadr.reports import Request, requests_of
from loadweave_aggregator.openadr.targets import FLEET, audience
from loadweave_aggregator.openadr.totals import Totals
from loadweave_aggregator.openadr.vtn import ServerError, Vtn
from loadweave_aggregator.store.events import StoredEvent

PATIENCE_S = 3 * METERED_STEP_S
"""How long a report waits past its moment for late readings, or for a plan."""
STALE_S = 3600
"""What ended this long before we heard of the event is not reported."""
_MOST_AT_ONCE = 20
_ALREADY_THERE, _REFUSED = 409, (400, 404, 413, 422)

log = logging.getLogger(__name__)


class Reporter:
    def __init__(
        self,
        inbox: Inbox,
        totals: Totals,
        homes: Callable[[], Mapping[str, Sequence[str]]],
        is_planning: Callable[[], bool],
    ) -> None:
        """`homes` gives those of the fleet and of each group. While `is_planning`, forecasts wait."""
        self._inbox, self._totals, self._homes, self._is_planning = inbox, totals, homes, is_planning

    def send_due(self, vtn: Vtn, now_s: float) -> None:
        signals, stored = self._inbox.signals(), self._inbox.store.all()
        asking = [event for event in signals.events if event.descriptors and not event.cancelled]
        homes = self._homes() if asking else {}
        for event in asking:
            if (row := stored.get(event.id)) and not row.deleted_at:
                for key, request in requests_of(event)[0].items():
                    places = audience(request.targets, signals.fleet_names, homes.keys() - {FLEET}).places
                    if places:
                        self._serve(
                            vtn, row, str(key), request, {name: homes[name] for name in places}, now_s
                        )

    def _serve(
        self,
        vtn: Vtn,
        row: StoredEvent,
        key: str,
        request: Request,
        homes: Mapping[str, Sequence[str]],
        now_s: float,
    ) -> None:
        # A forecast that a later one has overtaken is of no use.
        since_s = row.seen_at if request.historical else now_s
        first = max(row.reported.get(key, 0), request.latest_by(since_s))
        for number in range(first, first + _MOST_AT_ONCE):
            intervals, moment_s = request.intervals(number), request.moment_s(number)
            may_be_early = number == 0 and not request.historical
            if not intervals or (now_s < moment_s and not may_be_early):
                return
            if max(each.end_s for each in intervals) < row.seen_at - STALE_S:
                continue
            is_late = now_s >= max(moment_s, row.seen_at) + PATIENCE_S
            if request.planned and not is_late and self._is_planning():
                return
            totals = {
                name: self._totals.over(ids, intervals, planned=request.planned)
                for name, ids in homes.items()
            }
            qualities = {total.quality for own in totals.values() for total in own}
            is_ready = qualities == {"OK"} or (
                request.planned and now_s >= moment_s and qualities != {"MISSING"}
            )
            if not (is_ready or is_late):
                return
            name = f"{self._inbox.access.names[0][:40]}-{row.id[-50:]}-{round(row.seen_at)}-{key}-{number}"
            error = self._post(vtn, row, {"reportName": name, **request.body(intervals, totals)})
            row.reported[key] = number + 1
            self._inbox.store.note_report(row.id, row.reported, error)

    def _post(self, vtn: Vtn, row: StoredEvent, figures: dict[str, object]) -> str | None:
        """Why the server refused it for good. Any other failure is raised, so that it is sent again."""
        program = json.loads(self._inbox.link().program or "{}")
        about = {"programID": program.get("id")} if vtn.version() == "3.0" else {}
        about |= {"objectType": "REPORT", "eventID": row.id, "clientName": self._inbox.access.names[0]}
        try:
            vtn.request("POST", "/reports", json=about | figures)
        except ServerError as error:
            if error.status in _REFUSED:
                log.error("the utility refused a report", extra={"event": row.id, "why": str(error)})
                return str(error)
            if error.status != _ALREADY_THERE:
                raise
        return None
