"""The right to drive runs, which one aggregator holds at a time.

No clocks are compared between machines: a holder raises a counter, and another aggregator takes over
once it has itself watched that counter stand still for the length of the lease.
"""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import IntegrityError

from loadweave_aggregator.store.tables import lease


class LeaseLostError(Exception):
    """Another aggregator has taken over."""


class Lease:
    def __init__(self, engine: Engine, length_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.length_s = length_s
        self._engine = engine
        self._clock = clock
        self._holder = uuid.uuid4().hex
        self._seen_beat = -1
        self._seen_at = 0.0
        self._renewed_at = -float("inf")

    @property
    def held(self) -> bool:
        """False as soon as another aggregator could have taken over, even with the database out of reach."""
        return self._clock() - self._renewed_at < self.length_s

    def acquire(self) -> bool:
        """One attempt. It succeeds if the lease is free, ours already, or has lapsed."""
        now = self._clock()
        try:
            with self._engine.begin() as connection:
                taken = self._take(connection)
        except IntegrityError:  # Another aggregator wrote the first row at the same moment.
            return False
        if taken:
            self._renewed_at = now
        return taken

    def _take(self, connection: Connection) -> bool:
        row = connection.execute(lease.select()).first()
        if row is None:
            connection.execute(lease.insert().values(id=1, holder=self._holder, beat=0))
            return True
        if row.beat != self._seen_beat:
            self._seen_beat, self._seen_at = row.beat, self._clock()
        if row.holder not in (None, self._holder) and self._clock() - self._seen_at < self.length_s:
            return False
        take = lease.update().where(lease.c.beat == row.beat).values(holder=self._holder, beat=row.beat + 1)
        return connection.execute(take).rowcount == 1

    @contextmanager
    def fenced(self) -> Iterator[Connection]:
        """A transaction that renews the lease and locks it, so that it commits only for the holder."""
        now = self._clock()
        with self._engine.begin() as connection:
            beat = lease.update().where(lease.c.holder == self._holder).values(beat=lease.c.beat + 1)
            if connection.execute(beat).rowcount != 1:
                self._renewed_at = -float("inf")
                raise LeaseLostError
            yield connection
        self._renewed_at = now

    def renew(self) -> None:
        with self.fenced():
            pass

    def release(self) -> None:
        self._renewed_at = -float("inf")
        with self._engine.begin() as connection:
            connection.execute(lease.update().where(lease.c.holder == self._holder).values(holder=None))
