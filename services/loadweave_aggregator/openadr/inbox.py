"""The stored events, read once for each revision."""

import json
from collections.abc import Collection
from dataclasses import replace

from loadweave.errors import InputError
from loadweave_aggregator.openadr.events import PRICE, Context, Event, read_event
from loadweave_aggregator.openadr.signals import Signals
from loadweave_aggregator.settings import UtilityAccess
from loadweave_aggregator.store.events import Link, StoredEvent, UtilityEvents


class Inbox:
    def __init__(self, access: UtilityAccess, store: UtilityEvents) -> None:
        self.access, self.store = access, store
        self._cached: tuple[int, Signals] | None = None

    def link(self) -> Link:
        """What came from another server or program counts for nothing."""
        link = self.store.link()
        return link if link.source == self.access.source else Link(trouble=link.trouble)

    def signals(self) -> Signals:
        """Raises InputError until the server has answered once, since its limits are not known."""
        link = self.link()
        if link.fetched_at is None:
            raise InputError(
                f"the utility's server has not answered yet{(link.trouble and f': {link.trouble}') or ''}"
            )
        cached = self._cached
        if cached is None or cached[0] != link.revision:
            self._cached = cached = link.revision, self._read(link, self.store.all().values())
        return cached[1]

    def _read(self, link: Link, stored: Collection[StoredEvent]) -> Signals:
        program = json.loads(link.program or "{}")
        context = Context(link.version or "3.1", program, self.access.client_id)
        events = [_event(each, context) for each in stored]
        names = {
            *self.access.names,
            *(str(program.get(key)) for key in ("id", "programName") if key in program),
        }
        described = f'"{PRICE}"' in json.dumps(program.get("payloadDescriptors"))
        return Signals(events, names, described or any(PRICE in event.spans for event in events))


def _event(stored: StoredEvent, context: Context) -> Event:
    event = read_event(stored.id, json.loads(stored.body), stored.seen_at, context)
    # Servers also delete what is over.
    return replace(event, cancelled=True) if stored.deleted_at and stored.deleted_at < event.end_s else event
