"""What the homes' grid meters measured: a mean power for each five minutes."""

import time
from collections.abc import Iterable, Sequence

import numpy as np
from sqlalchemy import Engine, select

from loadweave.horizon import Horizon
from loadweave.messages import METERED_STEP_S, Metered
from loadweave.model import Floats
from loadweave_aggregator.store.database import upsert
from loadweave_aggregator.store.tables import readings

LEAST_COVER = 0.5
"""A slot has a reading if this much of it was measured."""
CLOCK_SKEW_S = 120


class Readings:
    def __init__(self, engine: Engine, keep_s: float) -> None:
        self._engine, self._keep_s = engine, keep_s

    def add(self, messages: Iterable[Metered]) -> None:
        """A value replaces an earlier one for the same time. Those too old, or yet to come, are left out."""
        now, found = time.time(), {}
        for message in messages:
            first = round(message.start.timestamp())
            for home, values in zip(message.homes, message.net_kw, strict=True):
                for number, kw in enumerate(values):
                    at = first + number * METERED_STEP_S
                    if kw is not None and now - self._keep_s <= at <= now + CLOCK_SKEW_S:
                        found[home, at] = kw
        if found:
            insert = upsert(self._engine)(readings)
            replacing = insert.on_conflict_do_update(
                index_elements=["start_at", "home"], set_={"net_kw": insert.excluded.net_kw}
            )
            with self._engine.begin() as connection:
                connection.execute(
                    replacing,
                    [{"home": home, "start_at": at, "net_kw": kw} for (home, at), kw in found.items()],
                )

    def per_slot(self, ids: Sequence[str], horizon: Horizon) -> Floats:
        """By home and slot, the mean of what was measured. NaN where that is too little."""
        edges, row_of = horizon.edges(), {id: row for row, id in enumerate(ids)}
        query = select(readings.c.home, readings.c.start_at, readings.c.net_kw).where(
            readings.c.start_at > int(edges[0]) - METERED_STEP_S, readings.c.start_at < int(edges[-1])
        )
        kw_s, seconds = np.zeros((2, len(ids), horizon.slots))
        with self._engine.connect() as connection:
            rows = connection.execute(query.where(readings.c.home == ids[0]) if len(ids) == 1 else query)
            for part in rows.partitions(100_000):
                known = [(row_of[home], at, kw) for home, at, kw in part if home in row_of]
                homes, starts, net_kw = np.array(known).reshape(-1, 3).T
                first = np.searchsorted(edges, starts, "right") - 1
                for slots in (
                    first,
                    first + 1,
                ):  # No slot is shorter than a reading, so one spans two at most.
                    inside = slots.clip(0, horizon.slots - 1)
                    span_s = np.minimum(starts + METERED_STEP_S, edges[inside + 1]) - np.maximum(
                        starts, edges[inside]
                    )
                    span_s = span_s.clip(0) * (slots == inside)
                    np.add.at(seconds, (homes.astype(int), inside), span_s)
                    np.add.at(kw_s, (homes.astype(int), inside), span_s * net_kw)
        return np.where(seconds >= LEAST_COVER * np.diff(edges), kw_s / np.maximum(seconds, 1), np.nan)

    def prune(self) -> None:
        with self._engine.begin() as connection:
            connection.execute(readings.delete().where(readings.c.start_at < int(time.time() - self._keep_s)))
