"""What each home has confirmed of each run. It is the one record of what is in force."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Engine, Row, select

from loadweave.horizon import Horizon
from loadweave.rest import UNFINISHED
from loadweave_aggregator.errors import ConflictError
from loadweave_aggregator.store.blobs import from_json_array, json_array, pack, unpack
from loadweave_aggregator.store.records import Entry
from loadweave_aggregator.store.tables import plans, runs

Transaction = Callable[[], AbstractContextManager[Connection]]

_ARRAYS = ("net_kw", "held", "unsure", "sent_kw", "sent_round")


class Ledger:
    def __init__(self, engine: Engine, fenced: Transaction | None = None) -> None:
        """Only the holder of the lease changes entries, in `fenced` transactions."""
        self._engine, self._fenced = engine, fenced or engine.begin
        self._lock = threading.Lock()

    @contextmanager
    def changing(self, run: str, new: Entry | None = None) -> Iterator[Entry | None]:
        """The run's entry, or else `new`. It is stored when the block ends."""
        with self._lock, self._fenced() as connection:
            row = connection.execute(_select(plans.c.run_id == run)).first()
            entry = _entry(row) if row else new
            yield entry
            if entry is None:
                return
            arrays = {name: getattr(entry, name) for name in _ARRAYS} | {"ids": json_array(entry.ids)}
            arrays["sent_kw"] = entry.sent_kw[entry.sent_round >= 0]
            values = {"arrays": pack(arrays), "in_doubt": bool(entry.in_doubt.any())}
            if row:
                connection.execute(plans.update().where(plans.c.run_id == run).values(**values))
            else:
                start_at, end_at = entry.horizon.edges()[[0, -1]].tolist()
                times = {"start_at": start_at, "end_at": end_at, "sent_at": time.time()}
                connection.execute(plans.insert().values(run_id=run, **times, **values))

    def entry(self, run: str) -> Entry | None:
        return next(self._entries(plans.c.run_id == run), None)

    def overlapping(self, horizon: Horizon, before: str | None = None) -> Iterator[Entry]:
        """The newest first, and each only when it is wanted. With `before`, only runs older than that one."""
        where = _overlaps(*horizon.edges()[[0, -1]].tolist())
        if before:
            later = runs.alias()
            where &= runs.c.number < select(later.c.number).where(later.c.id == before).scalar_subquery()
        return self._entries(where)

    def in_doubt(self) -> list[str]:
        """The runs that have ended, and of which some home has yet to say what it does. The oldest first."""
        return self._runs(plans.c.in_doubt & runs.c.status.not_in(UNFINISHED))[::-1]

    def current(self, most: int) -> Iterator[Entry]:
        """The newest of the runs that have ended, but for plans that have been carried out to their end."""
        live = (plans.c.end_at > time.time()) | (plans.c.end_at < plans.c.sent_at)
        return self._entries(live & runs.c.status.not_in(UNFINISHED), most)

    def completed(self, horizon: Horizon | None, most: int) -> list[str]:
        """The newest runs that did not fail and were not recalled, on any part of the horizon if given."""
        where = (runs.c.status == "completed") & runs.c.recalled_at.is_(None)
        if horizon:
            where &= _overlaps(*horizon.edges()[[0, -1]].tolist())
        return self._runs(where, most)

    def standing(self, since: float, until: float, most: int) -> list[str]:
        """The newest runs that gave homes a plan for any time between these two, and were not recalled."""
        return self._runs(_overlaps(since, until) & runs.c.recalled_at.is_(None), most)

    def is_recalled(self, run: str) -> bool:
        return bool(self._runs((plans.c.run_id == run) & runs.c.recalled_at.is_not(None)))

    def recall(self, run: str) -> None:
        """Any aggregator may note this. The one that holds the lease then tells the homes."""
        with self._engine.begin() as connection:
            if not connection.execute(
                plans.update().where(plans.c.run_id == run).values(in_doubt=True)
            ).rowcount:
                raise ConflictError(f"run {run} gave no home a plan, so there is nothing to recall")
            first_time = runs.update().where(runs.c.id == run, runs.c.recalled_at.is_(None))
            connection.execute(first_time.values(recalled_at=time.time()))

    def prune(self, before: float) -> None:
        with self._engine.begin() as connection:
            connection.execute(plans.delete().where(plans.c.end_at < before, plans.c.sent_at < before))

    def _runs(self, where: ColumnElement[bool], most: int | None = None) -> list[str]:
        query = select(plans.c.run_id).join(runs).where(where).order_by(runs.c.number.desc()).limit(most)
        with self._engine.connect() as connection:
            return list(connection.scalars(query))

    def _entries(self, where: ColumnElement[bool], most: int | None = None) -> Iterator[Entry]:
        for run in self._runs(where, most):
            with self._engine.connect() as connection:
                row = connection.execute(_select(plans.c.run_id == run)).first()
            if row:
                yield _entry(row)


def _select(where: ColumnElement[bool]) -> Any:
    return select(plans.c.run_id, plans.c.arrays, runs.c.horizon, runs.c.recalled_at).join(runs).where(where)


def _entry(row: Row[Any]) -> Entry:
    arrays = dict(unpack(row.arrays))
    sent_kw = np.zeros(arrays["net_kw"].shape)
    sent_kw[arrays["sent_round"] >= 0] = arrays["sent_kw"]
    net_kw, held, unsure, _, sent_round = (arrays[name] for name in _ARRAYS)
    horizon, ids = Horizon.model_validate(row.horizon), from_json_array(arrays["ids"])
    return Entry(
        row.run_id, horizon, ids, net_kw, held, unsure, sent_kw, sent_round, row.recalled_at is not None
    )


def _overlaps(since: float, until: float) -> ColumnElement[bool]:
    return (plans.c.start_at < until) & (plans.c.end_at > since)
