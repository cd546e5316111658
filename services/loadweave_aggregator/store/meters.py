"""The enrolled meters, and the homes that each answers for."""

import time
from collections import defaultdict

from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.exc import IntegrityError

from loadweave.limits import MAX_HOMES
from loadweave.rest import Credentials, MeterInfo, NewMeter, Page
from loadweave_aggregator.broker import access
from loadweave_aggregator.errors import ConflictError, NotFoundError
from loadweave_aggregator.store.database import upsert
from loadweave_aggregator.store.tables import homes, meters, suspensions


class Meters:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def enrol(self, meter: NewMeter, *, replace: bool) -> Credentials:
        password = meter.password or access.new_password()
        ids = list(dict.fromkeys(meter.homes or [meter.name]))
        try:
            with self._engine.begin() as connection:
                removal = meters.delete().where(meters.c.name == meter.name)
                old_hash = connection.scalar(removal.returning(meters.c.password_hash))
                if old_hash and not replace:
                    raise ConflictError(f"the meter {meter.name!r} is enrolled already; revoke or replace it")
                _check_room(connection, ids)
                # A new hash would make the broker cut the meter off.
                unchanged = old_hash and access.password_matches(password, old_hash)
                row = meters.insert().values(
                    name=meter.name,
                    password_hash=old_hash if unchanged else access.hash_password(password),
                    limit_kw=meter.limit_kw,
                    enrolled_at=time.time(),
                )
                connection.execute(row)
                connection.execute(homes.insert(), [{"id": id, "meter": meter.name} for id in ids])
        except IntegrityError:
            raise ConflictError(
                f"another request has just enrolled {meter.name!r} or one of its homes"
            ) from None
        return Credentials(username=meter.name, password=password)

    def revoke(self, name: str) -> None:
        with self._engine.begin() as connection:
            if "\0" in name or not connection.execute(meters.delete().where(meters.c.name == name)).rowcount:
                raise NotFoundError(f"there is no meter {name!r}")

    def suspend(self, home: str) -> None:
        with self._engine.begin() as connection:
            if "\0" in home or not connection.scalar(select(homes.c.id).where(homes.c.id == home)):
                raise NotFoundError(f"the home {home!r} is not enrolled")
            connection.execute(upsert(self._engine)(suspensions).values(home=home).on_conflict_do_nothing())

    def resume(self, home: str) -> None:
        removal = suspensions.delete().where(suspensions.c.home == home)
        with self._engine.begin() as connection:
            if "\0" in home or not connection.execute(removal).rowcount:
                raise NotFoundError(f"the home {home!r} is not suspended")

    def suspended(self) -> list[str]:
        with self._engine.connect() as connection:
            return sorted(connection.scalars(select(suspensions.c.home)))

    def page(self, limit: int, offset: int, search: str = "") -> Page[MeterInfo]:
        named = meters.c.name.icontains(search, autoescape=True)
        count = select(func.count()).where(homes.c.meter == meters.c.name).scalar_subquery().label("homes")
        query = select(meters.c.name, meters.c.limit_kw, meters.c.enrolled_at, count).order_by(meters.c.name)
        with self._engine.connect() as connection:
            total = connection.scalar(select(func.count()).select_from(meters).where(named)) or 0
            rows = connection.execute(query.where(named).limit(limit).offset(offset))
            return Page(total=total, items=[MeterInfo(**row._asdict()) for row in rows])

    def edition(self) -> tuple[float, ...]:
        """Differs after any change, and is cheap enough to poll."""
        with self._engine.connect() as connection:
            return tuple(connection.execute(select(func.count(), func.sum(meters.c.enrolled_at))).one())

    def enrolment(self) -> dict[str, dict[str, float]]:
        """Each meter's homes, and their limits in kW."""
        limits_kw: dict[str, dict[str, float]] = defaultdict(dict)
        query = select(meters.c.name, homes.c.id, meters.c.limit_kw).join(homes)
        with self._engine.connect() as connection:
            for name, id, limit_kw in connection.execute(query):
                limits_kw[name][id] = limit_kw
        return dict(limits_kw)

    def password_hashes(self) -> dict[str, str]:
        with self._engine.connect() as connection:
            return {row.name: row.password_hash for row in connection.execute(meters.select())}


def _check_room(connection: Connection, ids: list[str]) -> None:
    if (connection.scalar(select(func.count()).select_from(homes)) or 0) + len(ids) > MAX_HOMES:
        raise ConflictError(f"that would enrol more than {MAX_HOMES} homes, which is the limit")
    for first in range(0, len(ids), 10_000):  # A statement takes a limited number of parameters.
        taken = connection.execute(homes.select().where(homes.c.id.in_(ids[first : first + 10_000]))).first()
        if taken:
            raise ConflictError(f"household {taken.id!r} is enrolled on the meter {taken.meter!r} already")
