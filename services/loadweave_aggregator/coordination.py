"""One run from its first price to its schedule, with no clock or transport.

The same replies and confirmations, in the same order, bring a new `Coordination` to the same state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loadweave.errors import InputError
from loadweave.model import Bools, Floats, Ints
from loadweave.network import StoredNetwork
from loadweave.problem import RunRequest
from loadweave.result import Iteration, RoundValues
from loadweave.rounds import Replies, Signal
from loadweave_aggregator import algorithms
from loadweave_aggregator.algorithms.base import Setup, WarmStart
from loadweave_aggregator.alone import Alone, Extras, Payments, alone_prices
from loadweave_aggregator.network.model import NetworkModel
from loadweave_aggregator.network.report import breaches
from loadweave_aggregator.network.watch import ShadowPrices, Watch
from loadweave_aggregator.reserves import MARKET, Reserves, within

MIN_FLAT_PRICE = 0.001
ALONE_EFFORT = 96

NOTHING = "no load, since it never replied in this run"
OWN_SCHEDULE = "its own schedule at a flat price"
EARLIER_RUN = "what it confirmed in previous runs, as far as that reaches, and then {rest}"
EARLIER_COMMIT = "the schedule that it confirmed earlier in this run"


@dataclass(frozen=True)
class Ask:
    """One round's question. The rows of `signal`, and of the replies to it, are those of `homes`."""

    round: int
    homes: Ints
    signal: Signal
    flat_price: float | None
    """If set, homes add what they would do alone at this price."""
    alone_prices: Floats | None = None
    """The same for these, which are the market's."""
    compares: bool = False
    """True for a round that is no part of the algorithm, and only asks what homes would do alone."""


@dataclass(frozen=True)
class Schedule:
    """A profile for every home of the run: chosen for the planned homes, assumed for the others."""

    net_kw: Floats
    discomfort: Floats
    planned: Bools
    rounds: Ints
    """The round that holds each planned home's reply."""
    prices: Floats
    payments: Payments | None = None
    shadow_prices: ShadowPrices | None = None
    """What a network adds to the prices. It adds nothing for a home that is not planned."""

    @property
    def home_prices(self) -> Floats:
        """By slot, or with a network by home and slot."""
        return self.prices + self.shadow_prices.by_home if self.shadow_prices else self.prices


