"""The three things that the hub asks of homes, and what it gathers from their answers.

A row is a home's place in the list of those asked, and a position its place in one answer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from loadweave.messages import Ack, Ask, Bound, Certify, Commit, Reason, Reply, Request, encoded_once
from loadweave.model import Floats, Ints
from loadweave.rounds import Replies, Signal, is_flat
from loadweave_aggregator.alone import Extras
from loadweave_aggregator.hub.screening import Screening


@dataclass(frozen=True)
class Answers:
    """One round's outcome. Rows follow the homes asked."""

    replies: Replies
    baseline: Replies | None
    """If a flat price was given. Where a home added no baseline, its reply stands in."""
    fallbacks: int
    """In this round."""
    extras: Extras | None = None
    """If prices for being alone were given."""
    declined: Mapping[str, list[str]] = field(default_factory=dict)
    """By client, the homes for which it said that it has no schedule."""


@dataclass(frozen=True)
class Confirmations:
    confirmed: dict[str, list[str]]
    """The homes that will carry out their schedule, each with the codes of its warnings."""
    lost: list[str]
    """The homes that are there, but no longer hold that plan. They can be asked again."""
    silent: list[str]


class Question:
    request: type[Request]

    def __init__(self, homes: Sequence[str], **fields: Any) -> None:
        self.homes = homes
        self._columns = {name: fields.pop(name) for name in self.request.columns if fields[name] is not None}
        self._common = encoded_once(fields)

    def payloads(self, rows: Ints, about_the_run: Mapping[str, Any]) -> list[bytes]:
        """The request for one client's homes."""
        homes = [self.homes[row] for row in rows.tolist()]
        return self.request.pack(homes=homes, **about_the_run, **self._fields(rows))

    def _fields(self, rows: Ints) -> dict[str, Any]:
        return self._common | {name: column[rows] for name, column in self._columns.items()}

    def check(self, screening: Screening, rows: Ints) -> None:
        """Refuses entries that answer an earlier question of the same kind."""

    def keep(self, client: str, screening: Screening, rows: Ints) -> None:
        """Takes the entries that passed, which belong in `rows`."""
        raise NotImplementedError


class RoundQuestion(Question):
    request = Ask

    def __init__(
        self,
        homes: Sequence[str],
        round: int,
        signal: Signal,
        flat_price: float | None,
        alone_prices: Floats | None = None,
        slot_hours: float = 1.0,
    ) -> None:
        shared = vars(signal.shared(slot_hours))
        super().__init__(homes, round=round, flat_price=flat_price, alone_prices=alone_prices, **shared)
        self._signal = signal
        count, slots = len(homes), len(signal.prices)
        self._replies = Replies(np.zeros((count, slots)), np.zeros(count), np.zeros(count, dtype=bool))
        self._baseline = None
        if flat_price is not None:
            self._baseline = Replies(np.zeros((count, slots)), np.zeros(count), self._replies.answered)
        self._extras, self._alone_is_flat = None, is_flat(alone_prices, flat_price)
        if alone_prices is not None:
            alone = Replies(np.zeros((count, slots)), np.zeros(count), np.zeros(count, dtype=bool))
            self._extras = Extras(alone, np.zeros(count, dtype=bool), False)
        self._declined: dict[str, list[str]] = {}
        self._fallbacks: dict[str, int] = {}

    def _fields(self, rows: Ints) -> dict[str, Any]:
        """A home that is asked by itself is simply sent its own price."""
        fields, signal = super()._fields(rows), self._signal
        if len(rows) == 1 and signal.own_prices is not None and signal.anchor_kw is not None:
            fields |= {
                "prices": signal.prices + signal.own_prices[rows[0]],
                "anchor_kw": signal.anchor_kw[rows],
            }
        return fields

    def keep(self, client: str, screening: Screening, rows: Ints) -> None:
        if not isinstance(screening.answer, Reply):
            self._declined.setdefault(client, []).extend(screening.homes(screening.passed))
            return
        arrays = screening.arrays
        plan = arrays["net_kw"], arrays["discomfort"]
        alone = (arrays["baseline_kw"], arrays["baseline_discomfort"]) if "baseline_kw" in arrays else plan
        for replies, (net_kw, discomfort) in ((self._replies, plan), (self._baseline, alone)):
            if replies is not None:
                replies.net_kw[rows] = net_kw[screening.passed]
                replies.discomfort[rows] = discomfort[screening.passed]
        self._replies.answered[rows] = True
        if screening.answer.fallbacks:
            self._fallbacks[client] = screening.answer.fallbacks
        if self._extras:
            self._keep_extras(self._extras, screening.answer, screening, rows)

    def _keep_extras(self, extras: Extras, reply: Reply, screening: Screening, rows: Ints) -> None:
        kind = "baseline" if self._alone_is_flat and "alone_kw" not in screening.arrays else "alone"
        if f"{kind}_kw" in screening.arrays:
            extras.alone.net_kw[rows] = screening.arrays[f"{kind}_kw"][screening.passed]
            extras.alone.discomfort[rows] = screening.arrays[f"{kind}_discomfort"][screening.passed]
            extras.alone.answered[rows] = True
        if reply.asset:
            extras.assets[rows] = np.array(reply.asset)[screening.passed]
        if reply.own_costs:
            self._extras = replace(extras, own_costs=True)

    def outcome(self) -> Answers:
        return Answers(
            self._replies, self._baseline, sum(self._fallbacks.values()), self._extras, self._declined
        )


class BoundQuestion(Question):
    request = Certify

    def __init__(self, homes: Sequence[str], prices: Floats) -> None:
        """`prices` are by slot, or by home and slot if each client's homes have the same."""
        super().__init__(homes)
        self._prices = np.broadcast_to(prices, (len(homes), prices.shape[-1]))
        self.bounds: list[float | str] = ["it did not answer in time"] * len(homes)

    def _fields(self, rows: Ints) -> dict[str, Any]:
        return {"prices": self._prices[rows[0]]}

    def keep(self, client: str, screening: Screening, rows: Ints) -> None:
        assert isinstance(screening.answer, Bound)
        for row, position in zip(rows, np.flatnonzero(screening.passed), strict=True):
            self.bounds[row] = screening.answer.bounds[position]


class CommitQuestion(Question):
    request = Commit

    def __init__(
        self, homes: Sequence[str], rounds: Ints, net_kw: Floats, payments: Floats | None = None
    ) -> None:
        super().__init__(homes, rounds=rounds, net_kw=net_kw, payments=payments)
        self._codes: dict[str, list[str] | None] = {}

    def check(self, screening: Screening, rows: Ints) -> None:
        assert isinstance(screening.answer, Ack)
        screening.refuse(self._columns["rounds"][rows] != screening.answer.rounds, Reason.LATE)

    def keep(self, client: str, screening: Screening, rows: Ints) -> None:
        ack = screening.answer
        assert isinstance(ack, Ack)
        for position in np.flatnonzero(screening.passed).tolist():
            codes = ack.warnings[position] if ack.warnings else []
            self._codes[ack.homes[position]] = codes if ack.confirmed[position] else None

    def outcome(self) -> Confirmations:
        return Confirmations(
            confirmed={home: codes for home in self.homes if (codes := self._codes.get(home)) is not None},
            lost=[home for home in self.homes if self._codes.get(home, []) is None],
            silent=[home for home in self.homes if home not in self._codes],
        )
