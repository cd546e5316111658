"""Keeps the hub, and the broker's password file, in step with the enrolled meters."""

import threading
from pathlib import Path

from loadweave import topics
from loadweave.rest import HomeInfo, HomeOrder, Page
from loadweave_aggregator.broker import access
from loadweave_aggregator.hub import HomeStatus, Hub
from loadweave_aggregator.store.meters import Meters


class Register:
    def __init__(self, meters: Meters, password_file: Path | None, own_password: str | None) -> None:
        self.hub: Hub | None = None
        """There is one only while this aggregator holds the lease."""
        self.enrolment: dict[str, dict[str, float]] = {}
        self.owners: dict[str, str] = {}
        """Each home's meter, in the order of the homes' ids."""
        self._meters = meters
        self._password_file = password_file
        self._own_password = own_password
        self._edition: object = None
        self._lock = threading.Lock()

    def refresh(self) -> None:
        """Take up any change, whichever aggregator made it."""
        with self._lock:
            edition = self._meters.edition()
            if edition == self._edition:
                return
            self.enrolment = self._meters.enrolment()
            self.owners = dict(sorted((id, name) for name, homes in self.enrolment.items() for id in homes))
            if self.hub:
                self.hub.enrol(self.enrolment)
            if self._password_file and self._own_password:
                own = {topics.AGGREGATOR: _stable_hash(self._password_file, self._own_password)}
                access.write_password_file(self._password_file, self._meters.password_hashes() | own)
            self._edition = edition

    def suspended(self) -> set[str]:
        return set(self._meters.suspended())

    def attach(self, hub: Hub | None) -> None:
        with self._lock:
            self.hub = hub
            if hub:
                hub.enrol(self.enrolment)

    def homes(
        self, search: str, online: bool | None, order: HomeOrder, limit: int, offset: int
    ) -> Page[HomeInfo]:
        hub, owners, words = self.hub, self.owners, search.casefold()
        ids = [id for id, meter in owners.items() if words in id.casefold() or words in meter.casefold()]
        if online is not None:
            there = hub.online() if hub else set()
            ids = [id for id in ids if (id in there) == online]
        if hub and order != "id":
            sizes = hub.measure(order)
            ids.sort(key=lambda id: -sizes.get(id, 0))
        shown = ids[offset : offset + limit]
        statuses = hub.status(shown) if hub else {}
        return Page(total=len(ids), items=[_info(id, owners[id], statuses.get(id)) for id in shown])


def _info(id: str, meter: str, status: HomeStatus | None) -> HomeInfo:
    seen = HomeInfo.model_fields.keys() - {"id", "meter"} if status else ()
    return HomeInfo(id=id, meter=meter, **{name: getattr(status, name) for name in seen})


def _stable_hash(password_file: Path, password: str) -> str:
    """A new hash of the same password would make the broker cut the aggregator off."""
    known = (
        access.read_password_file(password_file).get(topics.AGGREGATOR, "") if password_file.exists() else ""
    )
    return known if access.password_matches(password, known) else access.hash_password(password)
