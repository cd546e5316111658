"""The hosted homes' part in one run: requests in, the fields of their answers out."""

import logging
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from loadweave.horizon import Horizon
from loadweave.messages import MAX_REASON_LENGTH, Ask, Certify, Request, as_matrix
from loadweave.model import Floats
from loadweave.result import HouseholdPlan, PlanWarning
from loadweave.rounds import Replies, Signal
from loadweave_household.agent.circumstances import Circumstances
from loadweave_household.agent.outset import Outset
from loadweave_household.agent.schedule import alone_price
from loadweave_household.fleet import Compared, Fleet, tariffs
from loadweave_household.home import Home
from loadweave_household.household import Household
from loadweave_household.shelf import MANY, Shelf, ids_of
from loadweave_household.state import HomeState
from loadweave_household.tasks import Plan

Prepare = Callable[[Household, Horizon, Floats, HomeState | None], Home]
"""Puts a household on a horizon, from whatever is known of its state."""
Report = tuple[HouseholdPlan, list[PlanWarning]]

BOUNDS_PER_CORE = 20
"""A bound takes about a second, so they are sent in batches as they come."""
SAME_KW = 1e-9
_SIGNAL_SERIES = [name for name in Ask.series if name != "alone_prices"]

log = logging.getLogger(__name__)


class _Group:
    """A fleet, and each home's place in it."""

    def __init__(self, homes: Sequence[Home], slots: int, opted_out: Mapping[str, float]) -> None:
        self.homes, self._opted_out = homes, opted_out
        self.ids = ids_of(homes)
        self.index = {id: index for index, id in enumerate(self.ids)}
        self.fleet = Fleet(homes)
        self.fleet.opted_out = {self.index[id]: price for id, price in opted_out.items() if id in self.index}
        self.fleet.use_spare_time()
        self._latest_kw = np.zeros((len(homes), slots))

    def signal(self, ask: Ask) -> Signal:
        arrays = {
            name: np.array(values) for name in _SIGNAL_SERIES if (values := getattr(ask, name)) is not None
        }
        if ask.anchor_kw is not None:
            # The fleet solves for every home. Those that were not asked stay anchored where they are.
            indices = np.array([self.index.get(home, -1) for home in ask.homes])
            arrays["anchor_kw"] = self._latest_kw.copy()
            arrays["anchor_kw"][indices[indices >= 0]] = as_matrix(ask.anchor_kw, ask.horizon.slots)[
                indices >= 0
            ]
        return Signal(smoothing=ask.smoothing, effort=ask.effort, **arrays)

    def respond(self, ask: Ask) -> tuple[Replies, Compared]:
        signal, alone_prices = (
            self.signal(ask),
            None if ask.alone_prices is None else np.array(ask.alone_prices),
        )
        replies = self.fleet.respond(signal, ask.round)
        self._latest_kw = replies.net_kw
        return replies, self.fleet.compared(signal, ask.flat_price, alone_prices)

    def without_the_failing(self, ask: Ask) -> "_Group":
        """Tries each home alone, to find those on which the solver fails."""
        signal, sound = self.signal(ask), []
        for index, home in enumerate(self.homes):
            anchor_kw = None if signal.anchor_kw is None else signal.anchor_kw[[index]]
            try:
                Fleet([home]).respond(replace(signal, anchor_kw=anchor_kw), ask.round)
                sound.append(home)
            except Exception as error:
                _log_dropped(home.id, error)
        return _Group(sound, ask.horizon.slots, self._opted_out)


