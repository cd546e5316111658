"""The paper's type 2: a load such as lighting, which can be turned down at a price in comfort."""

from typing import Literal, Self

from pydantic import model_validator

from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.result import DevicePlan
from loadweave.windows import Window, calendar
from loadweave_household.devices.base import Device, DeviceState, Replay, Session
from loadweave_household.fields import Discomfort, Levels
from loadweave_household.tasks import Choice


class Adjustable(Device):
    type: Literal["adjustable"]
    window: Window | None = None
    levels_kw: Levels
    level_discomfort: tuple[Discomfort, ...] | None = None
    """Per hour at each level. By default 0."""
    off_discomfort: Discomfort
    """Per hour off inside the window."""

    @model_validator(mode="after")
    def _a_discomfort_for_each_level(self) -> Self:
        if self.level_discomfort is not None and len(self.level_discomfort) != len(self.levels_kw):
            raise ValueError(
                f"level_discomfort has {len(self.level_discomfort)} values for the "
                f"{len(self.levels_kw)} of levels_kw; give one per level"
            )
        return self

    def sessions(self, horizon: Horizon, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        costs = self._costs(horizon.slot_hours)
        levels_kw, discomfort = zip(*sorted(costs.items()), strict=True)
        sessions = []
        for occurrence in calendar(self.window, horizon).inside:
            first, stop = occurrence.span(horizon.slots)
            task = Choice(first, stop, levels_kw, discomfort) if first < stop else None
            sessions.append(Session(occurrence, first, stop, task))
        return sessions

    def replay(self, horizon: Horizon, sessions: list[Session], power_kw: list[float]) -> Replay:
        costs = self._costs(horizon.slot_hours)
        discomfort = 0.0
        for session in sessions:
            for power in power_kw[session.first : session.stop]:
                discomfort += costs[power if power in costs else _nearest(power, costs)]
        return Replay(DevicePlan(power_kw=power_kw), discomfort, self.skipped_windows(horizon, sessions))

    def _costs(self, hours: float) -> dict[float, float]:
        """A slot's discomfort at each power. Of two equal levels, the first counts."""
        costs = {0.0: self.off_discomfort * hours}
        for index, level in enumerate(self.levels_kw):
            costs.setdefault(level, self.level_discomfort[index] * hours if self.level_discomfort else 0.0)
        return costs


def _nearest(power_kw: float, costs: dict[float, float]) -> float:
    return min(costs, key=lambda level: abs(level - power_kw))
