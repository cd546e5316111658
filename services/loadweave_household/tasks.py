"""A household as the solvers see it: plain numbers on one horizon.

Each session of a device becomes a task of one of three kinds. A task draws power in the slots
`first <= t < stop` only, and its arrays, like a plan for it, have one value for each of those slots.
"""

from dataclasses import dataclass

from loadweave.model import Floats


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


@dataclass(frozen=True, slots=True)
class Reservoir:
    """A state that power moves: stored kWh, or indoor °C (negated for cooling, so that power raises it).

        state[t] = keep·state[t − 1] + drift[t] + power[t]·(charge_gain if power[t] > 0 else discharge_gain)

    Power is 0, or within `charge_kw`, or negative with its size within `discharge_kw`.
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
    comfort: float = 0.0
    weight: float = 0.0
    """Each slot's discomfort is `weight·(state − comfort)²`."""


Task = Choice | Cycle | Reservoir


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
