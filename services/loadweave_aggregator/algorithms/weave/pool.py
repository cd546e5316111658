"""Every reply so far. Any choice of one for each home is a schedule that the homes can carry out."""

import numpy as np

from loadweave.model import Floats, Ints
from loadweave.rounds import Replies


class Pool:
    """Arrays are indexed by round, home and slot."""

    def __init__(self, homes: int, slots: int, slot_hours: float) -> None:
        self.rounds = 0
        self.homes = np.arange(homes)
        self.discomfort = np.empty((0, homes))
        """As reported."""
        self.extra = np.empty((0, homes))
        """Discomfort beyond that of the home's first reply. Only this is compared: a constant cancels."""
        self.marks = np.empty((0, homes))
        """A number for each reply that tells different profiles apart."""
        self.source = np.empty((0, homes), np.int64)
        """The round in which a reply was really given: a silent home's last one is repeated."""
        self._net_kw = np.empty((8, homes, slots))
        self._slot_hours = slot_hours
        self._marker = np.log(np.arange(slots) + np.pi)

    @property
    def net_kw(self) -> Floats:
        return self._net_kw[: self.rounds]

    @property
    def variety(self) -> float:
        """The share of the first replies that differ from each other."""
        return len(np.unique(self.marks[0].round(6))) / len(self.homes)

    def add(self, replies: Replies) -> None:
        new = self.rounds
        if new == len(self._net_kw):
            earlier, self._net_kw = self._net_kw, np.empty((2 * new, *replies.net_kw.shape))
            self._net_kw[:new] = earlier
        self._net_kw[new] = replies.net_kw
        self.discomfort = np.vstack([self.discomfort, replies.discomfort])
        self.marks = np.vstack([self.marks, self._net_kw[new] @ self._marker])
        self.source = np.vstack([self.source, np.full(len(self.homes), new)])
        if new:
            silent = ~replies.answered
            for table in (self._net_kw, self.discomfort, self.marks, self.source):
                table[new, silent] = table[new - 1, silent]
        self.extra = np.vstack([self.extra, (self.discomfort[new] - self.discomfort[0]).round(6)])
        self.rounds += 1

    def bills(self, prices: Floats) -> Floats:
        """What each reply would cost its home at these prices, extra discomfort included.

        `prices` are by slot, or by home and slot.
        """
        if prices.ndim == 2:
            return self.extra + np.einsum("kit,it->ki", self.net_kw, prices * self._slot_hours)
        return self.extra + self.net_kw @ (prices * self._slot_hours)

    def chosen(self, choice: Ints) -> tuple[Floats, Floats]:
        """The net power and extra discomfort of one reply for each home, or of several rows of them."""
        return self._net_kw[choice, self.homes], self.extra[choice, self.homes]
