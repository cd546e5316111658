"""What a battery and an EV have in common."""

from itertools import accumulate
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from loadweave.errors import InputError
from loadweave.result import DevicePlan, PlanWarning
from loadweave.windows import Timeline
from loadweave_household.devices.base import (
    TOLERANCE,
    Device,
    DeviceState,
    Replay,
    Session,
    Stretch,
    constant,
    outside,
    when_on,
)
from loadweave_household.fields import Efficiency, Energy, Money, PowerRange
from loadweave_household.tasks import Costs, Reservoir


class Storage(Device):
    min_kwh: Energy = 0.0
    max_kwh: Energy
    initial_kwh: Energy
    """It may lie outside the range."""
    final_kwh: Energy | None = None
    """The least with which a session ends."""
    charge_kw: PowerRange
    discharge_kw: PowerRange | None = None
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    capacity_kwh: Energy | None = None
    """What a measured `soc` of 100% holds. By default, `max_kwh`."""
    wear_per_kwh: Money = 0.0
    """For each kWh discharged."""

    @model_validator(mode="after")
    def _within_capacity(self) -> Self:
        for field, kwh in (("min_kwh", self.min_kwh), ("final_kwh", self.final_kwh)):
            if kwh is not None and kwh > self.max_kwh:
                raise ValueError(f"{field}: is {kwh:g}, above max_kwh; {self.max_kwh:g} or less would do")
        if self.capacity_kwh is not None and self.capacity_kwh < self.max_kwh:
            raise ValueError(
                f"capacity_kwh: is {self.capacity_kwh:g}, below max_kwh; {self.max_kwh:g} or more would do"
            )
        return self

    def interpret(self, state: DeviceState) -> DeviceState:
        if state.soc is None:
            return state
        return state.model_copy(
            update={"soc": None, "stored_kwh": state.soc / 100 * (self.capacity_kwh or self.max_kwh)}
        )

    def check_measurement(self, measured: DeviceState) -> None:
        super().check_measurement(measured)
        if measured.soc is not None and measured.stored_kwh is not None:
            raise InputError("soc: says the same as stored_kwh; send one of them")
        # `max_kwh` may be set well below what the cells hold, so only far more is surely a mistake.
        if (measured.stored_kwh or 0.0) > 2 * max(self.capacity_kwh or self.max_kwh, self.initial_kwh):
            raise InputError(
                f"stored_kwh: is {measured.stored_kwh:g}, and max_kwh is {self.max_kwh:g}. "
                "Was a percentage meant? Send that as soc"
            )

    def charged_as_planned(self, stored_kwh: float | None, stretch: Stretch) -> float | None:
        """A measured charge, plus what the plan adds or takes until the store is full or empty."""
        before, after = stretch.before, stretch.after
        if stored_kwh is None or after.stored_kwh is None:
            return stored_kwh
        unbroken = before.occurrence == after.occurrence
        from_kwh = before.stored_kwh if unbroken and before.stored_kwh is not None else self.initial_kwh
        moved_kwh = stored_kwh + after.stored_kwh - from_kwh
        return min(max(moved_kwh, min(self.min_kwh, stored_kwh)), max(self.max_kwh, stored_kwh))

    def costs(self, timeline: Timeline) -> Costs:
        return Costs(per_discharge=self.wear_per_kwh * timeline.slot_hours)

    def reservoir(
        self,
        timeline: Timeline,
        span: tuple[int, int],
        initial_kwh: float,
        target_kwh: float,
        discharge_kw: tuple[float, float] | None,
        **own: Any,
    ) -> Reservoir:
        """`own` are further fields of the task."""
        first, stop = span
        low = np.full(stop - first, self.min_kwh)
        low[-1] = max(self.min_kwh, target_kwh)
        costs = self.costs(timeline)
        return Reservoir(
            first=first,
            stop=stop,
            initial=initial_kwh,
            keep=1.0,
            drift=constant(0.0, stop - first),
            charge_kw=when_on(self.charge_kw, costs),
            discharge_kw=discharge_kw or (0.0, 0.0),
            charge_gain=timeline.slot_hours * self.charge_efficiency,
            discharge_gain=timeline.slot_hours / self.discharge_efficiency,
            low=low,
            high=np.full(stop - first, self.max_kwh),
            costs=costs,
            **own,
        )

    def stored_kwh(self, timeline: Timeline, session: Session, power_kw: list[float]) -> list[float]:
        """At the end of each slot of a session."""
        gain, loss = (
            timeline.slot_hours * self.charge_efficiency,
            timeline.slot_hours / self.discharge_efficiency,
        )
        changes = [power * (gain if power > 0 else loss) for power in power_kw[session.first : session.stop]]
        return list(accumulate(changes, initial=session.initial))[1:]

    def replay(self, timeline: Timeline, sessions: list[Session], power_kw: list[float]) -> Replay:
        stored_kwh: list[float | None] = [None] * timeline.slots
        warnings = []
        for session in sessions:
            stored = self.stored_kwh(timeline, session, power_kw)
            stored_kwh[session.first : session.stop] = stored
            warnings += self.judge(timeline, session, [session.initial, *stored])
        return Replay(DevicePlan(power_kw=power_kw, stored_kwh=stored_kwh), 0.0, warnings)

    def judge(self, timeline: Timeline, session: Session, stored_kwh: list[float]) -> list[PlanWarning]:
        """A session's warnings, from what is stored at each edge of its slots."""
        warnings = []
        if distances := outside(stored_kwh, self.min_kwh, self.max_kwh):
            worst = max(distances, key=distances.__getitem__)
            message = (
                f"holds {stored_kwh[worst]:.4g} kWh at {timeline.clock(session.first + worst)}, "
                f"outside its range of {self.min_kwh:g} to {self.max_kwh:g} kWh"
            )
            slots = [session.first + edge - 1 for edge in distances if edge]
            warnings.append(self.warning("storage_out_of_range", message, distances[worst], slots))
        if stored_kwh[-1] < session.target - TOLERANCE:
            message = (
                f"can reach only {stored_kwh[-1]:.4g} of the {session.target:.4g} kWh "
                f"due at {timeline.clock(session.stop)}"
            )
            warnings.append(self.warning("target_unreachable", message, session.target - stored_kwh[-1]))
        return warnings
