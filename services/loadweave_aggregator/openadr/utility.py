"""The link to a utility, put together from the aggregator's parts."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Protocol

from loadweave.rest import UtilityState
from loadweave_aggregator.openadr import status
from loadweave_aggregator.openadr.inbox import Inbox
from loadweave_aggregator.openadr.reporting import Reporter
from loadweave_aggregator.openadr.targets import FLEET
from loadweave_aggregator.openadr.totals import Totals
from loadweave_aggregator.openadr.ven import Ven
from loadweave_aggregator.register import Register


class Scheduling(Protocol):
    """What the link asks of the scheduler, which in turn asks it for prices and limits."""

    def following(self) -> tuple[list[str], dict[str, list[str]]]: ...

    def is_planning(self, now: datetime) -> bool: ...


class Utility:
    def __init__(
        self,
        inbox: Inbox,
        scheduler: Scheduling,
        register: Register,
        totals: Totals,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._inbox, self._scheduler, self._register, self._clock = inbox, scheduler, register, clock
        self.ven = Ven(inbox, Reporter(inbox, totals, self._homes, self._is_planning), self.describe, clock)

    def describe(self) -> UtilityState:
        return status.describe(self._inbox, *self._scheduler.following(), self._clock())

    def _homes(self) -> dict[str, Sequence[str]]:
        enrolled, (_, groups) = self._register.owners, self._scheduler.following()
        members = {name: [home for home in homes if home in enrolled] for name, homes in groups.items()}
        return {**members, FLEET: list(enrolled)}

    def _is_planning(self) -> bool:
        return self._scheduler.is_planning(datetime.fromtimestamp(self._clock(), UTC))
