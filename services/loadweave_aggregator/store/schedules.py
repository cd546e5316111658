"""Schedules, and how far each has got."""

from typing import Any, NamedTuple

from sqlalchemy import Engine, func, select

from loadweave.limits import MAX_SCHEDULES
from loadweave.recurrence import RunSchedule
from loadweave_aggregator.errors import ConflictError, NotFoundError
from loadweave_aggregator.store.database import upsert
from loadweave_aggregator.store.tables import schedules


class Entry(NamedTuple):
    schedule: RunSchedule | None = None
    """None for one from the operator's file, which only its progress is stored of."""
    fired_for: float | None = None
    """When its latest run was due."""
    run_id: str | None = None
    error: str | None = None
    marks: dict[str, float] | None = None
    """Of the utility's events that its plans reflect."""


class Schedules:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def entries(self) -> dict[str, Entry]:
        with self._engine.connect() as connection:
            return {
                name: Entry(body and RunSchedule.model_validate_json(body), *progress)
                for name, body, *progress in connection.execute(schedules.select())
            }

    def put(self, name: str, schedule: RunSchedule) -> None:
        """Replacing one keeps its progress, so that a run that it has made is not made again."""
        others = select(func.count()).where(schedules.c.name != name, schedules.c.body.is_not(None))
        with self._engine.connect() as connection:
            if (connection.scalar(others) or 0) >= MAX_SCHEDULES:
                raise ConflictError(f"there are {MAX_SCHEDULES} schedules already, which is the limit")
        self._write(name, body=schedule.model_dump_json(), error=None)

    def delete(self, name: str) -> None:
        removal = schedules.delete().where(schedules.c.name == name, schedules.c.body.is_not(None))
        with self._engine.begin() as connection:
            if not connection.execute(removal).rowcount:
                raise NotFoundError(f"there is no schedule {name!r}")

    def note_run(self, name: str, due: float, run_id: str) -> None:
        self._write(name, fired_for=due, run_id=run_id, error=None)

    def note_marks(self, name: str, marks: dict[str, float]) -> None:
        self._write(name, marks=marks)

    def note_error(self, name: str, error: str) -> None:
        self._write(name, error=error)

    def _write(self, name: str, **values: Any) -> None:
        row = upsert(self._engine)(schedules).values(name=name, **values)
        with self._engine.begin() as connection:
            connection.execute(row.on_conflict_do_update(index_elements=["name"], set_=values))