class Coordination:
    """Plans in stages. Each stage is one algorithm, working around the homes that are set aside."""

    def __init__(
        self,
        request: RunRequest,
        ids: Sequence[str],
        *,
        warm: WarmStart | None = None,
        present: Bools | None = None,
        standing_kw: Floats | None = None,
        reserves: Reserves | None = None,
    ) -> None:
        """Homes that are not `present` are set aside from the start.

        `standing_kw` is what is in force for each home, and NaN where nothing is.
        """
        self.request = request
        self.ids, self.reserves = ids, reserves or {}
        self.supply = request.supply()
        if isinstance(request.network, StoredNetwork):
            raise InputError(
                f"network: {request.network.name!r} is stored in an aggregator; give the network itself"
            )
        self.network = NetworkModel(request.network, ids, request.horizon) if request.network else None
        self.rounds = 0
        self.history: list[RoundValues] = []
        self.seconds = 0.0
        self.stopped_by = "algorithm"
        self.alone: Replies | None = None
        """The uncoordinated case, once it has been asked for."""
        self.comparison: Alone | None = None
        """Each home by itself at the market's prices, from then on too."""

        shape = (len(ids), request.horizon.slots)
        self._standing_kw = np.full(shape, np.nan) if standing_kw is None else standing_kw.copy()
        self._own = Replies(np.zeros(shape), np.zeros(len(ids)), np.zeros(len(ids), dtype=bool))
        self._committed = np.zeros(len(ids), dtype=bool)
        self._discomfort = np.zeros(len(ids))
        self._planned = np.ones(len(ids), dtype=bool) if present is None else present.copy()
        self._best: float | None = None
        self._heard = np.zeros(len(ids), dtype=bool)
        self._promised = Payments(np.zeros(len(ids)), np.zeros(len(ids)))
        self._begin_stage(warm)

    def ask(self) -> Ask | None:
        """The next round, or None when the schedule is ready to commit."""
        signal = self._next_signal()
        if signal is None:
            return self._comparing_ask()
        flat_price = self._flat_price()
        return Ask(
            self.rounds + 1,
            self._homes,
            signal,
            flat_price,
            None if flat_price is None else self._alone_prices(),
        )

    def observe(
        self,
        ask: Ask,
        replies: Replies,
        baseline: Replies | None,
        seconds: float,
        extras: Extras | None = None,
    ) -> Iteration:
        """Take a round that lasted `seconds`. At least one home must have answered, unless it `compares`."""
        if ask.alone_prices is not None:
            self.comparison = self.comparison or Alone(ask.alone_prices, len(self.ids))
            self.comparison.learn(
                ask.homes, replies if ask.signal.is_just(ask.alone_prices) else None, extras
            )
        values = (
            self.history[-1].model_copy(update={"round": ask.round})
            if ask.compares
            else self._advance(ask, replies, baseline)
        )
        self.rounds += 1
        self.seconds += seconds
        self.history.append(values)
        prices, answered = ask.signal.prices.tolist(), int(replies.answered.sum())
        return Iteration(**dict(values), prices=prices, answered=answered, seconds=seconds)

    def _advance(self, ask: Ask, replies: Replies, baseline: Replies | None) -> RoundValues:
        self._learn_own_schedules(ask, replies, baseline)
        self._heard[ask.homes] = answered = replies.answered
        if not self._stage_rounds and not answered.all():
            # An algorithm needs a first reply from each of its homes.
            self._planned[ask.homes[~answered]] = False
            self._begin_stage(self._warm)
            self._algorithm.signal()
            replies = Replies(replies.net_kw[answered], replies.discomfort[answered], answered[answered])
        progress = self._algorithm.observe(replies)
        self._stage_rounds += 1
        primal = progress.primal + self._aside_discomfort
        if progress.excess_kw == 0 and (self._best is None or primal < self._best):
            self._best = primal
        return RoundValues(
            round=ask.round,
            primal=primal,
            dual=None if progress.dual is None or not np.isfinite(progress.dual) else progress.dual,
            excess_kw=progress.excess_kw,
            best=self._best,
        )

    def schedule(self) -> Schedule:
        """The best schedule so far."""
        outcome = self._algorithm.outcome()
        net_kw, discomfort = self._assumed_kw(), self._discomfort.copy()
        rounds = np.zeros(len(self.ids), dtype=np.int64)
        chosen = self._planned[self._homes]
        homes = self._homes[chosen]
        net_kw[homes] = outcome.net_kw[chosen]
        discomfort[homes] = outcome.discomfort[chosen]
        rounds[homes] = outcome.choice[chosen] + self._rounds_before + 1
        schedule = Schedule(net_kw, discomfort, self._planned.copy(), rounds, outcome.prices)
        if self.network:
            found, by_home = outcome.shadow_prices, np.zeros(net_kw.shape)
            if found:
                by_home[homes] = found.by_home[chosen]
            schedule = replace(schedule, shadow_prices=ShadowPrices(found.by_limit if found else {}, by_home))
        return replace(schedule, payments=self._payments(schedule)) if self.request.settle else schedule

    def confirm(self, confirmed: Bools, again: Bools | None) -> None:
        """Take the answers to a commit of `schedule()`, and plan anew for the homes in `again`, if any."""
        schedule = self.schedule()
        self._standing_kw[confirmed] = schedule.net_kw[confirmed]
        self._discomfort[confirmed] = schedule.discomfort[confirmed]
        self._committed |= confirmed
        for promised, due in zip(self._promised, schedule.payments or (), strict=False):
            promised[confirmed] = due[confirmed]
        self._planned = (confirmed if again is None else again).copy()
        if again is not None:
            self._begin_stage(WarmStart(schedule.prices, schedule.net_kw))

    def assumption(self, home: int) -> str:
        """What the schedule holds for a home that is not planned."""
        if self._committed[home]:
            return EARLIER_COMMIT
        rest = OWN_SCHEDULE if self._own.answered[home] else NOTHING
        return rest if np.isnan(self._standing_kw[home]).all() else EARLIER_RUN.format(rest=rest)

    def _begin_stage(self, warm: WarmStart | None) -> None:
        aside = ~self._planned
        self._homes = np.flatnonzero(self._planned)
        self._warm = warm
        self._rounds_before, self._stage_rounds = self.rounds, 0
        self._best = None
        self._aside_discomfort = float(self._discomfort[aside].sum())
        supply = within(self.supply, self.reserves[MARKET]) if self.reserves else self.supply
        setup = Setup(
            supply=supply.around(self._assumed_kw()[aside].sum(axis=0)),
            homes=len(self._homes),
            parameters=self.request.parameters,
            max_rounds=self.request.max_rounds,
            warm=warm and WarmStart(warm.prices, warm.net_kw[self._homes]),
            network=Watch(self.network, supply, self._homes, self._assumed_kw(), self.reserves)
            if self.network
            else None,
        )
        self._algorithm = algorithms.create(self.request.algorithm, setup)

    def _next_signal(self) -> Signal | None:
        rounds, budget_s = self._stage_rounds, self.request.time_budget_s
        if rounds == self.request.max_rounds:
            self.stopped_by = "max_rounds"
            return None
        signal = self._algorithm.signal()
        if signal is not None and rounds and budget_s is not None and self.seconds >= budget_s:
            self.stopped_by = "time_budget"
            return None
        self.stopped_by = "algorithm"
        return signal

    def _comparing_ask(self) -> Ask | None:
        """One more round, for homes whose plan alone is not known, or not well enough to pay them by."""
        known, settles = self.comparison, self.request.settle
        may_go_on = self.stopped_by == "algorithm" and self.request.algorithm == "weave"
        if not settles and not (known and may_go_on):
            return None
        wanted = self._planned.copy()
        if known:
            wanted &= ~known.asked if settles else self._heard & ~known.asked & ~known.plans.answered
        prices = known.prices if known else self._alone_prices()
        signal = Signal(prices, effort=ALONE_EFFORT)
        return (
            Ask(self.rounds + 1, np.flatnonzero(wanted), signal, None, prices, True) if wanted.any() else None
        )

    def _payments(self, schedule: Schedule) -> Payments:
        """A home that is set aside keeps what it was promised for the plan that it confirmed."""
        if self.comparison is None:
            return self._promised
        # The price of a limit that cannot be kept is a penalty, and says nothing of what energy is worth.
        broken = self.supply.excess_kw(schedule.net_kw.sum(axis=0)).any() or (
            self.network and breaches(self.network, schedule.net_kw)
        )
        prices = self.comparison.prices if broken else schedule.home_prices
        due = self.comparison.payments(
            schedule.net_kw, schedule.discomfort, schedule.planned, prices, self.supply.slot_hours
        )
        return Payments(
            *(np.where(schedule.planned, *pair) for pair in zip(due, self._promised, strict=True))
        )

    def _alone_prices(self) -> Floats:
        return alone_prices(self.supply, self._own.net_kw.sum(axis=0).mean())

    def _flat_price(self) -> float | None:
        """With a square term the price level depends on the load, which only a first round can tell."""
        if self.alone is not None or (self.supply.c2.any() and not self.rounds):
            return None
        mean_kw = np.full(self.request.horizon.slots, self._own.net_kw.sum(axis=0).mean())
        return max(float(np.abs(self.supply.marginal(mean_kw)).mean()), MIN_FLAT_PRICE)

    def _learn_own_schedules(self, ask: Ask, replies: Replies, baseline: Replies | None) -> None:
        """A home's ordinary reply stands in for a baseline that it did not give."""
        wanted = ~self._own.answered[ask.homes] | (ask.flat_price is not None)
        for source in filter(None, (replies, baseline)):
            rows = source.answered & wanted
            homes = ask.homes[rows]
            self._own.net_kw[homes] = source.net_kw[rows]
            self._own.discomfort[homes] = source.discomfort[rows]
            self._own.answered[homes] = True
        self._discomfort = np.where(self._committed, self._discomfort, self._own.discomfort)
        if ask.flat_price is not None:
            self.alone = self._own

    def _assumed_kw(self) -> Floats:
        """Left alone, a home keeps to its last commit and then to its own schedule."""
        return np.where(np.isnan(self._standing_kw), self._own.net_kw, self._standing_kw)
