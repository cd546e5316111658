"""A tank of hot water, with an element or a heat pump."""

from dataclasses import replace
from typing import Literal

from loadweave.model import Floats
from loadweave.windows import Timeline
from loadweave_household.devices.base import when_on
from loadweave_household.devices.heat import Cop, cop_at
from loadweave_household.devices.tank import Tank
from loadweave_household.tasks import Costs, Reservoir


class WaterHeater(Tank):
    type: Literal["water_heater"]
    cop: Cop = 1.0
    """The heat that a kWh gives."""

    def heated(self, tank: Reservoir, timeline: Timeline, outdoor_c: Floats) -> Reservoir:
        costs = Costs(per_start=self.start_cost)
        return replace(
            tank, charge_kw=when_on(self.power_kw, costs), boost=cop_at(self.cop, outdoor_c), costs=costs
        )
