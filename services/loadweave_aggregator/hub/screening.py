"""Which homes' entries in an answer are fit to use."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from loadweave.limits import MAX_MESSAGE_BYTES
from loadweave.market import LIMIT_TOLERANCE_KW
from loadweave.messages import Answer, Bound, Reason, Reply, as_matrix
from loadweave.model import Bools, Floats

MAX_MONEY = 1e12
"""Far above any home's costs, and low enough that sums of them stay finite."""

EXPLANATIONS = {
    Reason.MALFORMED: f"it is not a message of the protocol, of at most {MAX_MESSAGE_BYTES} bytes",
    Reason.NOT_YOURS: "the home is not enrolled on this client",
    Reason.WRONG_LENGTH: "a profile needs one value for each slot of the horizon",
    Reason.NOT_FINITE: "every number must be finite",
    Reason.BEYOND_LIMIT: f"power must be within the home's enrolled limit, and money within {MAX_MONEY:g}",
    Reason.REPEATED: "the home has answered this already",
    Reason.LATE: "no such request is open for the home",
}


class Screening:
    """An answer's entries as they pass the checks. Each is refused for the first fault found in it."""

    def __init__(self, answer: Answer, limits_kw: Floats) -> None:
        self.answer = answer
        self.passed: Bools = np.ones(len(answer.homes), dtype=bool)
        self.refused: dict[Reason, Bools] = {}
        self.arrays: dict[str, Floats] = {}
        """A reply's columns, once `check_values` has read them."""
        self._limits_kw = limits_kw
        self.refuse(np.isnan(limits_kw), Reason.NOT_YOURS)

    def refuse(self, faulty: Bools, reason: Reason) -> None:
        faulty = faulty & self.passed
        if np.count_nonzero(faulty):
            self.refused[reason] = faulty | self.refused.get(reason, False)
            self.passed &= ~faulty

    def check_values(self, slots: int) -> None:
        answer = self.answer
        if isinstance(answer, Bound):
            numbers = [0.0 if isinstance(bound, str) else bound for bound in answer.bounds]
            self._check_sizes(np.abs(numbers), MAX_MONEY)
        elif isinstance(answer, Reply):
            for name in ("net_kw", "baseline_kw", "alone_kw"):
                if (profiles := getattr(answer, name)) is not None:
                    self.arrays[name] = power_kw = self._matrix(profiles, slots)
                    self._check_sizes(np.abs(power_kw).max(axis=1), self._limits_kw + LIMIT_TOLERANCE_KW)
            for name in ("discomfort", "baseline_discomfort", "alone_discomfort"):
                self.arrays[name] = money = np.array(getattr(answer, name) or np.zeros(len(answer.homes)))
                self._check_sizes(np.abs(money), MAX_MONEY)

    def _matrix(self, profiles: list[list[float]], slots: int) -> Floats:
        if set(map(len, profiles)) == {slots}:
            return as_matrix(profiles, slots)
        fits = np.array([len(profile) == slots for profile in profiles])
        self.refuse(~fits, Reason.WRONG_LENGTH)
        matrix = np.zeros((len(profiles), slots))
        for position in np.flatnonzero(fits):
            matrix[position] = profiles[position]
        return matrix

    def _check_sizes(self, sizes: Floats, limit: Floats | float) -> None:
        if np.count_nonzero(sizes < limit) < len(sizes):
            self.refuse(~np.isfinite(sizes), Reason.NOT_FINITE)
            self.refuse(sizes > limit, Reason.BEYOND_LIMIT)

    def homes(self, chosen: Bools) -> list[str]:
        return list(compress(self.answer.homes, chosen.tolist()))

    def refusals(self) -> Iterator[tuple[Reason, list[str]]]:
        return ((reason, self.homes(faulty)) for reason, faulty in self.refused.items())