class HostedRun:
    """A home that cannot be prepared or solved is left out, and its neighbours go on."""

    def __init__(
        self,
        households: Collection[Household],
        request: Request,
        prepare: Prepare,
        outset: Outset,
        known: Circumstances | None = None,
    ) -> None:
        self.id = request.run
        self.read_at = outset.now
        self.began: dict[str, HomeState] = {}
        self.flat_price: float | None = None
        homes, outdoor_c = Shelf[Home](packs=len(households) >= MANY), np.array(request.outdoor_c)
        self._assets: set[str] = set()
        self._with_own_costs: set[str] = set()
        known, opted_out = known or Circumstances(), {}
        for household in households:
            try:
                if known.overrides.opted_out(household.id, request.horizon.start):
                    opted_out[household.id] = alone_price(household, None)
                household = known.applied(household, request.horizon)
                if state := outset.state(household):
                    self.began[household.id] = state
                homes.append(home := prepare(household, request.horizon, outdoor_c, state))
                if household.asset:
                    self._assets.add(home.id)
                if home.has_own_costs:
                    self._with_own_costs.add(home.id)
            except Exception as error:
                _log_dropped(household.id, error)
        self._group = _Group(homes, request.horizon.slots, opted_out)
        self._answered_by: dict[int, _Group] = {}
        self._fallbacks: dict[int, int] = {}

    def reply(self, ask: Ask) -> dict[str, Any]:
        """The fields of a `Reply`, for those of the homes asked that have a schedule."""
        group = self._answered_by.get(ask.round, self._group)
        if not any(home in group.index for home in ask.homes):
            return {"homes": []}
        before = group.fleet.fallbacks
        try:
            replies, compared = group.respond(ask)
        except Exception:
            log.exception("the solver failed; looking for the home at fault")
            self._group = group = group.without_the_failing(ask)
            before, (replies, compared) = 0, group.respond(ask)
        self._answered_by[ask.round] = group
        indices = np.array([group.index[home] for home in ask.homes if home in group.index], dtype=np.int64)
        indices = indices[replies.answered[indices]]
        fields: dict[str, Any] = {
            "homes": [group.ids[index] for index in indices.tolist()],
            "net_kw": replies.net_kw[indices],
            "discomfort": replies.discomfort[indices],
            "fallbacks": self._fallbacks.setdefault(ask.round, group.fleet.fallbacks - before),
        }
        self.flat_price = self.flat_price if ask.flat_price is None else ask.flat_price
        for kind, plans in compared._asdict().items():
            if plans is not None and (kind == "baseline" or plans is not compared.baseline):
                # A home's ordinary reply stands in for a plan that it could not find.
                found = plans.answered[indices]
                fields[f"{kind}_kw"] = np.where(found[:, None], plans.net_kw[indices], fields["net_kw"])
                fields[f"{kind}_discomfort"] = np.where(
                    found, plans.discomfort[indices], fields["discomfort"]
                )
        if ask.alone_prices is not None:  # An aggregator that does not send them refuses these fields.
            assets = [home in self._assets for home in fields["homes"]]
            fields.update(
                asset=assets if any(assets) else None,
                own_costs=not self._with_own_costs.isdisjoint(fields["homes"]) or None,
            )
        return fields

    def bounds(self, certify: Certify) -> Iterator[dict[str, float | str]]:
        """The homes' bounds by id, a batch at a time."""
        group, size = self._group, BOUNDS_PER_CORE * (os.cpu_count() or 1)
        if absent := [home for home in certify.homes if home not in group.index]:
            yield dict.fromkeys(absent, "its gateway cannot schedule it")
        from loadweave_household.exact.solving import bounds_in_batches

        ids, signal = (
            [home for home in certify.homes if home in group.index],
            Signal(np.array(certify.prices)),
        )
        homes, left = [group.homes[group.index[id]] for id in ids], dict.fromkeys(ids)
        sites = [home.site for home in homes]

        def starts_of(indices: list[int]) -> list[Plan]:
            return Fleet([homes[index] for index in indices]).cold_plans(signal.prices)

        try:
            for batch in bounds_in_batches(sites, tariffs(signal, sites), starts_of, size):
                for index in batch:
                    left.pop(ids[index], None)
                yield {ids[index]: _sendable(bound) for index, bound in batch.items()}
        except Exception:
            log.exception("the exact solver failed")
            yield dict.fromkeys(left, "its gateway's solver failed")

    def report(self, home: str, round: int, net_kw: list[float]) -> Report | None:
        """The plan behind a reply, if it is still held. Since a restart, that round's may be another."""
        group = self._answered_by.get(round)
        if group is None or home not in group.index:
            return None
        index = group.index[home]
        group.fleet.shrink()
        try:
            report = group.homes[index].report(group.fleet.plan(index, round))
        except Exception as error:
            _log_dropped(home, error)
            return None
        return report if same_profile(report[0].net_kw, net_kw) else None


def same_profile(one: list[float], other: list[float]) -> bool:
    return one == other or (len(one) == len(other) and np.allclose(one, other, rtol=0, atol=SAME_KW))


def _log_dropped(home: str, error: Exception) -> None:
    log.error("a home has no plan", extra={"household": home, "error": str(error)})


def _sendable(bound: float | str) -> float | str:
    if isinstance(bound, str):
        return bound[:MAX_REASON_LENGTH]
    return float(bound) if np.isfinite(bound) else "the solver found no finite bound"
