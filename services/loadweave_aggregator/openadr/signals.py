"""What the utility's events mean for a horizon: a price and limits for each slot."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.limits import NO_LIMIT_KW
from loadweave.market import Limits, Market
from loadweave.model import Floats
from loadweave.resample import slot_means
from loadweave_aggregator.openadr.events import EXPORT_LIMIT, IMPORT_LIMIT, PRICE, Event
from loadweave_aggregator.openadr.targets import FLEET, audience

_FIELDS = {IMPORT_LIMIT: "max_import_kw", EXPORT_LIMIT: "max_export_kw"}
_FAR_S = 1e12  # For ever, as JSON can hold it.
_GROUP_PRICE = "a price for a group is not followed, since the market has one price"


@dataclass(frozen=True)
class Signals:
    """The events as they were last fetched."""

    events: Sequence[Event] = ()
    fleet_names: Collection[str] = ()
    gives_prices: bool = False
    """Whether the program is a source of prices, so that a slot with none is a gap."""

    def market(self, own: Market, horizon: Horizon, groups: Collection[str], *, has_prices: bool) -> Market:
        """The utility's price replaces the schedule's own, and its limits can only lower those."""
        placed, supply = self._placed(horizon, groups).get(FLEET, []), own.supply(horizon)
        edges, changes = horizon.edges(), {}
        cuts, prices = _pieces(placed, PRICE, edges)
        if self.gives_prices and not has_prices and len(gaps := np.flatnonzero(np.isnan(prices))):
            raise InputError(
                f"the utility has sent no price for {horizon.span(cuts[gaps[0]], cuts[gaps[0] + 1])}, and "
                f"the horizon is {horizon.span(edges[0], edges[-1])}; give market.c1 too, or min_hours"
            )
        if not np.isnan(prices).all():
            filled = np.where(
                np.isnan(prices), supply.c1[np.searchsorted(edges, cuts[:-1], "right") - 1], prices
            )
            changes["c1"] = slot_means(edges, cuts, lambda at: filled[np.searchsorted(cuts, at) - 1]).tolist()
        return _limits(placed, edges).lowering(own.model_copy(update=changes), horizon)

    def group_limits(self, horizon: Horizon, groups: Collection[str]) -> dict[str, Limits]:
        placed = self._placed(horizon, groups)
        found = {name: _limits(events, horizon.edges()) for name, events in placed.items() if name != FLEET}
        return {name: limits for name, limits in found.items() if limits != Limits()}

    def reasons(self, event: Event, groups: Collection[str]) -> list[str]:
        """Why it, or a part of it, does not reach a schedule with these groups."""
        places, reason = audience(event.targets, self.fleet_names, groups)
        is_group_price = PRICE in event.spans and places and FLEET not in places
        return [*event.reasons, *filter(None, [reason, _GROUP_PRICE if is_group_price else None])]

    def reaches(self, event: Event, groups: Collection[str]) -> bool:
        places = audience(event.targets, self.fleet_names, groups).places
        return bool(event.spans.keys() - {PRICE} and places) or (PRICE in event.spans and FLEET in places)

    def warnings(self, horizon: Horizon, groups: Collection[str]) -> list[str]:
        start_s, end_s = horizon.edges()[[0, -1]]
        return [
            f"the utility's event {event.id} is not followed in full: {'; '.join(reasons)}"[:1000]
            for event in self.events
            if event.intervals and event.start_s < end_s and event.end_s > start_s and not event.cancelled
            if (reasons := self.reasons(event, groups))
        ]

    def marks(self, start_s: float, end_s: float) -> dict[str, float]:
        """For each event that bears on these times: a digest of what it says, and when it ends."""
        return {
            event.digest: min(event.end_s, _FAR_S) for event in self.events if event.bears_on(start_s, end_s)
        }

    def _placed(self, horizon: Horizon, groups: Collection[str]) -> dict[str, list[Event]]:
        start_s, end_s = horizon.edges()[[0, -1]]
        placed: dict[str, list[Event]] = {}
        for event in self.events:
            if event.bears_on(start_s, end_s):
                for place in audience(event.targets, self.fleet_names, groups).places:
                    placed.setdefault(place, []).append(event)
        return placed


def _limits(events: list[Event], edges: Floats) -> Limits:
    """A limit on part of a slot holds for all of it, since a plan has one power for the slot."""
    found = {}
    for kind, name in _FIELDS.items():
        cuts, limits_kw = _pieces(events, kind, edges)
        if not np.isnan(limits_kw).all():
            lowest = np.fmin.reduceat(limits_kw, np.searchsorted(cuts, edges[:-1]))
            found[name] = np.nan_to_num(lowest, nan=NO_LIMIT_KW).tolist()
    return Limits(**found)


def _pieces(events: Iterable[Event], kind: str, edges: Floats) -> tuple[Floats, Floats]:
    """Times that include the edges, and the value between each two, or NaN.

    The highest priority counts. Among equals the lowest limit does, and the latest price.
    """
    ranked = sorted(events, key=lambda event: (-event.priority, event.seen_s, event.modified_s))
    spans = [
        (event.priority, span) for event in ranked for span in event.spans_within(kind, edges[0], edges[-1])
    ]
    cuts = np.union1d(edges, [time for _, span in spans for time in span[:2]])
    values, priorities = np.full((2, len(cuts) - 1), np.nan)
    for priority, span in spans:
        part = slice(*np.searchsorted(cuts, span[:2]))
        is_rival = (priorities[part] == priority) & (kind != PRICE)
        values[part] = np.where(is_rival, np.minimum(values[part], span.value), span.value)
        priorities[part] = priority
    return cuts, values
