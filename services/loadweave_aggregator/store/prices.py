"""Prices that were pushed to the API, for scheduled runs."""

import numpy as np
from sqlalchemy import Engine, func, select

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.resample import slot_means
from loadweave.rest import Page, Prices
from loadweave_aggregator.store.tables import prices


class PriceBook:
    """Where two pushes overlap, the later counts."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def push(self, pushed: Prices) -> None:
        start_s, end_s = pushed.edges()[[0, -1]].tolist()
        with self._engine.begin() as connection:
            connection.execute(prices.delete().where(prices.c.start_at >= start_s, prices.c.end_at <= end_s))
            connection.execute(
                prices.insert().values(start_at=start_s, end_at=end_s, body=pushed.model_dump_json())
            )

    def page(self, limit: int, offset: int) -> Page[Prices]:
        """Newest first."""
        query = select(prices.c.body).order_by(prices.c.number.desc()).limit(limit).offset(offset)
        with self._engine.connect() as connection:
            total = connection.scalar(select(func.count()).select_from(prices)) or 0
            return Page(total=total, items=list(map(Prices.model_validate_json, connection.scalars(query))))

    def per_slot(self, horizon: Horizon) -> Floats:
        """Raises InputError, naming the first gap, unless the whole horizon has prices."""
        edges = horizon.edges()
        overlap = (prices.c.start_at < float(edges[-1])) & (prices.c.end_at > float(edges[0]))
        with self._engine.connect() as connection:
            bodies = connection.scalars(select(prices.c.body).where(overlap).order_by(prices.c.number))
            pushes = list(map(Prices.model_validate_json, bodies))

        def value_at(times: Floats) -> Floats:
            values = np.full(len(times), np.nan)
            for pushed in pushes:
                steps = np.searchsorted(pushed.edges(), times, "right") - 1
                inside = (steps >= 0) & (steps < len(pushed.values))
                values[inside] = np.array(pushed.values)[steps[inside]]
            return values

        means = slot_means(edges, np.concatenate([edges, *(pushed.edges() for pushed in pushes)]), value_at)
        if (missing := np.isnan(means)).any():
            first = int(missing.argmax())
            stop = first + int(np.append(missing[first:], False).argmin())
            raise InputError(
                f"no prices were pushed for {horizon.span(edges[first], edges[stop])}, and the horizon is "
                f"{horizon.span(edges[0], edges[-1])}; send them to POST /v1/prices, or lower min_hours"
            )
        return means

    def prune(self, before: float) -> None:
        with self._engine.begin() as connection:
            connection.execute(prices.delete().where(prices.c.end_at < before))
