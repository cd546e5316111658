"""The paper's type 2: a load such as lighting, which can be turned down at a price in comfort."""

from typing import Literal, Self

from pydantic import model_validator

from loadweave.model import Floats
from loadweave.result import DevicePlan
from loadweave.windows import Timeline
from loadweave_household.devices.base import DeviceState, Replay, Session, Windowed
from loadweave_household.fields import Discomfort, Levels
from loadweave_household.tasks import Choice


class Adjustable(Windowed):
    type: Literal["adjustable"]
    levels_kw: Levels
    level_discomfort: tuple[Discomfort, ...] | None = None
    """Per hour at each level. By default 0."""
    off_discomfort: Discomfort
    """Per hour off inside the window."""

    @model_validator(mode="after")
    def _a_discomfort_for_each_level(self) -> Self:
        if self.level_discomfort is not None and len(self.level_discomfort) != len(self.levels_kw):
            raise ValueError(
                f"level_discomfort: has {len(self.level_discomfort)} values, and levels_kw has "
                f"{len(self.levels_kw)}; give one per level"
            )
        return self

    def sessions(self, timeline: Timeline, outdoor_c: Floats, state: DeviceState) -> list[Session]:
        hours, levels_kw = timeline.slot_hours, self.levels_kw
        costs = {0.0: self.off_discomfort * hours}
        for level, cost in zip(levels_kw, self.level_discomfort or (0.0,) * len(levels_kw), strict=True):
            costs.setdefault(level, cost * hours)  # Of two equal levels, the first counts.
        options = tuple(costs), tuple(costs.values())
        return [
            Session(occurrence, first, stop, Choice(first, stop, *options) if first < stop else None)
            for occurrence, first, stop in self.calendar(timeline).spans
        ]

    def replay(self, timeline: Timeline, sessions: list[Session], power_kw: list[float]) -> Replay:
        discomfort, warnings = 0.0, []
        for session in sessions:
            task = session.task
            if isinstance(task, Choice):
                for power in power_kw[task.first : task.stop]:
                    discomfort += task.discomfort[_nearest(task.levels_kw, power)]
            else:
                warnings += self.skipped(timeline, session)
        return Replay(DevicePlan(power_kw=power_kw), discomfort, warnings)


def _nearest(levels_kw: tuple[float, ...], power_kw: float) -> int:
    if power_kw not in levels_kw:
        power_kw = min(levels_kw, key=lambda level: abs(level - power_kw))
    return levels_kw.index(power_kw)
