"""The state in which each home will be when a horizon starts: its commits, put right by measurements."""

import logging
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from loadweave.horizon import Horizon
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.measurements import Measurements, Reading
from loadweave_household.devices.base import UNKNOWN, Device, DeviceState, Stretch
from loadweave_household.household import Household
from loadweave_household.state import HomeState, carry_on

HOUR = timedelta(hours=1)
DAY_AHEAD = timedelta(hours=36)

log = logging.getLogger(__name__)


class Outset:
    """The clock and the measurements are read once, so that they are the same for every home and round."""

    def __init__(
        self, horizon: Horizon, now: datetime, commits: CommitStore, measurements: Measurements
    ) -> None:
        self.now = now
        self._start = horizon.start
        self._commits = commits
        self._current = horizon.start - DAY_AHEAD <= now < horizon.local_time(horizon.slots)
        self._readings = measurements.fresh(now)
        if self._readings and (not self._current or now > horizon.start + HOUR):
            log.info("measurements are left out of a horizon that starts so far from now")
            self._readings = {}

    def state(self, household: Household) -> HomeState | None:
        """None if nothing is known, and the home starts as described."""
        if not self._commits.commitments and not self._readings:
            return None
        basis = self._commits.in_force(household.id, self._start, or_ending=True)
        if basis is None and self._current:
            basis = self._commits.last_ended(household.id, self._start)
        measured = {}
        for device in household.devices:
            readings = [_unused(each, basis) for each in self._readings.get((household.id, device.name), ())]
            if readings and (known := self._at_the_start(household, device, readings)) != UNKNOWN:
                measured[device.name] = known
        state = planned_state(household, basis, self._start).merge(HomeState(devices=measured))
        return state if state.devices else None

    def _at_the_start(self, household: Household, device: Device, readings: list[Reading]) -> DeviceState:
        alone = household.model_copy(update={"devices": [device]})
        known, soon = UNKNOWN, self._start <= self.now + HOUR
        moments = [*(min(reading.at, self._start) for reading in readings), self._start]
        for reading, span in zip(readings, pairwise(moments), strict=True):
            known = known.merge(reading.state)
            for since, until in pairwise(self._changes_of_plan(household.id, *span)):
                followed = self._commits.in_force(household.id, since)
                before, after = (
                    planned_state(alone, followed, each).of(device.name) for each in (since, until)
                )
                if known != UNKNOWN:
                    known = device.project(known, Stretch(before, after, (until - since) / HOUR, soon))
        return known

    def _changes_of_plan(self, home: str, since: datetime, until: datetime) -> list[datetime]:
        edges = (edge for each in self._commits.of_home(home) for edge in (each.horizon.start, each.end))
        return sorted({since, until, *(edge for edge in edges if since < edge < until)})


def planned_state(household: Household, commitment: Commitment | None, moment: datetime) -> HomeState:
    if commitment is None:
        return HomeState()
    plan, began = commitment.plans[household.id], commitment.began.get(household.id)
    return carry_on(household, commitment.horizon, np.array(commitment.outdoor_c), plan, moment, began)


def _unused(reading: Reading, basis: Commitment | None) -> Reading:
    """Of a reading that a plan began from, only what no plan can predict is left to tell."""
    if basis and reading.received_at <= basis.read_at <= basis.horizon.start + HOUR:
        return reading._replace(state=DeviceState(plugged_in=reading.state.plugged_in))
    return reading
