"""The paper's type 1: load that cannot move."""

from typing import Literal

from loadweave.model import Floats
from loadweave.windows import Timeline
from loadweave_household.devices.base import Device
from loadweave_household.fields import PowerSeries, resolve_kw


class BaseLoad(Device):
    type: Literal["base_load"]
    power_kw: PowerSeries
    learn: bool = False
    """An agent or gateway with a grid meter replaces `power_kw` by what it has measured."""

    def fixed_kw(self, timeline: Timeline) -> Floats:
        return resolve_kw(self.power_kw, timeline.horizon, "power_kw")
