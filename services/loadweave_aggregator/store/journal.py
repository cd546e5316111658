"""What the driver of a run writes. Every write is fenced by the lease, and refused once the run has ended."""

import time
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Engine, Executable, func, select

from loadweave.rest import UNFINISHED, Phase
from loadweave.result import Iteration, Result
from loadweave_aggregator.store.blobs import Arrays, json_array, pack, unpack
from loadweave_aggregator.store.lease import Lease
from loadweave_aggregator.store.records import Profiles
from loadweave_aggregator.store.tables import iterations, results, runs, steps


class RunEndedError(Exception):
    """The run was cancelled under its driver."""


class Journal:
    def __init__(self, engine: Engine, lease: Lease, run_id: str) -> None:
        self.run_id = run_id
        self._engine = engine
        self._lease = lease
        self._steps = 0

    def replay(self) -> Iterator[tuple[str, Arrays]]:
        """Each stored step's kind and arrays, one at a time. New steps follow the last one read."""
        while True:
            query = select(steps).where(steps.c.run_id == self.run_id, steps.c.number == self._steps)
            with self._engine.connect() as connection:
                row = connection.execute(query).first()
            if row is None:
                return
            self._steps += 1
            yield row.kind, unpack(row.arrays)

    def enter(self, phase: Phase, **fields: Any) -> None:
        started_at = func.coalesce(runs.c.started_at, time.time())
        self._write(status="running", phase=phase, started_at=started_at, **fields)

    def append(self, kind: str, arrays: Arrays, iteration: Iteration | None = None) -> None:
        step = steps.insert().values(run_id=self.run_id, number=self._steps, kind=kind, arrays=pack(arrays))
        if iteration is None:
            self._write(step, status="running")
        else:
            body = iteration.model_dump_json()
            history = iterations.insert().values(run_id=self.run_id, round=iteration.round, body=body)
            self._write(step, history, rounds=iteration.round, objective=iteration.best, phase="solving")
        self._steps += 1

    def finish(self, result: Result, profiles: Profiles, error: str | None) -> None:
        arrays: Arrays = {
            "ids": json_array(profiles.ids),
            "net_kw": profiles.net_kw,
            "discomfort": profiles.discomfort,
            **({} if profiles.payments is None else {"payments": profiles.payments}),
            **({} if profiles.prices is None else {"prices": profiles.prices}),
        }
        row = results.insert().values(
            run_id=self.run_id, summary=result.model_dump_json(), profiles=pack(arrays)
        )
        self._end(row, error=error, objective=result.objective)

    def fail(self, error: str) -> None:
        self._end(error=error)

    def _end(self, *statements: Executable, error: str | None, **fields: Any) -> None:
        status = "completed" if error is None else "failed"
        # Postgres cannot store a NUL, and a message may quote what a meter sent.
        error = error and error.replace("\0", "")
        self._write(*statements, status=status, error=error, phase=None, finished_at=time.time(), **fields)

    def _write(self, *statements: Executable, **fields: Any) -> None:
        live = runs.update().where(runs.c.id == self.run_id, runs.c.status.in_(UNFINISHED))
        with self._lease.fenced() as connection:
            if connection.execute(live.values(**fields)).rowcount != 1:
                raise RunEndedError
            for statement in statements:
                connection.execute(statement)
