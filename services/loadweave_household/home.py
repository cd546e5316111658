"""A household on one horizon: the site that the solvers plan, and what their plan means for its devices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.result import HouseholdPlan, PlanWarning
from loadweave.windows import Timeline
from loadweave_household.devices.base import TOLERANCE, UNKNOWN, Device, Session, constant
from loadweave_household.fields import resolve_kw
from loadweave_household.household import Household
from loadweave_household.reach import Headroom, within_reach
from loadweave_household.state import HomeState
from loadweave_household.tasks import Plan, Reservoir, Site, Task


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

    def report(self, plan: Plan) -> tuple[HouseholdPlan, list[PlanWarning]]:
        """Replays a plan by the devices' own rules, and warns of each of the user's limits that it misses."""
        powers, net_kw = iter(plan.power_kw), plan.net_kw.tolist()
        devices, discomfort = {}, 0.0
        warnings = self._connection_warnings(net_kw)
        for device, fixed_kw, sessions in self._parts:
            power_kw = [0.0] * self.timeline.slots if fixed_kw is None else fixed_kw.tolist()
            for session in sessions:
                if session.task:
                    power_kw[session.first : session.stop] = next(powers).tolist()
            replay = device.replay(self.timeline, sessions, power_kw)
            devices[device.name] = replay.plan
            discomfort += replay.discomfort
            warnings += replay.warnings
        schedule = HouseholdPlan(
            id=self.id,
            net_kw=net_kw,
            discomfort=discomfort,
            curtailed_kw=self._curtailed_kw(plan),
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


def prepare(
    household: Household, horizon: Horizon, outdoor_c: Floats, state: HomeState | None = None
) -> Home:
    """Turns the devices into tasks, and eases each limit that is out of reach whatever the others do.

    Raises InputError for what suits no plan on this horizon, such as a series of the wrong length.
    """
    parts, timeline = [], Timeline.of(horizon)
    for device in household.devices:
        try:
            known = state.of(device.name) if state else UNKNOWN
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
    if not household.pv_curtailable:
        base_kw, pv_kw = base_kw - pv_kw, nothing
    tasks = [session.task for part in parts for session in part.sessions if session.task]
    return Home(household.id, _site(household, horizon, base_kw, pv_kw, tasks), household, timeline, parts)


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
    room = Headroom((high_kw - least_kw).tolist(), (base_kw - low_kw).tolist(), tasks)
    eased = tuple([within_reach(task, room, horizon.slot_hours) for task in tasks])
    return Site(horizon.slot_hours, base_kw, pv_kw, low_kw, high_kw, eased)
