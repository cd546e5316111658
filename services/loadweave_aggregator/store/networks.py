"""Networks by name and version. A version never changes, so a run can be replayed on the one that it used."""

import time
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Engine, Row, func, select
from sqlalchemy.exc import IntegrityError

from loadweave.limits import MAX_NETWORKS
from loadweave.network import Network, StoredNetwork
from loadweave.rest import NetworkInfo, Page
from loadweave_aggregator.errors import ConflictError, NotFoundError
from loadweave_aggregator.store.tables import networks, runs

_INFO = [networks.c[name] for name in NetworkInfo.model_fields]
_GRACE_S = 3600
"""A run may be submitted just as its network is replaced."""


class Version(NamedTuple):
    number: int
    info: NetworkInfo
    network: Network


class Networks:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def put(self, name: str, network: Network) -> NetworkInfo:
        """The same network again keeps its version."""
        body, named = network.model_dump_json(), networks.c.name == name
        try:
            with self._engine.begin() as connection:
                if same := connection.execute(
                    select(*_INFO).where(named, networks.c.current, networks.c.body == body)
                ).first():
                    return _info(same)
                connection.execute(networks.update().where(named).values(current=False))
                if (connection.scalar(select(func.count()).where(networks.c.current)) or 0) >= MAX_NETWORKS:
                    raise ConflictError(f"there are {MAX_NETWORKS} networks already, which is the limit")
                fields = {
                    "name": name,
                    "version": (connection.scalar(select(func.max(networks.c.version)).where(named)) or 0)
                    + 1,
                    "stored_at": time.time(),
                    "groups": len(network.groups),
                    "connections": len(network.grid.connections) if network.grid else None,
                }
                connection.execute(networks.insert().values(**fields, current=True, body=body))
                earlier = networks.update().where(named, networks.c.version != fields["version"])
                connection.execute(earlier.values(current=False))  # One may have come in meanwhile.
        except IntegrityError:
            raise ConflictError(f"the network {name!r} was stored twice at once; send it again") from None
        return NetworkInfo.model_validate(fields)

    def get(self, wanted: StoredNetwork) -> Version:
        which = networks.c.version == wanted.version if wanted.version else networks.c.current
        if found := self._find((networks.c.name == wanted.name) & which):
            return found
        version = f" in version {wanted.version}" if wanted.version else ""
        raise NotFoundError(f"there is no network {wanted.name!r}{version}")

    def of_run(self, run_id: str) -> Version | None:
        return self._find(
            networks.c.number == select(runs.c.network).where(runs.c.id == run_id).scalar_subquery()
        )

    def page(self) -> Page[NetworkInfo]:
        with self._engine.connect() as connection:
            rows = connection.execute(select(*_INFO).where(networks.c.current).order_by(networks.c.name))
            items = [_info(row) for row in rows]
        return Page(total=len(items), items=items)

    def delete(self, name: str) -> None:
        removal = networks.update().where(networks.c.name == name, networks.c.current).values(current=False)
        with self._engine.begin() as connection:
            if not connection.execute(removal).rowcount:
                raise NotFoundError(f"there is no network {name!r}")

    def prune(self) -> None:
        """Forget what old versions held, once no run uses them."""
        later = networks.alias()
        just_replaced = select(later.c.name).where(later.c.stored_at > time.time() - _GRACE_S)
        used = select(runs.c.network).where(runs.c.network.is_not(None))
        unused = ~networks.c.current & networks.c.number.not_in(used) & networks.c.name.not_in(just_replaced)
        with self._engine.begin() as connection:
            connection.execute(
                networks.update().where(unused, networks.c.body.is_not(None)).values(body=None)
            )

    def _find(self, where: ColumnElement[bool]) -> Version | None:
        with self._engine.connect() as connection:
            row = connection.execute(select(networks).where(where, networks.c.body.is_not(None))).first()
        return Version(row.number, _info(row), Network.model_validate_json(row.body)) if row else None


def _info(row: Row[Any]) -> NetworkInfo:
    return NetworkInfo(**{name: getattr(row, name) for name in NetworkInfo.model_fields})
