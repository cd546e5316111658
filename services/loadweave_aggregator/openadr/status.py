"""What became of each event."""

from collections.abc import Collection

from loadweave.errors import InputError
from loadweave.rest import EventStatus, UtilityEvent, UtilityState
from loadweave_aggregator.openadr.events import Event
from loadweave_aggregator.openadr.inbox import Inbox
from loadweave_aggregator.openadr.reports import requests_of
from loadweave_aggregator.openadr.signals import Signals
from loadweave_aggregator.openadr.targets import audience
from loadweave_aggregator.openadr.times import moment

_NO_SCHEDULE = "no schedule has openadr: true"


def describe(inbox: Inbox, schedules: list[str], groups: Collection[str], now_s: float) -> UtilityState:
    """With every event: those that are not over first, each in order of their start."""
    link, stored = inbox.link(), inbox.store.all()
    try:
        signals = inbox.signals()
    except InputError:
        signals = Signals()
    events = []
    for event in sorted(signals.events, key=lambda event: (event.end_s <= now_s, event.start_s, event.id)):
        if row := stored.get(event.id):
            status, reasons = outcome(event, signals, groups, is_scheduled=bool(schedules))
            reasons += [f"a report was refused: {row.report_error}"] * bool(row.report_error)
            events.append(
                UtilityEvent(
                    id=event.id,
                    name=event.name,
                    status=status,
                    ended=event.end_s <= now_s,
                    reasons=reasons,
                    start=moment(event.start_s),
                    end=moment(event.end_s),
                    priority=event.priority if event.priority < 2**31 else None,
                    targets=[target.name for target in event.targets[:100]],
                    payloads=sorted(event.spans),
                    currency=event.currency,
                    reports_sent=row.reports_sent,
                )
            )
    return UtilityState(
        configured=True,
        server=inbox.access.url,
        program=inbox.access.program,
        version=link.version,
        fetched_at=moment(link.fetched_at),
        trouble=link.trouble,
        schedules=schedules,
        reports_sent=link.reports_sent,
        total=len(events),
        events=events,
    )


def outcome(
    event: Event, signals: Signals, groups: Collection[str], *, is_scheduled: bool
) -> tuple[EventStatus, list[str]]:
    if event.cancelled:
        return "cancelled", list(event.reasons)
    requests, refusals = requests_of(event)
    audiences = [audience(request.targets, signals.fleet_names, groups) for request in requests.values()]
    reasons = signals.reasons(event, groups) + refusals + [each.reason for each in audiences if each.reason]
    reasons += [_NO_SCHEDULE] * (bool(event.spans) and not is_scheduled)
    is_used = (is_scheduled and signals.reaches(event, groups)) or any(each.places for each in audiences)
    status: EventStatus = "not_followed" if not is_used else "partly_followed" if reasons else "followed"
    return status, list(dict.fromkeys(reasons))
