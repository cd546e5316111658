"""Replans at each slot with the aggregator's and the agents' own code, and has the plant carry it out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

import numpy as np
import orjson

from loadweave.problem import RunRequest
from loadweave.result import HouseholdPlan
from loadweave_aggregator.algorithms.base import WarmStart
from loadweave_aggregator.previous import warm_start
from loadweave_aggregator.reserves import DAYS, MARKET, Reserves, learnt
from loadweave_household.agent.amending import Amender
from loadweave_household.agent.circumstances import Circumstances
from loadweave_household.agent.commits import Commitment, CommitStore
from loadweave_household.agent.measurements import Measurements
from loadweave_household.agent.outset import Outset
from loadweave_household.home import Home, prepare
from loadweave_household.household import Household
from loadweave_sim.direct import coordinate
from loadweave_sim.generate import Season
from loadweave_sim.week.plant import MACHINES, Battery, Car, Slot, Washer
from loadweave_sim.week.world import World


class Replan(NamedTuple):
    start: datetime
    rounds: int
    objective: float
    feasible: bool
    """Whether it keeps the fleet's grid limit."""


@dataclass
class Week:
    replans: list[Replan] = field(default_factory=list)
    """Those that were carried out. All but the first are warm."""
    pairs: list[tuple[Replan, Replan]] = field(default_factory=list)
    """A warm and a cold replan of the same problem."""
    broken: list[str] = field(default_factory=list)
    """Each device limit broken: when, whose and which."""
    beyond_reach: int = 0
    """Limits missed by a device that had run flat out since its window opened, such as a weak cooler."""
    connection_excess_kwh: float = 0.0
    """What errors in load and PV pushed past the homes' connection limits, such as an export limit of 0."""
    metered_kw: list[float] = field(default_factory=list)
    """The fleet's in each slot, like the next three."""
    committed_kw: list[float] = field(default_factory=list)
    limit_kw: list[float] = field(default_factory=list)
    reserve_kw: list[float] = field(default_factory=list)
    overrides: int = 0
    cost: float = 0.0
    """Of the metered load on the market."""


def simulate_week(
    homes: int = 20,
    seed: int = 1,
    *,
    days: float = 7,
    season: Season = "summer",
    slot_minutes: int = 30,
    cold_every: int = 7,
    max_rounds: int | None = None,
    reserve: float | None = None,
    charge_now: float = 0.0,
    on_replan: Callable[[Replan], None] = lambda replan: None,
) -> Week:
    """A generated fleet replans the next 24 hours at every slot. Each `cold_every`th is also solved cold.

    With `max_rounds=1` it is quick, and its erratic plans are a hard test of the homes' state.
    `reserve` is as in a run. `charge_now` is the chance, in each hour, that a plugged-in car is told to.
    """
    world = World(homes, math.ceil(days), seed, season, slot_minutes)
    street, week, draw = Street(world), Week(), Random(seed)
    ids = [home["id"] for home in world.homes]
    last: tuple[WarmStart, RunRequest] | None = None
    for slot in range(round(days * world.day.slots)):
        request = world.request(slot).model_copy(update={"max_rounds": max_rounds})
        households, supply = world.households(slot), request.supply()
        prepared = street.prepare(households, request)
        errors_kw = np.subtract(week.metered_kw, week.committed_kw)[-DAYS * world.day.slots :]
        kept = {MARKET: learnt(errors_kw, reserve, supply.high_kw, -supply.low_kw)} if reserve else {}
        warm = last and warm_start(last[0], ids, last[1], ids, request)
        replan, plan, schedules = _solve(request, prepared, warm, kept)
        if warm and slot % cold_every == 0:
            week.pairs.append((replan, _solve(request, prepared, None, kept)[0]))
        street.commit(request, schedules)
        week.overrides += street.override(households, request, charge_now * supply.slot_hours, draw)
        street.carry_out(slot, street.followed(request), week)
        week.committed_kw.append(sum(each.net_kw[0] for each in schedules))
        week.limit_kw.append(float(supply.high_kw[0]))
        week.reserve_kw.append(kept[MARKET][0] if kept else 0.0)
        kwh = week.metered_kw[-1] * supply.slot_hours
        week.cost += float((supply.c2[0] * kwh + supply.c1[0]) * kwh)
        week.replans.append(replan)
        on_replan(replan)
        last = plan, request
    week.beyond_reach = sum(machine.beyond_reach for home in street.machines for machine in home.values())
    return week


