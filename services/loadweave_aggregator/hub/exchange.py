"""The bookkeeping of one request to many homes: who has answered, and who is worth waiting for."""

import time

import numpy as np

from loadweave.messages import Reason
from loadweave.model import Bools, Ints
from loadweave_aggregator.hub.screening import Screening

CORRECTION_S = 1.0
"""How long a home whose answer was refused has to send a better one."""
RETURN_S = 5.0
"""How long a client that is said to have left has to come back."""
STRAGGLERS = 0.02
"""No more than this part of the homes can be left behind in a round."""


class Exchange:
    """Arrays have an entry for each home of the run. It outlives its request, to judge late answers."""

    def __init__(self, asked: Bools, awaited: Bools, deadline_s: float) -> None:
        self.asked = asked
        self.heard = np.zeros_like(asked)
        self.deadline_s = deadline_s
        self.started = time.monotonic()
        self._awaited = awaited
        self.hurried = False
        self._wait_until = np.where(awaited, self.started + deadline_s, 0.0)
        self._times_asked = np.zeros(len(asked), dtype=np.int32)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    def restart_clock(self) -> None:
        self.started = time.monotonic()
        self.expect(np.flatnonzero(self.asked))

    def note_asked(self, indices: Ints) -> None:
        self._times_asked[indices] += 1

    def expect(self, indices: Ints) -> None:
        """Gives homes the whole deadline again, unless they were never awaited."""
        self._wait_until[indices] = np.where(self._awaited[indices], self.started + self.deadline_s, 0.0)

    def give_up(self, indices: Ints, at: float) -> None:
        self._wait_until[indices] = np.minimum(self._wait_until[indices], at)

    def hurry(self, grace_s: float) -> None:
        """Once all but a few have answered, wait for those only so much longer."""
        if self.hurried:
            return
        missing = np.flatnonzero(self._awaited & ~self.heard)
        if len(missing) <= STRAGGLERS * np.count_nonzero(self.asked):
            self.hurried = True
            self.give_up(missing, time.monotonic() + max(grace_s, 2 * self.elapsed_s))

    def waiting(self) -> bool:
        return bool((~self.heard & (self._wait_until > time.monotonic())).any())

    def hear(self, screening: Screening, indices: Ints) -> None:
        """Lets each home's first sound answer pass. One asked twice may answer twice, to no effect."""
        for reason in (Reason.WRONG_LENGTH, Reason.NOT_FINITE, Reason.BEYOND_LIMIT):
            if reason in screening.refused:
                self.give_up(indices[screening.refused[reason]], time.monotonic() + CORRECTION_S)
        repeated = self._times_asked[indices] <= 0
        if len(set(screening.answer.homes)) < len(indices):
            firsts = np.unique(indices, return_index=True)[1]
            repeated[np.setdiff1d(np.arange(len(indices)), firsts)] = True
        screening.refuse(repeated, Reason.REPEATED)
        self._times_asked[indices[screening.passed]] -= 1
        screening.passed &= ~self.heard[indices]
        self.heard[indices[screening.passed]] = True
