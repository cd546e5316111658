"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("key_hash", sa.Text, unique=True),
        sa.Column("status", sa.Text, nullable=False, index=True),
        sa.Column("phase", sa.Text),
        sa.Column("algorithm", sa.Text, nullable=False),
        sa.Column("horizon", sa.JSON, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("homes", sa.Integer),
        sa.Column("rounds", sa.Integer, nullable=False),
        sa.Column("objective", sa.Double),
        sa.Column("error", sa.Text),
        sa.Column("request", sa.Text, nullable=False),
    )
    _table_of_a_run(
        "steps",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("arrays", sa.LargeBinary, nullable=False),
    )
    _table_of_a_run(
        "iterations",
        sa.Column("round", sa.Integer, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    _table_of_a_run(
        "results",
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("profiles", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "meters",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("password_hash", sa.Text, nullable=False),
        sa.Column("limit_kw", sa.Double, nullable=False),
        sa.Column("enrolled_at", sa.Double, nullable=False),
    )
    op.create_table(
        "homes",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column(
            "meter", sa.Text, sa.ForeignKey("meters.name", ondelete="CASCADE"), nullable=False, index=True
        ),
    )
    op.create_table(
        "schedules",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("body", sa.Text),
        sa.Column("fired_for", sa.Double),
        sa.Column("run_id", sa.Text),
        sa.Column("error", sa.Text),
    )
    op.create_table(
        "prices",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("start_at", sa.Double, nullable=False),
        sa.Column("end_at", sa.Double, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_table(
        "lease",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("holder", sa.Text),
        sa.Column("beat", sa.BigInteger, nullable=False),
    )


def _table_of_a_run(name: str, *columns: sa.Column) -> None:
    run_id = sa.Column("run_id", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    op.create_table(name, run_id, *columns)
