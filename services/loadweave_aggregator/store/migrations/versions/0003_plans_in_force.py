"""What homes have confirmed and measured, suspended homes, and runs' labels.

The homes of a run that has a result confirmed its profiles, but for those that it names as unconfirmed.
"""

import io
import json
from datetime import datetime

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

NEWEST_RUNS = 200
"""Older ones are entered only if their horizon reaches past the end of the last run."""


def upgrade() -> None:
    op.add_column("runs", sa.Column("label", sa.Text))
    op.add_column("runs", sa.Column("preview", sa.Boolean))
    op.add_column("runs", sa.Column("recalled_at", sa.Double))
    plans = op.create_table(
        "plans",
        sa.Column("run_id", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("start_at", sa.Double, nullable=False),
        sa.Column("end_at", sa.Double, nullable=False),
        sa.Column("sent_at", sa.Double, nullable=False),
        sa.Column("in_doubt", sa.Boolean, nullable=False),
        sa.Column("arrays", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "readings",
        sa.Column("start_at", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("home", sa.Text, primary_key=True),
        sa.Column("net_kw", sa.Double, nullable=False),
    )
    op.create_table("suspensions", sa.Column("home", sa.Text, primary_key=True))
    _enter_earlier_runs(plans)


def _enter_earlier_runs(plans: sa.Table) -> None:
    connection = op.get_bind()
    query = "SELECT id, horizon, finished_at FROM runs JOIN results ON run_id = id ORDER BY number DESC"
    runs = connection.execute(sa.text(query).columns(horizon=sa.JSON)).all()
    for age, (id, horizon, finished_at) in enumerate(runs):
        start_at = datetime.fromisoformat(horizon["start"]).timestamp()
        end_at = start_at + 60 * horizon["slot_minutes"] * horizon["slots"]
        if age >= NEWEST_RUNS and end_at < runs[0].finished_at:
            continue
        result = sa.text("SELECT summary, profiles FROM results WHERE run_id = :id")
        summary, profiles = connection.execute(result, {"id": id}).one()
        stored = np.load(io.BytesIO(profiles))
        unconfirmed = {each["household"] for each in json.loads(summary)["unconfirmed"]}
        held = np.array([home not in unconfirmed for home in json.loads(stored["ids"].tobytes())])
        arrays = io.BytesIO()
        np.savez(
            arrays,
            ids=stored["ids"],
            net_kw=stored["net_kw"],
            held=held,
            unsure=np.zeros_like(held),
            sent_kw=stored["net_kw"][:0],
            sent_round=np.full(len(held), -1),
        )
        times = {"start_at": start_at, "end_at": end_at, "sent_at": finished_at}
        connection.execute(
            plans.insert().values(run_id=id, **times, in_doubt=False, arrays=arrays.getvalue())
        )
