"""Runs as the API sees them: submitted, listed, cancelled, read and pruned."""

import hashlib
import time
import uuid
from typing import Any, Literal

import orjson
from sqlalchemy import ColumnElement, Engine, Row, func, select
from sqlalchemy.exc import IntegrityError

from loadweave.problem import RunRequest
from loadweave.rest import UNFINISHED, Page, RunInfo, Status
from loadweave.result import Iteration
from loadweave_aggregator.errors import ConflictError, NotFoundError, QueueFullError
from loadweave_aggregator.store.blobs import from_json_array, unpack
from loadweave_aggregator.store.records import Profiles
from loadweave_aggregator.store.tables import iterations, plans, results, runs, steps

_INFO = [runs.c[name] for name in RunInfo.model_fields if name != "warnings"]


class Runs:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def submit(
        self, request: RunRequest, key: str | None, max_queue: int, network: int | None = None
    ) -> RunInfo:
        """Queue a run, on the stored network of that number. With an earlier one's key, return that one."""
        body = request.model_dump_json()
        key_hash = key and _hashed(key)
        if earlier := self._repeated(key_hash, body):
            return earlier
        if self.counts().get("queued", 0) >= max_queue:
            raise QueueFullError(f"{max_queue} runs are queued already; wait for one, or cancel one")
        id = uuid.uuid4().hex[:16]
        row = runs.insert().values(
            id=id,
            key_hash=key_hash,
            request=body,
            status="queued",
            algorithm=request.algorithm,
            horizon=request.horizon.model_dump(mode="json"),
            created_at=time.time(),
            rounds=0,
            network=network,
            label=request.label,
            preview=not request.commit,
        )
        try:
            with self._engine.begin() as connection:
                connection.execute(row)
        except IntegrityError:
            if earlier := self._repeated(key_hash, body):  # The same key came twice at once.
                return earlier
            raise
        return self.get(id)

    def _repeated(self, key_hash: str | None, body: str) -> RunInfo | None:
        if not key_hash:
            return None
        with self._engine.connect() as connection:
            row = connection.execute(select(runs).where(runs.c.key_hash == key_hash)).first()
        if row is None:
            return None
        if RunRequest.model_validate_json(row.request) != RunRequest.model_validate_json(body):
            raise ConflictError(
                f"this Idempotency-Key made run {row.id}, from another request; use a new key"
            )
        return _info(row)

    def with_key(self, key: str) -> str | None:
        """The id of the run that was submitted with a key."""
        return self._cell(runs.c.id, runs.c.key_hash == _hashed(key))

    def get(self, id: str) -> RunInfo:
        with self._engine.connect() as connection:
            row = connection.execute(select(*_INFO).where(runs.c.id == id)).first()
        if row is None:
            raise NotFoundError(f"there is no run {id!r}")
        return _info(row)

    def request(self, id: str) -> RunRequest:
        self.get(id)
        return RunRequest.model_validate_json(self._cell(runs.c.request, runs.c.id == id))

    def page(self, status: Status | None, limit: int, offset: int) -> Page[RunInfo]:
        """Newest first."""
        where = [] if status is None else [runs.c.status == status]
        query = select(*_INFO).where(*where).order_by(runs.c.number.desc()).limit(limit).offset(offset)
        with self._engine.connect() as connection:
            total = connection.scalar(select(func.count()).select_from(runs).where(*where)) or 0
            return Page(total=total, items=[_info(row) for row in connection.execute(query)])

    def counts(self) -> dict[str, int]:
        with self._engine.connect() as connection:
            rows = connection.execute(
                select(runs.c.status, func.count().label("runs")).group_by(runs.c.status)
            )
            return {row.status: row.runs for row in rows}

    def next_id(self) -> str | None:
        """The oldest unfinished run, which is the interrupted one if there is any."""
        query = select(runs.c.id).where(runs.c.status.in_(UNFINISHED)).order_by(runs.c.number).limit(1)
        with self._engine.connect() as connection:
            return connection.scalar(query)

    def cancel(self, id: str) -> RunInfo:
        can_stop = runs.c.status.in_(UNFINISHED) & runs.c.phase.is_distinct_from("committing")
        stop = runs.update().where(runs.c.id == id, can_stop)
        with self._engine.begin() as connection:
            connection.execute(stop.values(status="cancelled", phase=None, finished_at=time.time()))
        info = self.get(id)
        if info.status != "cancelled":
            state = "has ended" if info.finished else "is telling the homes their schedules"
            raise ConflictError(f"run {id} {state}, so it cannot be cancelled")
        return info

    def iterations(self, id: str, after: int = 0) -> list[Iteration]:
        self.get(id)
        later = select(iterations.c.body).where(iterations.c.run_id == id, iterations.c.round > after)
        with self._engine.connect() as connection:
            bodies = connection.scalars(later.order_by(iterations.c.round))
            return [Iteration.model_validate_json(body) for body in bodies]

    def summary(self, id: str) -> dict[str, Any]:
        """The result as JSON data, with no households."""
        return orjson.loads(self._of_result(id, results.c.summary))

    def profiles(self, id: str) -> Profiles:
        arrays = unpack(self._of_result(id, results.c.profiles))
        return Profiles(
            from_json_array(arrays["ids"]),
            arrays["net_kw"],
            arrays["discomfort"],
            arrays.get("payments"),
            arrays.get("prices"),
        )

    def latest_with(
        self, option: Literal["network", "settle"], status: Status | None, most: int
    ) -> list[str]:
        """The newest runs that have a result, and were asked for this. A request states it only then."""
        # No text in a request can look like a key, since a quotation mark in a text is escaped.
        asked = runs.c.request.contains(f'"{option}":')
        if status:
            asked &= runs.c.status == status
        query = select(runs.c.id).join(results).where(asked).order_by(runs.c.number.desc()).limit(most)
        with self._engine.connect() as connection:
            return list(connection.scalars(query))

    def latest_result_id(self) -> str | None:
        query = select(runs.c.id).join(results).order_by(runs.c.number.desc()).limit(1)
        with self._engine.connect() as connection:
            return connection.scalar(query)

    def prune(self, *, replies_before: float, runs_before: float | None) -> None:
        """Forget the replies of runs that ended before one Unix time, and whole runs before another."""
        old = select(runs.c.id).where(runs.c.finished_at < replies_before)
        in_force = select(plans.c.run_id).where(plans.c.end_at > time.time())
        with self._engine.begin() as connection:
            connection.execute(steps.delete().where(steps.c.run_id.in_(old)))
            if runs_before is not None:
                connection.execute(
                    runs.delete().where(runs.c.finished_at < runs_before, runs.c.id.not_in(in_force))
                )

    def _of_result(self, id: str, column: ColumnElement[Any]) -> Any:
        found = self._cell(column, results.c.run_id == id)
        if found is None:
            info = self.get(id)
            raise ConflictError(f"run {id} has no result: {info.error or f'it is {info.status}'}")
        return found

    def _cell(self, column: ColumnElement[Any], where: ColumnElement[bool]) -> Any:
        with self._engine.connect() as connection:
            return connection.scalar(select(column).where(where))


def _hashed(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _info(row: Row[Any]) -> RunInfo:
    return RunInfo(**{column.name: getattr(row, column.name) for column in _INFO})
