"""The result of a run."""

from typing import Literal

from pydantic import Field

from loadweave.horizon import Horizon
from loadweave.model import Model

GRID_LIMIT_EXCEEDED = "grid_limit_exceeded"
EXTENDED_FIELDS = ("alone", "own_costs", "settlement", "network", "reserves", "market_prices")
"""Of a result. The first clients refuse them, so the API gives them only when asked."""


class PlanWarning(Model):
    """Something that a plan could not achieve. Without `household`, it concerns the fleet."""

    household: str | None = None
    device: str | None = None
    code: str
    shortfall: float | None = None
    """In the unit of the code: kWh, kW, degree-hours or money; in a grid, pu or a part of the rating."""
    slots: list[int] | None = None
    message: str
    place: str | None = Field(default=None, exclude_if=lambda place: place is None)
    """The group, node or branch whose limit cannot be kept."""


class DevicePlan(Model):
    power_kw: list[float]
    stored_kwh: list[float | None] | None = None
    """At the end of each slot; null while an EV is away."""
    indoor_c: list[float | None] | None = None
    """At the end of each slot; null outside the window."""
    mass_c: list[float | None] | None = None
    """The same for the walls of a second-order house."""
    water_c: list[float] | None = None
    """In a tank, at the end of each slot."""
    boiler_kw: list[float] | None = None
    """The heat that a CHP unit's boiler adds."""


class HouseholdPlan(Model):
    id: str
    net_kw: list[float]
    discomfort: float = 0.0
    """With the home's own costs: the one figure that it reports."""
    own_cost: float | None = None
    """The part of that which is money: tariff, wear, starts and fuel, less the value of stored energy."""
    bill: float | None = None
    """The part of `own_cost` that is on its tariff. Only whoever hosts the home knows these two."""
    payment: float | None = None
    """In a run that settles: at least what the home loses against being alone."""
    prices: list[float] | None = None
    """With a network: the price per kWh at this home's place."""
    curtailed_kw: list[float] | None = None
    """PV left unused. Like `devices`, it is known only to whoever hosts the home."""
    devices: dict[str, DevicePlan] | None = None


class Totals(Model):
    """A fleet's load and what it costs."""

    cost: float
    discomfort: float
    peak_kw: float
    total_kw: list[float]


class AloneTotals(Totals):
    prices: list[float]
    """At which each home planned: `c1`, plus the square term's mean."""
    homes: int
    """How many said what they would do. Any other counts with its coordinated plan, on both sides."""


class Settlement(Model):
    payments: float
    top_ups: float
    """The part of them that tops a home up to its loss."""
    saving: float
    """The aggregator's, before it pays: on the market and in its assets, with homes paying `alone.prices`."""
    note: str = "The payments rest on what the homes report of their plans and costs."


class BindingLimit(Model):
    place: str
    """A group's name, or a node or branch of the grid by its id."""
    kind: Literal["import", "export", "low_voltage", "high_voltage", "loading"]
    slots: list[int]
    shadow_prices: list[float]
    """Per kWh in each of those slots, for the home that bears most on the limit."""


class GroupLoad(Model):
    name: str
    net_kw: list[float]
    alone_kw: list[float] | None
    max_import_kw: list[float] | None
    max_export_kw: list[float] | None


class Extreme(Model):
    value: float
    place: str
    slot: int
    by_slot: list[float]
    """The same extreme of the whole grid in each slot."""


class GridState(Model):
    """From an AC power flow of every slot. Voltages are at homes, and a loading of 1 is a branch's rating."""

    lowest_voltage_pu: Extreme
    highest_voltage_pu: Extreme
    highest_loading: Extreme | None
    """Null if no branch has a rating."""
    unsolved_slots: list[int]
    """Where the load is more than the grid can carry at all. Their figures are extrapolated."""


class BranchLoad(Model):
    """A line or a transformer. Each figure is a part of its rating, on its fullest phase or side."""

    place: str
    loading: list[float]
    alone: list[float] | None


class NetworkResult(Model):
    name: str | None = None
    version: int | None = None
    """Of a stored network."""
    binding: list[BindingLimit]
    """The limits that have a price, the dearest first."""
    groups: list[GroupLoad]
    coordinated: GridState | None
    alone: GridState | None
    """The grid with each home by itself, as in the result's `alone`."""
    voltage_pu: tuple[float, float] | None = None
    """The band that a grid must keep."""
    branches: list[BranchLoad] = Field(default=[])
    """The 100 that come nearest to their rating, the nearest first."""


class Reserve(Model):
    """What was kept free below a limit. A plan that cannot keep that, but keeps the limit, is feasible."""

    group: str | None
    """Null for the market's limits."""
    import_kw: float
    export_kw: float


class Unconfirmed(Model):
    """A home that did not confirm a schedule. Its entry in `households` is what was assumed."""

    household: str
    assumed: str


class RoundValues(Model):
    """Where the objective stood after a round."""

    round: int
    primal: float
    """The objective of the schedule recovered in this round."""
    dual: float | None
    """The algorithm's own dual value. It rests on heuristic replies, so it is no bound."""
    excess_kw: float
    """The most by which that schedule breaks a grid limit."""
    best: float | None
    """The lowest objective so far that keeps the limits."""


class Iteration(RoundValues):
    """One round of a run's history."""

    prices: list[float]
    answered: int
    seconds: float = 0.0


class Result(Model):
    format: Literal[1] = 1
    algorithm: str
    horizon: Horizon
    rounds: int
    feasible: bool
    """False if a grid limit is broken; a `grid_limit_exceeded` warning gives the slots and the excess."""
    objective: float
    cost: float
    discomfort: float
    peak_kw: float
    lower_bound: float | None = None
    gap: float | None = None
    """`(objective − lower_bound) / |objective|`."""
    no_bound_reason: str | None = None
    root_gap: float | None = None
    """`central` only: the gap to its program's bound without integrality."""
    start_objective: float | None = None
    """`central` only: the objective of the schedule that it started from, if that kept the grid limits."""
    relaxed: bool = False
    """True for the convex relaxation of `central`, whose schedule cannot be carried out."""
    total_kw: list[float]
    prices: list[float]
    market_prices: list[float] | None = None
    """The market's `c1`. The homes' `prices` add the square term's slope, and what keeps the limits."""
    max_import_kw: list[float] | None = None
    max_export_kw: list[float] | None = None
    uncoordinated: Totals | None = None
    """Each home alone at a flat price, costed on the same market."""
    alone: AloneTotals | None = None
    """Each home by itself, on its own costs and the market's prices."""
    own_costs: bool = False
    """Whether `discomfort` holds money too: the homes' tariffs, wear, starts and fuel."""
    settlement: Settlement | None = None
    network: NetworkResult | None = None
    reserves: list[Reserve] | None = None
    stopped_by: str = "converged"
    fallbacks: int = 0
    """Solves that the fast solver left to the exact one."""
    seconds: float = 0.0
    history: list[RoundValues] = Field(default=[])
    warnings: list[PlanWarning] = Field(default=[])
    unconfirmed: list[Unconfirmed] = Field(default=[])
    households: list[HouseholdPlan]

    @property
    def failure(self) -> str | None:
        """Why the schedule is no success, if it is not."""
        broken = [each.message for each in self.warnings if each.code == GRID_LIMIT_EXCEEDED]
        if len(broken) > 1:
            return f"{broken[0]}; the warnings name {len(broken) - 1:,} more"
        return broken[0] if broken else None