def _solve(
    request: RunRequest, homes: list[Home], warm: WarmStart | None, reserves: Reserves
) -> tuple[Replan, WarmStart, list[HouseholdPlan]]:
    coordinated = coordinate(request, homes, warm=warm, reserves=reserves)
    result, plans = coordinated.result, coordinated.every_plan()
    return (
        Replan(request.horizon.start, result.rounds, result.objective, result.feasible),
        WarmStart(np.array(result.prices), np.array([plan.net_kw for plan in plans])),
        [home.report(plan)[0] for home, plan in zip(homes, plans, strict=True)],
    )


class Street:
    """The homes' machines, and what their gateway knows of them.

    In every other home the washers and the battery have no sensor, so their state is carried on.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._commits, self._known = CommitStore(), Circumstances()
        self.machines = [
            {spec["name"]: MACHINES[spec["type"]](spec, world.day.start) for spec in home["devices"]}
            for home in world.homes
        ]

    def prepare(self, households: list[Household], request: RunRequest) -> list[Home]:
        now = request.horizon.start
        measurements = Measurements()
        self._known = replace(self._known, measurements=measurements)
        households = [self._known.applied(each, request.horizon) for each in households]
        for index, (household, machines) in enumerate(zip(households, self.machines, strict=True)):
            for name, machine in machines.items():
                has_sensor = index % 2 == 0 or type(machine) not in (Washer, Battery)
                if has_sensor and (measured := machine.measure(now)):
                    measurements.add(household, name, orjson.dumps(measured), now)
        outset = Outset(request.horizon, now, self._commits, measurements)
        self._began = {each.id: state for each in households if (state := outset.state(each))}
        return [
            prepare(each, request.horizon, request.outdoor(), self._began.get(each.id)) for each in households
        ]

    def commit(self, request: RunRequest, schedules: list[HouseholdPlan]) -> None:
        now = request.horizon.start
        commitment = Commitment(
            run=now.isoformat(),
            horizon=request.horizon,
            outdoor_c=request.outdoor().tolist(),
            read_at=now,
            began=self._began,
            households=schedules,
            warnings=[],
        )
        self._commits.add(commitment, now)

    def override(self, households: list[Household], request: RunRequest, chance: float, draw: Random) -> int:
        """Just after the commit, some owners want their cars charged now. Returns how many."""
        now, count = request.horizon.start + timedelta(seconds=1), 0
        for household, machines in zip(households, self.machines, strict=True):
            for name, machine in machines.items():
                if (
                    isinstance(machine, Car)
                    and machine.measure(request.horizon.start)["plugged_in"]
                    and draw.random() < chance
                ):
                    self._known.overrides.add(household, name, b'{"charge_now": true}', now, request.horizon)
                    count += 1
        if count:
            list(Amender({each.id: each for each in households}, self._commits, self._known).amend(now))
        return count

    def followed(self, request: RunRequest) -> list[HouseholdPlan]:
        found = (
            (home["id"], self._commits.in_force(home["id"], request.horizon.start))
            for home in self._world.homes
        )
        return [commitment.plans[home] for home, commitment in found if commitment]

    def carry_out(self, index: int, schedules: list[HouseholdPlan], week: Week) -> None:
        world = self._world
        slot = Slot(
            world.day.local_time(index), world.day.local_time(index + 1), world.outdoor_c.truth[index].item()
        )
        week.metered_kw.append(0.0)
        for row, (home, schedule) in enumerate(zip(world.homes, schedules, strict=True)):
            drawn_kw = world.load_kw[row].truth[index]
            for name, machine in self.machines[row].items():
                kw = (schedule.devices or {})[name].power_kw[0]
                week.broken += [
                    f"{slot.start:%a %H:%M}: {home['id']} {name} {fault}" for fault in machine.run(kw, slot)
                ]
                drawn_kw += kw
            # The inverter gives as much sun as the home can use, and no more.
            over_kw = drawn_kw - world.pv_kw[row].truth[index] - home["max_import_kw"]
            week.metered_kw[-1] += float(max(drawn_kw - world.pv_kw[row].truth[index], min(drawn_kw, 0.0)))
            week.connection_excess_kwh += float(max(over_kw, -drawn_kw, 0.0)) * slot.hours
