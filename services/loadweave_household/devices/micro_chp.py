"""A micro-CHP unit or a fuel cell: it generates power, and its heat goes into a tank."""

from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field, StrictFloat

from loadweave.model import Floats
from loadweave.windows import Timeline
from loadweave_household.devices.base import when_on
from loadweave_household.devices.tank import Tank
from loadweave_household.fields import Money
from loadweave_household.tasks import Costs, Reservoir


class Chp(Tank):
    """`power_kw` is its electric output, which a plan gives as negative."""

    type: Literal["chp"]
    heat_per_kwh: StrictFloat = Field(ge=0.001, le=100)
    """The kWh of heat that come with each kWh generated."""
    fuel_per_kwh: Money = 0.0
    """The cost of each kWh generated."""
    running_per_hour: Money = 0.0
    boiler_per_kwh: Money | None = None
    """If given, heat that is missing at the tank's floor is bought at this price."""

    sign: ClassVar = -1.0

    def heated(self, tank: Reservoir, timeline: Timeline, outdoor_c: Floats) -> Reservoir:
        costs = Costs(
            per_discharge=self.fuel_per_kwh * timeline.slot_hours,
            per_start=self.start_cost,
            per_slot_on=self.running_per_hour * timeline.slot_hours,
            spill=None if self.boiler_per_kwh is None else self.boiler_per_kwh * self.kwh_per_c,
        )
        gain = tank.charge_gain * self.heat_per_kwh
        return replace(
            tank,
            discharge_kw=when_on(self.power_kw, costs),
            charge_gain=gain,
            discharge_gain=gain,
            costs=costs,
        )
