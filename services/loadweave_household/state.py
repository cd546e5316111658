"""What is known of a home's devices when a plan begins: measured, or carried on from the last plan."""

from datetime import datetime
from typing import Self

from pydantic import Field

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.limits import MAX_DEVICES
from loadweave.model import Floats, Model
from loadweave.result import HouseholdPlan
from loadweave.windows import Timeline
from loadweave_household.devices.base import UNKNOWN, Course, DeviceState
from loadweave_household.fields import Name
from loadweave_household.household import Household


class HomeState(Model):
    devices: dict[Name, DeviceState] = Field(default={}, max_length=MAX_DEVICES)
    """By name. A device or a field that is left out starts as the household describes it."""

    def of(self, name: str) -> DeviceState:
        return self.devices.get(name, UNKNOWN)

    def merge(self, measured: "HomeState") -> Self:
        """This state, with every field that was measured replaced."""
        newer = {name: self.of(name).merge(state) for name, state in measured.devices.items()}
        return self.model_copy(update={"devices": self.devices | newer})

    def check(self, household: Household) -> None:
        """Refuses a measurement of a device that the home lacks, or one that the device cannot have."""
        devices = {device.name: device for device in household.devices}
        for name, state in self.devices.items():
            where = f"household {household.id!r}, device {name!r}"
            if name not in devices:
                raise InputError(f"{where}: there is no such device; the home has {list(devices)}")
            try:
                devices[name].check_measurement(state)
            except InputError as error:
                raise InputError(f"{where}, {error}") from None


def carry_on(
    household: Household,
    horizon: Horizon,
    outdoor_c: Floats,
    plan: HouseholdPlan,
    moment: datetime,
    began: HomeState | None = None,
) -> HomeState:
    """The state at `moment` of a home that has followed `plan`.

    `horizon`, `outdoor_c` and `began` are those with which the plan was prepared.
    """
    began = began or HomeState()
    at = (moment - horizon.start) / horizon.step
    if at <= 0:
        return began
    states, timeline = {}, Timeline.of(horizon)
    for device in household.devices:
        if plan.devices and device.name in plan.devices:
            before = device.interpret(began.of(device.name))
            sessions = device.sessions(timeline, outdoor_c, before)
            course = Course(timeline, sessions, plan.devices[device.name].power_kw, before)
            states[device.name] = device.carry_on(course, at)
    return HomeState(devices={name: state for name, state in states.items() if state != UNKNOWN})
