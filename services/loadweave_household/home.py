"""A household on one horizon: the site that the solvers plan, and what their plan means for its devices."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.result import HouseholdPlan, PlanWarning
from loadweave.windows import Timeline
from loadweave_household.devices.base import TOLERANCE, UNKNOWN, Device, Session, constant
from loadweave_household.fields import resolve_kw, sizes_of
from loadweave_household.household import Household
from loadweave_household.reach import Headroom, within_reach
from loadweave_household.state import HomeState
from loadweave_household.tasks import NO_COSTS, Inverter, Plan, Reservoir, Site, Task


class _Part(NamedTuple):
    device: Device
    fixed_kw: Floats | None
    sessions: list[Session]


@dataclass(frozen=True, slots=True)
class Home:
    id: str
    site: Site
    household: Household
    timeline: Timeline
    _parts: list[_Part]

    @property
    def has_own_costs(self) -> bool:
        costs = (task.costs for task in self.site.tasks if isinstance(task, Reservoir))
        return self.site.billing is not None or any(each != NO_COSTS for each in costs)

    def report(self, plan: Plan) -> tuple[HouseholdPlan, list[PlanWarning]]:
        """Replays a plan by the devices' own rules, and warns of each of the user's limits that it misses."""
        powers, net_kw = iter(plan.power_kw), plan.net_kw.tolist()
        devices, discomfort, own_costs = {}, 0.0, []
        warnings = self._connection_warnings(net_kw)
        for device, fixed_kw, sessions in self._parts:
            power_kw = [0.0] * self.timeline.slots if fixed_kw is None else fixed_kw.tolist()
            for session in sessions:
                if session.task:
                    power_kw[session.first : session.stop] = own_kw = _listed(next(powers))
                    if isinstance(session.task, Reservoir) and session.task.costs != NO_COSTS:
                        own_costs.append(session.task.own_cost(own_kw))
            replay = device.replay(self.timeline, sessions, power_kw)
            devices[device.name] = replay.plan
            discomfort += replay.discomfort
            warnings += replay.warnings
        bill = self.site.billing.bill(plan.net_kw) if self.site.billing else None
        own_costs += [] if bill is None else [bill]
        curtailed_kw = self._curtailed_kw(plan)
        warnings += self._inverter_warnings(plan)
        schedule = HouseholdPlan(
            id=self.id,
            net_kw=net_kw,
            discomfort=discomfort + sum(own_costs),
            own_cost=sum(own_costs) if own_costs else None,
            bill=bill,
            curtailed_kw=curtailed_kw,
            devices=devices,
        )
        return schedule, [warning.model_copy(update={"household": self.id}) for warning in warnings]

    def _curtailed_kw(self, plan: Plan) -> list[float] | None:
        if self.household.pv_kw == 0:
            return None
        unused_kw = plan.net_kw - self.site.base_kw + self.site.pv_kw
        for task, power_kw in zip(self.site.tasks, plan.power_kw, strict=True):
            unused_kw[task.first : task.stop] -= power_kw
        return np.where(unused_kw > 1e-9, unused_kw, 0.0).tolist()

    def _inverter_warnings(self, plan: Plan) -> list[PlanWarning]:
        if self.site.inverter is None:
            return []
        excess_kw = self.site.inverter.low_kw - self.site.through_inverter_kw(plan)
        slots = np.flatnonzero(excess_kw > TOLERANCE).tolist()
        if not slots:
            return []
        message = (
            f"has up to {excess_kw.max():.4g} kW more PV than its inverter passes and its batteries take, "
            f"in {len(slots)} of the slots from {self.timeline.clock(slots[0])}; it cannot be curtailed"
        )
        return [
            PlanWarning(
                code="inverter_limit_exceeded", shortfall=excess_kw.max(), slots=slots, message=message
            )
        ]

    def _connection_warnings(self, net_kw: list[float]) -> list[PlanWarning]:
        warnings = []
        for way, sign, peak_kw, limit_kw in (
            ("import", 1, max(net_kw), self.household.max_import_kw),
            ("export", -1, -min(net_kw), self.household.max_export_kw),
        ):
            excess_kw = peak_kw - limit_kw
            if excess_kw > TOLERANCE:
                slots = [slot for slot, kw in enumerate(net_kw) if sign * kw > limit_kw + TOLERANCE]
                message = (
                    f"must {way} up to {excess_kw:.4g} kW more than its limit of {limit_kw:g} kW, "
                    f"in {len(slots)} of the slots from {self.timeline.clock(slots[0])}"
                )
                code = f"{way}_limit_exceeded"
                warnings.append(PlanWarning(code=code, shortfall=excess_kw, slots=slots, message=message))
        return warnings


def _listed(power_kw: Floats) -> list[float]:
    """Most are 0, and share one object."""
    return [kw or 0.0 for kw in power_kw.tolist()]


def prepare(
    household: Household, horizon: Horizon, outdoor_c: Floats, state: HomeState | None = None
) -> Home:
    """Turns the devices into tasks, and eases each limit that is out of reach whatever the others do.

    Raises InputError for what suits no plan on this horizon, such as a series of the wrong length.
    """
    if not household.asset:
        return _prepare(household, horizon, outdoor_c, state)
    with sizes_of(asset=True):
        return _prepare(household, horizon, outdoor_c, state)


def _prepare(household: Household, horizon: Horizon, outdoor_c: Floats, state: HomeState | None) -> Home:
    parts, timeline = [], Timeline.of(horizon)
    for device in household.devices:
        try:
            known = device.interpret(state.of(device.name)) if state else UNKNOWN
            parts.append(
                _Part(device, device.fixed_kw(timeline), device.sessions(timeline, outdoor_c, known))
            )
        except InputError as error:
            raise InputError(f"household {household.id!r}, device {device.name!r}, {error}") from None
    base_kw = nothing = constant(0.0, horizon.slots)
    for part in parts:
        if part.fixed_kw is not None:
            base_kw = base_kw + part.fixed_kw
    pv_kw = resolve_kw(household.pv_kw, horizon, f"household {household.id!r}, pv_kw")
    inverter, fixed_pv_kw = None, nothing if household.pv_curtailable else pv_kw
    if not household.pv_curtailable:
        base_kw, pv_kw = base_kw - pv_kw, nothing
    if household.inverter_kw is not None:
        inverter = Inverter(fixed_pv_kw - household.inverter_kw, fixed_pv_kw + household.inverter_kw)
    tasks = [session.task for part in parts for session in part.sessions if session.task]
    site = _site(household, horizon, base_kw, pv_kw, tasks)
    if household.tariff or inverter:
        where = f"household {household.id!r}, tariff"
        billing = household.tariff.billing(horizon, where) if household.tariff else None
        site = replace(site, billing=billing, inverter=inverter)
    return Home(household.id, site, household, timeline, parts)


def _site(household: Household, horizon: Horizon, base_kw: Floats, pv_kw: Floats, tasks: list[Task]) -> Site:
    low_kw = constant(0.0 - household.max_export_kw, horizon.slots)
    # A battery may let an EV draw more than the connection gives, so what storage could add counts as room.
    least_kw = base_kw - pv_kw
    for task in tasks:
        if isinstance(task, Reservoir) and task.discharge_kw[1]:
            least_kw[task.first : task.stop] -= task.discharge_kw[1]
    high_kw = np.maximum(household.max_import_kw, least_kw)
    if not household.pv_curtailable:
        most_kw = base_kw.copy()
        for task in tasks:
            most_kw[task.first : task.stop] += (
                task.charge_kw[1] if isinstance(task, Reservoir) else max(task.levels_kw)
            )
        low_kw = np.minimum(low_kw, most_kw)
    room = Headroom(
        (high_kw - least_kw).tolist(), (base_kw - low_kw).tolist(), tasks, household.max_import_kw
    )
    eased = tuple([within_reach(task, room, horizon.slot_hours) for task in tasks])
    return Site(horizon.slot_hours, base_kw, pv_kw, low_kw, high_kw, eased)
