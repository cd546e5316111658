"""Base loads that are learnt from the grid meter: the mean of the same time on the last seven days."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from loadweave.horizon import DAY_S, Horizon
from loadweave.messages import METERED_STEP_S
from loadweave.model import Model
from loadweave.windows import Timeline
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.state_files import StateFile
from loadweave_household.devices.base_load import BaseLoad
from loadweave_household.household import Household

DAYS = 7
"""A week holds each weekday once, and its mean is steadier than yesterday's values."""
_DAY_STEPS = DAY_S // METERED_STEP_S


class _Stored(Model):
    format: Literal[1] = 1
    homes: dict[str, dict[int, float]] = Field(default={})
    """The base load in each five minutes, by the Unix time at which they start."""


class BaseLoads:
    def __init__(self, state_dir: Path | None = None) -> None:
        self._file = StateFile(state_dir, "base-loads.json", _Stored)
        self._homes = dict(self._file.read().homes)

    def learn(
        self,
        readings: Mapping[str, tuple[datetime, Sequence[float | None]]],
        households: Mapping[str, Household],
        commits: CommitStore,
    ) -> None:
        """What the meter shows beyond the plan for the other devices is put down to the base load."""
        learning = {home: device for home in readings if (device := _learner(households[home]))}
        for home, device in learning.items():
            start, means = readings[home]
            known = self._homes.setdefault(home, {})
            for number, metered_kw in enumerate(means):
                at = round(start.timestamp()) + number * METERED_STEP_S
                moment = datetime.fromtimestamp(at + METERED_STEP_S / 2, UTC)
                followed = commits.in_force(home, moment)
                if metered_kw is not None and followed and at not in known:
                    plan, slot = (
                        followed.plans[home],
                        (moment - followed.horizon.start) // followed.horizon.step,
                    )
                    if own := (plan.devices or {}).get(device.name):
                        known[at] = round(metered_kw - plan.net_kw[slot] + own.power_kw[slot], 4)
            oldest = max(known, default=0) - DAYS * DAY_S
            self._homes[home] = {at: kw for at, kw in known.items() if at > oldest}
        if learning:
            self._file.write(_Stored(homes=self._homes))

    def applied(self, household: Household, horizon: Horizon) -> Household:
        """A time of day with no reading yet keeps the `power_kw` that was given."""
        known, device = self._homes.get(household.id), _learner(household)
        if not known or not device:
            return household
        steps = np.array(list(known)) // METERED_STEP_S % _DAY_STEPS
        sums, counts = (
            np.bincount(steps, list(known.values()), _DAY_STEPS),
            np.bincount(steps, None, _DAY_STEPS),
        )
        power_kw, edges = device.fixed_kw(Timeline.of(horizon)).tolist(), horizon.edges() / METERED_STEP_S
        for slot in range(horizon.slots):
            own = np.arange(int(edges[slot]), int(np.ceil(edges[slot + 1]))) % _DAY_STEPS
            if count := counts[own].sum():
                power_kw[slot] = float(np.clip(sums[own].sum() / count, 0.0, household.max_import_kw))
        learnt = device.model_copy(update={"power_kw": power_kw})
        return household.model_copy(
            update={"devices": [learnt if each is device else each for each in household.devices]}
        )


def _learner(household: Household) -> BaseLoad | None:
    return next((each for each in household.devices if isinstance(each, BaseLoad) and each.learn), None)
