"""Stored networks, and the one that each run uses."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("runs", sa.Column("network", sa.Integer))
    op.create_table(
        "networks",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("current", sa.Boolean, nullable=False),
        sa.Column("stored_at", sa.Double, nullable=False),
        sa.Column("groups", sa.Integer, nullable=False),
        sa.Column("connections", sa.Integer),
        sa.Column("body", sa.Text),
        sa.UniqueConstraint("name", "version"),
    )
