"""The utility's events, and which of them each schedule has planned for."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("schedules", sa.Column("marks", sa.JSON))
    op.create_table(
        "utility",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("version", sa.Text),
        sa.Column("program", sa.Text),
        sa.Column("fetched_at", sa.Double),
        sa.Column("trouble", sa.Text),
        sa.Column("not_before", sa.Double),
        sa.Column("reports_sent", sa.Integer, nullable=False),
    )
    op.create_table(
        "utility_events",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("seen_at", sa.Double, nullable=False),
        sa.Column("deleted_at", sa.Double),
        sa.Column("reported", sa.JSON, nullable=False),
        sa.Column("reports_sent", sa.Integer, nullable=False),
        sa.Column("report_error", sa.Text),
    )
