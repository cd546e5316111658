"""Opens the database and brings its schema up to date."""

import shutil
import sqlite3
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, create_engine, event, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, InterfaceError, OperationalError

from loadweave.errors import InputError, LoadweaveError
from loadweave_aggregator.store import tables

Unavailable = (OperationalError, InterfaceError)
"""What a database raises while it is down, restarting or locked."""

DISK_FULL = "the database's disk is full"
_SCHEMA_LOCK = 0x4C57
_LEAST_FREE_BYTES = 1 << 20


def connect(url: str) -> Engine:
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        raise InputError(
            "the database URL is malformed; sqlite:///FILE or postgresql://HOST/NAME would do"
        ) from None
    if address.get_backend_name() == "sqlite":
        if address.database in (None, "", ":memory:"):
            raise InputError("a database in memory would lose accepted runs; sqlite:///FILE would do")
        engine = create_engine(address, connect_args={"timeout": 30})
        event.listen(engine, "connect", _set_up_sqlite)
        return engine
    if address.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f"the database is {address.get_backend_name()}; sqlite or postgresql would do")
    # The URL's own come last, and so win.
    options = " ".join(
        ["-c idle_in_transaction_session_timeout=30s", *address.normalized_query.get("options", ())]
    )
    try:
        return create_engine(
            address.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            # A frozen aggregator must not keep its row locks from the one that takes over.
            connect_args={"connect_timeout": address.query.get("connect_timeout", 5), "options": options},
        )
    except ImportError:
        raise LoadweaveError("Postgres needs its driver: pip install 'loadweave[postgres]'") from None


def _set_up_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # With a write-ahead log the API reads while a round is written.
    connection.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA foreign_keys=ON")


def ensure_schema(engine: Engine) -> None:
    """Alembic is slow to import, so it runs only when there is an older schema to upgrade."""
    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.execute(text("BEGIN IMMEDIATE"))
        else:
            connection.execute(text(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})"))
        if not inspect(connection).has_table(tables.version.name):
            tables.metadata.create_all(connection)
            tables.version.create(connection)
            connection.execute(tables.version.insert().values(version_num=tables.REVISION))
        elif connection.scalar(tables.version.select()) != tables.REVISION:
            migrate(connection)


def migrate(connection: Connection, revision: str = "head") -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise LoadweaveError(f"the database is from a newer Loadweave; upgrade this one ({error})") from None


def upsert(engine: Engine) -> Any:
    """The dialect's `insert`, which has `on_conflict_do_update`."""
    return import_module(f"sqlalchemy.dialects.{engine.dialect.name}").insert


def is_full(engine: Engine) -> bool:
    """Whether SQLite's disk has no room for a run. Small writes go on fitting into its log."""
    if engine.dialect.name != "sqlite":
        return False
    return shutil.disk_usage(Path(engine.url.database or "").absolute().parent).free < _LEAST_FREE_BYTES


def trouble(error: Exception) -> str:
    """For one of `Unavailable`."""
    full = any(words in brief(error) for words in ("disk is full", "DiskFull", "No space left"))
    return DISK_FULL if full else "the database is out of reach"


def brief(error: Exception) -> str:
    """SQLAlchemy's messages go on to quote the statement and its values."""
    return f"{type(error).__name__}: {error}".splitlines()[0]
