"""A household as the solvers see it: plain numbers on one horizon.

Each session of a device becomes a task of one of three kinds. A task draws power in the slots
`first <= t < stop` only, and its arrays, like a plan for it, have one value for each of those slots.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadweave.model import Floats

OFF_KW = 1e-5
"""A power of no more than this is off."""


@dataclass(frozen=True, slots=True)
class Choice:
    """Off or at one level, each slot on its own."""

    first: int
    stop: int
    levels_kw: tuple[float, ...]
    """Starts with 0, for off."""
    discomfort: tuple[float, ...]
    """Money per slot at each level."""


@dataclass(frozen=True, slots=True)
class Cycle:
    """Runs of at least `min_slots` that end by `stop` and deliver at least `energy_kwh` together."""

    first: int
    stop: int
    levels_kw: tuple[float, ...]
    """Ascending, and all above 0."""
    energy_kwh: float
    min_slots: int
    single_run: bool
    discomfort: Floats
    """Money for being on in each slot."""
    slots_run: int = 0
    """If above 0, a run that has lasted this long is under way at `first`. It counts for `single_run`."""
    most_kwh: float = math.inf
    profile_kw: tuple[float, ...] = ()
    """If given, the one run has these powers in turn, and `levels_kw` has only the highest of them.

    A run under way has them from `first`. With no `energy_kwh` due, there is no run.
    """


class Mass(NamedTuple):
    """A second state, such as the walls of a house. In each slot, from the values at its start:

    state gains `to_state·mass` on top of its own `keep` and drift; mass += to_mass·(state − mass)
    """

    to_state: float
    to_mass: float
    initial: float


class Costs(NamedTuple):
    """A reservoir's own costs, in money. It is *on* while it charges or, if it never can, discharges."""

    per_discharge: float = 0.0
    """For each kW held for a slot: wear, or fuel."""
    per_start: float = 0.0
    per_slot_on: float = 0.0
    end_value: float = 0.0
    """A credit for each unit by which the last state is above the initial one."""
    spill: float | None = None
    """If given, a state above `high` falls back to it at this cost a unit, as a boiler tops up a tank."""


NO_COSTS = Costs()


@dataclass(frozen=True, slots=True)
class Reservoir:
    """A state that power moves: stored kWh, or indoor °C (negated for cooling, so that power raises it).

        state[t] = keep·state[t − 1] + drift[t] + power[t]·(charge_gain if power[t] > 0 else discharge_gain)

    Power is 0, or within `charge_kw`, or negative with its size within `discharge_kw`. A generator that
    heats a tank only discharges, and its state is the temperature negated.
    """

    first: int
    stop: int
    initial: float
    keep: float
    """Above 0, and at most 1."""
    drift: Floats
    charge_kw: tuple[float, float]
    discharge_kw: tuple[float, float]
    charge_gain: float
    """State per kW held for a slot, above 0."""
    discharge_gain: float
    """At least `charge_gain`."""
    low: Floats
    """Bounds on the state at the end of each slot. The last includes the final target."""
    high: Floats
    comfort: float | Floats = 0.0
    weight: float = 0.0
    """Each slot's discomfort is `weight·(state − comfort)²`."""
    boost: Floats | None = None
    """Multiplies both gains in each slot, as a heat pump's COP does."""
    mass: Mass | None = None
    costs: Costs = NO_COSTS
    was_on: bool = False
    """Before `first`."""
    behind_inverter: bool = False
    from_grid: bool = True
    """If false, it never charges in a slot in which the home imports."""
    to_grid: bool = True
    """If false, it never discharges in one in which the home exports."""

    @property
    def boosts(self) -> list[float]:
        return [1.0] * (self.stop - self.first) if self.boost is None else self.boost.tolist()

    def trajectory(self, power_kw: list[float]) -> "Trajectory":
        """What these powers lead to."""
        states, masses, spilled = [], [], []
        to_state, to_mass, mass = self.mass or (0.0, 0.0, 0.0)
        state, spills = self.initial, self.costs.spill is not None
        for power, drift, boost, high in zip(
            power_kw, self.drift.tolist(), self.boosts, self.high.tolist(), strict=True
        ):
            move = power * boost * (self.charge_gain if power > 0 else self.discharge_gain)
            state, mass = self.keep * state + drift + to_state * mass + move, mass + to_mass * (state - mass)
            spilled.append(max(state - high, 0.0) if spills else 0.0)
            state -= spilled[-1]
            states.append(state)
            masses.append(mass)
        return Trajectory(states, masses, spilled)

    def is_on(self, power_kw: float) -> bool:
        return (power_kw if self.charge_kw[1] else -power_kw) > OFF_KW

    def own_cost(self, power_kw: list[float]) -> float:
        if self.costs == NO_COSTS:
            return 0.0
        costs, path = self.costs, self.trajectory(power_kw)
        on = [self.is_on(power) for power in power_kw]
        starts = sum(now and not before for before, now in zip([self.was_on, *on], on, strict=False))
        return (
            costs.per_discharge * -sum(min(power, 0.0) for power in power_kw)
            + costs.per_start * starts
            + costs.per_slot_on * sum(on)
            - costs.end_value * (path.states[-1] - self.initial)
            + (costs.spill or 0.0) * sum(path.spilled)
        )


