"""What a driver works with in a run that has no database, and so no past and no second try."""

import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from loadweave.problem import RunRequest
from loadweave.result import Iteration, Result
from loadweave_aggregator.store.blobs import Arrays
from loadweave_aggregator.store.records import Profiles


class Deadlines(NamedTuple):
    """Whoever started the homes notices at once when one ends, so none need cut a slow one short."""

    round_deadline_s: float = 3600.0
    wait_s: float = 600.0
    certify_s_per_home: float = 60.0


class FixedRegister:
    def __init__(self, enrolment: dict[str, dict[str, float]]) -> None:
        self.enrolment = enrolment
        self.owners = dict(sorted((id, name) for name, homes in enrolment.items() for id in homes))

    def suspended(self) -> set[str]:
        return set()


@dataclass(frozen=True)
class BareSurroundings:
    request: RunRequest
    register: FixedRegister
    on_round: Callable[[Iteration], None]
    settings = Deadlines()
    networks = ledger = readings = None

    def request_of(self, run: str) -> RunRequest:
        return self.request


class EndOnlyJournal:
    """Keeps the result, and none of the steps to it."""

    result: Result
    profiles: Profiles

    def __init__(self) -> None:
        self.run_id = uuid.uuid4().hex[:16]

    def replay(self) -> Iterator[tuple[str, Arrays]]:
        return iter(())

    def enter(self, phase: str, **fields: object) -> None:
        pass

    def append(self, kind: str, arrays: Arrays, iteration: Iteration | None = None) -> None:
        pass

    def finish(self, result: Result, profiles: Profiles, error: str | None) -> None:
        self.result, self.profiles = result, profiles
