"""A run's state as a list of steps. Live or replayed after a crash, a step takes effect by the same code."""

from collections.abc import Sequence

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.model import Bools, Floats
from loadweave.problem import RunRequest
from loadweave.result import Iteration, PlanWarning
from loadweave.rounds import Replies
from loadweave_aggregator.algorithms.base import WarmStart
from loadweave_aggregator.alone import Extras
from loadweave_aggregator.coordination import Coordination
from loadweave_aggregator.hub import Answers
from loadweave_aggregator.reserves import Reserves
from loadweave_aggregator.store.blobs import Arrays, from_json_array, json_array

Step = tuple[str, Arrays]

REVISION = 7
"""Rises whenever the same replies may lead to another schedule. The first was not stored."""
_OTHER_VERSION = "the run was begun by another version of the algorithm; submit it again"


def start_step(
    ids: Sequence[str],
    present: Bools,
    standing_kw: Floats | None,
    warm: WarmStart | None,
    reserves: Reserves | None = None,
) -> Step:
    standing = {} if standing_kw is None else {"standing_kw": standing_kw}
    warmth = {"warm_prices": warm.prices, "warm_kw": warm.net_kw} if warm else {}
    return "start", {
        "ids": json_array(ids),
        "present": present,
        "reserves": json_array(reserves),
        **standing,
        **warmth,
    }


def round_step(answers: Answers, seconds: float) -> Step:
    arrays = vars(answers.replies) | {"seconds": np.array(seconds), "fallbacks": np.array(answers.fallbacks)}
    if answers.baseline:
        arrays |= {"baseline_kw": answers.baseline.net_kw, "baseline_discomfort": answers.baseline.discomfort}
    if extras := answers.extras:
        arrays |= {f"alone_{name}": values for name, values in vars(extras.alone).items()}
        arrays |= {"assets": extras.assets, "own_costs": np.array(extras.own_costs)}
    return "round", arrays


def commit_step(confirmed: Bools, codes: dict[str, list[str]], again: Bools | None) -> Step:
    replanned = {} if again is None else {"again": again}
    return "commit", {
        "confirmed": confirmed,
        "codes": json_array(codes),
        "revision": np.array(REVISION),
        **replanned,
    }


class RunState:
    def __init__(self, request: RunRequest, start: Step) -> None:
        _, arrays = start
        self.ids: list[str] = from_json_array(arrays["ids"])
        self.present: Bools = arrays["present"]
        warm = WarmStart(arrays["warm_prices"], arrays["warm_kw"]) if "warm_kw" in arrays else None
        reserves = from_json_array(arrays["reserves"]) if "reserves" in arrays else None
        self.coordination = Coordination(
            request,
            self.ids,
            warm=warm,
            present=self.present,
            standing_kw=arrays.get("standing_kw"),
            reserves=reserves,
        )
        self.commits = 0
        self.settled = False
        """True once the last commit has been answered."""
        self.fallbacks = 0
        self._codes: dict[str, list[str]] = {}

    def replay(self, step: Step) -> None:
        """Any version can go on from stored replies, but only the same one knows what a commit was of."""
        if step[0] == "commit" and int(step[1].get("revision", 1)) != REVISION:
            raise LoadweaveError(_OTHER_VERSION)
        self.apply(step)

    def apply(self, step: Step) -> Iteration | None:
        kind, arrays = step
        if kind == "round":
            return self._apply_round(arrays)
        self.coordination.confirm(arrays["confirmed"], arrays.get("again"))
        self._codes |= from_json_array(arrays["codes"])
        self.commits += 1
        self.settled = "again" not in arrays
        return None

    def _apply_round(self, arrays: Arrays) -> Iteration:
        ask = self.coordination.ask()
        if ask is None:
            raise LoadweaveError(_OTHER_VERSION)
        replies = Replies(arrays["net_kw"], arrays["discomfort"], arrays["answered"])
        baseline = None
        if "baseline_kw" in arrays:
            baseline = Replies(arrays["baseline_kw"], arrays["baseline_discomfort"], replies.answered)
        extras = None
        if "assets" in arrays:
            alone = Replies(arrays["alone_net_kw"], arrays["alone_discomfort"], arrays["alone_answered"])
            extras = Extras(alone, arrays["assets"], bool(arrays["own_costs"]))
        self.fallbacks += int(arrays["fallbacks"])
        return self.coordination.observe(ask, replies, baseline, float(arrays["seconds"]), extras)

    def warnings(self) -> list[PlanWarning]:
        return [
            PlanWarning(household=id, code=code, message="reported by the home, which keeps the details")
            for id, codes in sorted(self._codes.items())
            for code in codes
        ]
