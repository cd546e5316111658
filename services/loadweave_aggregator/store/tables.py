"""The schema. A change needs a migration in migrations/versions, and its name in `REVISION`."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
)

REVISION = "0004"

metadata = MetaData()


def _run_id() -> Column[str]:
    return Column("run_id", Text, ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)


# Times are Unix seconds, which mean the same in every database.
runs = Table(
    "runs",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("key_hash", Text, unique=True),
    Column("status", Text, nullable=False, index=True),
    Column("phase", Text),
    Column("algorithm", Text, nullable=False),
    Column("horizon", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("homes", Integer),
    Column("rounds", Integer, nullable=False),
    Column("objective", Double),
    Column("error", Text),
    Column("request", Text, nullable=False),
    Column("network", Integer),  # The number of the stored network that it uses.
    Column("label", Text),
    Column("preview", Boolean),
    Column("recalled_at", Double),
)

# All that the homes have said in a run, in order. Replaying it restores the run.
steps = Table(
    "steps",
    metadata,
    _run_id(),
    Column("number", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("arrays", LargeBinary, nullable=False),
)

iterations = Table(
    "iterations",
    metadata,
    _run_id(),
    Column("round", Integer, primary_key=True),
    Column("body", Text, nullable=False),
)

results = Table(
    "results",
    metadata,
    _run_id(),
    Column("summary", Text, nullable=False),
    Column("profiles", LargeBinary, nullable=False),
)

# What each home has confirmed of a run.
plans = Table(
    "plans",
    metadata,
    _run_id(),
    Column("start_at", Double, nullable=False),
    Column("end_at", Double, nullable=False),
    Column("sent_at", Double, nullable=False),
    Column("in_doubt", Boolean, nullable=False),
    Column("arrays", LargeBinary, nullable=False),
)

readings = Table(
    "readings",
    metadata,
    Column("start_at", BigInteger, primary_key=True, autoincrement=False),
    Column("home", Text, primary_key=True),
    Column("net_kw", Double, nullable=False),
)

# Apart from `homes`, so that enrolling a meter again does not lift a suspension.
suspensions = Table("suspensions", metadata, Column("home", Text, primary_key=True))

meters = Table(
    "meters",
    metadata,
    Column("name", Text, primary_key=True),
    Column("password_hash", Text, nullable=False),
    Column("limit_kw", Double, nullable=False),
    Column("enrolled_at", Double, nullable=False),
)

homes = Table(
    "homes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("meter", Text, ForeignKey("meters.name", ondelete="CASCADE"), nullable=False, index=True),
)

# A schedule from the operator's file has no body here, only its progress.
schedules = Table(
    "schedules",
    metadata,
    Column("name", Text, primary_key=True),
    Column("body", Text),
    Column("fired_for", Double),
    Column("run_id", Text),
    Column("error", Text),
    Column("marks", JSON),  # Of the utility's events that its plans reflect.
)

prices = Table(
    "prices",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("start_at", Double, nullable=False),
    Column("end_at", Double, nullable=False),
    Column("body", Text, nullable=False),
)

# Every version of each. One that is replaced or deleted keeps its body while a run names it, and its row
# for good, so that no version is ever given twice.
networks = Table(
    "networks",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Column("current", Boolean, nullable=False),
    Column("stored_at", Double, nullable=False),
    Column("groups", Integer, nullable=False),
    Column("connections", Integer),
    Column("body", Text),
    UniqueConstraint("name", "version"),
)

utility = Table(
    "utility",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("source", Text, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("version", Text),
    Column("program", Text),
    Column("fetched_at", Double),
    Column("trouble", Text),
    Column("not_before", Double),
    Column("reports_sent", Integer, nullable=False),
)

utility_events = Table(
    "utility_events",
    metadata,
    Column("id", Text, primary_key=True),
    Column("body", Text, nullable=False),
    Column("seen_at", Double, nullable=False),
    Column("deleted_at", Double),
    Column("reported", JSON, nullable=False),
    Column("reports_sent", Integer, nullable=False),
    Column("report_error", Text),
)

lease = Table(
    "lease",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("holder", Text),
    Column("beat", BigInteger, nullable=False),
)

# Alembic's own table, which is no part of the models.
version = Table("alembic_version", MetaData(), Column("version_num", String(32), primary_key=True))
