"""What is kept of a run's homes. This module imports no database."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loadweave.horizon import Horizon
from loadweave.model import Bools, Floats, Ints


@dataclass(frozen=True)
class Profiles:
    """The households of a result. Rows follow `ids`."""

    ids: list[str]
    net_kw: Floats
    discomfort: Floats
    payments: Floats | None = None
    prices: Floats | None = None
    """Each home's own, in a network."""

    def household(self, row: int) -> dict[str, Any]:
        """The fields of a `HouseholdPlan` that the aggregator has."""
        columns = {
            "net_kw": self.net_kw,
            "discomfort": self.discomfort,
            "payment": self.payments,
            "prices": self.prices,
        }
        return {"id": self.ids[row]} | {name: each[row] for name, each in columns.items() if each is not None}


@dataclass
class Entry:
    """One run's plan. Arrays have a row for each home of that run."""

    run: str
    horizon: Horizon
    ids: list[str]
    net_kw: Floats
    held: Bools
    """Whether the home's last word was that it holds its row of `net_kw`."""
    unsure: Bools
    """Whether that may have changed since: a commit got no answer, or a later plan was recalled."""
    sent_kw: Floats
    """The last commit, in case its confirmation comes late."""
    sent_round: Ints
    recalled: bool = False

    @classmethod
    def empty(cls, run: str, horizon: Horizon, ids: Sequence[str]) -> "Entry":
        net_kw, flags = np.zeros((2, len(ids), horizon.slots)), np.zeros((2, len(ids)), dtype=bool)
        return cls(run, horizon, list(ids), net_kw[0], flags[0], flags[1], net_kw[1], np.full(len(ids), -1))

    @property
    def in_doubt(self) -> Bools:
        """The homes that have yet to say what they do about this run."""
        return self.unsure | (self.held & self.recalled)

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {id: row for row, id in enumerate(self.ids)}

    def homes(self, chosen: Bools) -> list[str]:
        return [self.ids[row] for row in np.flatnonzero(chosen).tolist()]

    def as_sent(self) -> "Entry":
        """Without the homes' own amendments."""
        confirmed = (self.sent_round >= 0) & ~self.unsure
        return replace(self, net_kw=np.where(confirmed[:, None], self.sent_kw, self.net_kw))

    def send(self, rows: Ints, rounds: Ints, net_kw: Floats) -> None:
        self.sent_kw[rows], self.sent_round[rows], self.unsure[rows] = net_kw, rounds, True

    def confirm(self, rows: Ints | Bools) -> None:
        self.net_kw[rows], self.held[rows], self.unsure[rows] = self.sent_kw[rows], True, False
