"""Tells the log, and the household's own broker, what the devices should do."""

import logging

from loadweave.errors import InputError
from loadweave_household.agent.local import LocalBroker
from loadweave_household.agent.measurements import Clock, utc_now
from loadweave_household.agent.schedule import Schedule

log = logging.getLogger(__name__)


class Herald:
    """An agent's `on_tick`. It says only what has changed."""

    def __init__(self, schedule: Schedule, local: LocalBroker | None, clock: Clock = utc_now) -> None:
        self._schedule = schedule
        self._local = local
        self._clock = clock
        self._logged: object = None

    def __call__(self) -> None:
        try:
            now = self._schedule.at(self._clock())
            fields = {"source": now.source, "power_kw": now.power_kw, "until": now.until.isoformat()}
            fields |= now.plan.model_dump(include={"bill", "payment"}, exclude_none=True)
            entry = logging.INFO, "setpoints", fields
        except InputError as error:
            now, entry = None, (logging.ERROR, "the home has no safe schedule", {"error": str(error)})
        if entry != self._logged:
            log.log(entry[0], entry[1], extra=entry[2])
        self._logged = entry
        if self._local:
            self._local.show(now)
