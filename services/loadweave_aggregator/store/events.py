"""The utility's events as they were last fetched, and the state of the link to its server."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Engine, select

from loadweave_aggregator.store.database import upsert
from loadweave_aggregator.store.tables import utility, utility_events


class Link(NamedTuple):
    source: str = ""
    """The server and the program that the events came from."""
    revision: int = 0
    """Rises whenever an event, the version or the program changes."""
    version: str | None = None
    program: str | None = None
    """As JSON."""
    fetched_at: float | None = None
    """When all events were last fetched."""
    trouble: str | None = None
    not_before: float | None = None
    """The server has asked to be left alone until then."""
    reports_sent: int = 0


class StoredEvent(NamedTuple):
    id: str
    body: str
    seen_at: float
    deleted_at: float | None
    reported: dict[str, int]
    """By the number of a descriptor, the number of its next report."""
    reports_sent: int
    report_error: str | None


class UtilityEvents:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def link(self) -> Link:
        with self._engine.connect() as connection:
            row = connection.execute(select(*(utility.c[name] for name in Link._fields))).first()
        return Link(*row or ())

    def all(self) -> dict[str, StoredEvent]:
        query = select(*(utility_events.c[name] for name in StoredEvent._fields))
        with self._engine.connect() as connection:
            return {row.id: StoredEvent(*row) for row in connection.execute(query)}

    def note(self, **fields: Any) -> None:
        with self._engine.begin() as connection:
            connection.execute(self._link_update(fields))

    def replace(self, link: Link, bodies: Mapping[str, str], now: float, forget_before: float) -> None:
        """Stores a whole listing. A changed event starts afresh, and one that is absent is deleted."""
        known, before, events = self.all(), self.link(), utility_events
        fresh: dict[str, Any] = {
            "seen_at": now,
            "deleted_at": None,
            "reported": {},
            "reports_sent": 0,
            "report_error": None,
        }
        changed = [
            {"id": id, "body": body, **fresh}
            for id, body in bodies.items()
            if id not in known or known[id].body != body or known[id].deleted_at
        ]
        absent = [each for each in known.values() if each.id not in bodies]
        gone = [each.id for each in absent if not each.deleted_at]
        dropped = [each.id for each in absent if each.deleted_at and each.deleted_at < forget_before]
        is_other = (link.source, link.version, link.program) != (
            before.source,
            before.version,
            before.program,
        )
        revision = before.revision + bool(changed or gone or dropped or is_other)
        fields = link._replace(revision=revision)._asdict()
        del fields["reports_sent"]
        with self._engine.begin() as connection:
            for id in dropped + [row["id"] for row in changed if row["id"] in known]:
                connection.execute(events.delete().where(events.c.id == id))
            for id in gone:
                connection.execute(events.update().where(events.c.id == id).values(deleted_at=now))
            if changed:
                connection.execute(events.insert(), changed)
            connection.execute(self._link_update(fields))

    def note_report(self, id: str, reported: dict[str, int], error: str | None) -> None:
        events = utility_events
        outcome = {"report_error": error} if error else {"reports_sent": events.c.reports_sent + 1}
        with self._engine.begin() as connection:
            connection.execute(events.update().where(events.c.id == id).values(reported=reported, **outcome))
            connection.execute(utility.update().values(reports_sent=utility.c.reports_sent + int(not error)))

    def _link_update(self, fields: dict[str, Any]) -> Any:
        row = upsert(self._engine)(utility).values(id=1, **Link()._asdict() | fields)
        return row.on_conflict_do_update(index_elements=["id"], set_=fields)


def as_text(body: object) -> str:
    """The same for the same content, whatever the order of its keys."""
    return json.dumps(body, sort_keys=True)