class Trajectory(NamedTuple):
    """A reservoir's values at the end of each slot."""

    states: list[float]
    masses: list[float]
    spilled: list[float]


Task = Choice | Cycle | Reservoir


@dataclass(frozen=True, slots=True)
class Billing:
    """The home's own tariff, in money for each kW held for a slot."""

    buy: Floats
    sell: Floats
    peak_per_kw: float = 0.0
    """On the highest slot's import above `peak_so_far_kw`."""
    peak_so_far_kw: float = 0.0

    def bill(self, net_kw: Floats) -> float:
        peak = self.peak_per_kw * max(net_kw.max() - self.peak_so_far_kw, 0.0)
        return float(np.where(net_kw > 0, self.buy, self.sell) @ net_kw + peak)


class Inverter(NamedTuple):
    """Bounds on the power of the tasks behind it, less the curtailable PV used."""

    low_kw: Floats
    high_kw: Floats


@dataclass(frozen=True, slots=True)
class Site:
    """Net power is `base_kw` plus the tasks less the PV used, within `[low_kw, high_kw]`. Limits are hard."""

    slot_hours: float
    base_kw: Floats
    """Fixed loads, less PV that cannot be curtailed."""
    pv_kw: Floats
    """PV of which any part may be used."""
    low_kw: Floats
    high_kw: Floats
    tasks: tuple[Task, ...]
    billing: Billing | None = None
    inverter: Inverter | None = None

    def through_inverter_kw(self, plan: "Plan") -> Floats:
        """What `inverter` bounds."""
        in_front_kw = self.base_kw.copy()
        for task, power_kw in zip(self.tasks, plan.power_kw, strict=True):
            if not (isinstance(task, Reservoir) and task.behind_inverter):
                in_front_kw[task.first : task.stop] += power_kw
        return plan.net_kw - in_front_kw

    @property
    def minds_the_grid(self) -> bool:
        """Whether what some task may do depends on the sign of the net power."""
        return any(
            isinstance(task, Reservoir) and not (task.from_grid and task.to_grid) for task in self.tasks
        )

    @property
    def is_plain(self) -> bool:
        """Whether a slot's cost depends on its whole load alone, and only through the signal."""
        return self.billing is None and self.inverter is None and not self.minds_the_grid


@dataclass(frozen=True, slots=True)
class Plan:
    net_kw: Floats
    power_kw: tuple[Floats, ...]
    """One array for each of the site's tasks."""


@dataclass(frozen=True, slots=True)
class Tariff:
    """What a signal means for one home: a slot's net power n costs `linear·n + square·n²`."""

    linear: Floats
    square: Floats
