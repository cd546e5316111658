"""Who is enrolled, who is there, and how each has behaved. The hub's lock guards all of it."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from loadweave import topics
from loadweave.errors import InputError
from loadweave.messages import Reason
from loadweave.model import Floats

Enrolment = Mapping[str, Mapping[str, float]]
"""Each client's name, its homes' ids, and the kW that each may import or export."""


@dataclass(frozen=True, slots=True)
class HomeStatus:
    """What the hub has seen of a home since it started."""

    id: str
    client: str
    online: bool
    last_reply_at: float | None
    """When its last accepted reply came, in Unix seconds."""
    reply_s: float | None
    """How long after the ask that was."""
    refused: int
    """Includes its client's refused messages that named none of the client's homes."""
    last_refusal: str | None


@dataclass(frozen=True, slots=True)
class _Refused:
    count: int = 0
    at: float = 0.0
    reason: str | None = None


class Roster:
    def __init__(self) -> None:
        self.limits_kw: dict[str, dict[str, float]] = {}
        self.owners: dict[str, str] = {}
        self.online: set[str] = set()
        self.left_at: dict[str, float] = {}
        """When each client said that it had gone, on the monotonic clock."""
        self.refusals: Counter[str] = Counter()
        self._replies: dict[str, tuple[float, float]] = {}
        self._refused_homes: dict[str, _Refused] = {}
        self._refused_clients: dict[str, _Refused] = {}

    def enrol(self, enrolment: Enrolment) -> None:
        owners: dict[str, str] = {}
        for client, homes in enrolment.items():
            topics.check_name(client)
            for home in homes:
                if owners.setdefault(home, client) != client:
                    raise InputError(f"household {home!r} is enrolled on both {owners[home]} and {client}")
        for client in self.limits_kw.keys() - enrolment.keys():
            self.online.discard(client)
            self.left_at.pop(client, None)
            self._refused_clients.pop(client, None)
        for home in self.owners.keys() - owners.keys():
            self._replies.pop(home, None)
            self._refused_homes.pop(home, None)
        self.limits_kw = {client: dict(homes) for client, homes in enrolment.items()}
        self.owners = owners

    def limits_of(self, client: str, homes: Sequence[str]) -> Floats:
        """Each home's limit, or NaN for a home that is not this client's."""
        limits = self.limits_kw.get(client, {})
        return np.array([limits.get(home, np.nan) for home in homes], dtype=float)

    def group(self, homes: Sequence[str], rows: Iterable[int]) -> dict[str, list[int]]:
        """The rows of `homes` by client, without those that are not enrolled."""
        groups = defaultdict(list)
        for row in rows:
            if client := self.owners.get(homes[row]):
                groups[client].append(row)
        return dict(groups)

    def note_presence(self, client: str, online: bool) -> None:
        if online:
            self.online.add(client)
            self.left_at.pop(client, None)
        else:
            self.online.discard(client)
            self.left_at.setdefault(client, time.monotonic())

    def forget_presence(self) -> None:
        self.online.clear()
        self.left_at.clear()

    def note_replies(self, homes: Iterable[str], seconds: float) -> None:
        self._replies.update(dict.fromkeys(homes, (time.time(), seconds)))

    def note_refusal(self, client: str, homes: Sequence[str], reason: Reason) -> None:
        """Counts against the sender alone, so that nobody can spoil another's record."""
        self.refusals[reason.value] += len(homes) or 1
        own = [home for home in homes if self.owners.get(home) == client]
        records, keys = (self._refused_homes, own) if own else (self._refused_clients, [client])
        for key in keys:
            records[key] = _Refused(records.get(key, _Refused()).count + 1, time.monotonic(), reason.value)

    def measure(self, what: str) -> dict[str, float]:
        """`reply_s` or `refused` for each home that has any, far quicker than every home's status."""
        if what == "reply_s":
            return {home: seconds for home, (_, seconds) in self._replies.items()}
        counts: dict[str, float] = {home: refused.count for home, refused in self._refused_homes.items()}
        for client, refused in self._refused_clients.items():
            for home in self.limits_kw.get(client, ()):
                counts[home] = counts.get(home, 0) + refused.count
        return counts

    def status(self, home: str, *, connected: bool) -> HomeStatus:
        client, clean = self.owners[home], _Refused()
        own, shared = self._refused_homes.get(home, clean), self._refused_clients.get(client, clean)
        last_reply_at, reply_s = self._replies.get(home, (None, None))
        return HomeStatus(
            id=home,
            client=client,
            online=connected and client in self.online,
            last_reply_at=last_reply_at,
            reply_s=reply_s,
            refused=own.count + shared.count,
            last_refusal=own.reason if own.at > shared.at else shared.reason,
        )
