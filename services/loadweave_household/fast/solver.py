"""The compiled entry point, and the threads that share a fleet's homes between them."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np

from loadweave.model import Floats, Ints
from loadweave_household.fast.connection import net_kw, set_tariff
from loadweave_household.fast.jit import Record, clip, entry_point, kernel
from loadweave_household.fast.layout import HOME, NEVER, record
from loadweave_household.fast.metering import best_net, keeps_its_rules
from loadweave_household.fast.packing import Packed, pack
from loadweave_household.fast.peaks import PEAK_WORK, improve_under_caps
from loadweave_household.fast.replay import TOLERANCE, replay
from loadweave_household.fast.search import BEST
from loadweave_household.fast.steps import STEP_WORK

WORKSPACE = record(home=HOME, work=STEP_WORK, best=BEST, capped=PEAK_WORK)


class Terms(NamedTuple):
    """What each home is asked, with a row per home: net power n costs `linear·n + square·n²`."""

    linear: Floats
    square: Floats
    floor_kw: Floats
    """Kept if the home's own limits and the search allow, like `ceiling_kw`."""
    ceiling_kw: Floats
    seeds: Ints
    tries: Ints

    @property
    def bounded(self) -> bool:
        return bool((self.floor_kw > -NEVER / 2).any() or (self.ceiling_kw < NEVER / 2).any())


class Plans(NamedTuple):
    """A plan for each home. `discomfort` holds its own costs too, and is `NEVER` if it failed its replay."""

    cells_kw: Floats
    net_kw: Floats
    discomfort: Floats


@kernel
def _load(home: Record, fleet: Packed, terms: Terms, i: int) -> None:
    home.slots = fleet.slots.shape[1]
    home.task_count = fleet.task_start[i + 1] - fleet.task_start[i]
    home.cell_count = fleet.cell_start[i + 1] - fleet.cell_start[i]
    for j in range(home.task_count):
        home.tasks[j] = fleet.tasks[fleet.task_start[i] + j]
    for j in range(home.cell_count):
        home.cells[j] = fleet.cells[fleet.cell_start[i] + j]
    for j in range(fleet.level_start[i + 1] - fleet.level_start[i]):
        home.levels[j] = fleet.levels[fleet.level_start[i] + j]
    for t in range(home.slots):
        slot = fleet.slots[i, t]
        home.base_kw[t], home.pv_kw[t] = slot.base_kw, slot.pv_kw
        home.low_kw[t] = clip(terms.floor_kw[i, t], slot.low_kw, slot.high_kw)
        home.high_kw[t] = clip(terms.ceiling_kw[i, t], home.low_kw[t], slot.high_kw)
        home.linear[t], home.square[t] = terms.linear[i, t], terms.square[i, t]
        home.uncapped_kw[t], home.import_extra[t] = home.high_kw[t], 0.0
    own = fleet.own[i]
    home.is_plain, home.battery_count = own.row < 0, 0
    home.peak_per_kw, home.peak_so_far_kw = own.peak_per_kw, own.peak_so_far_kw
    for t in range(0 if home.is_plain else home.slots):
        mine = fleet.own_slots[own.row, t]
        home.linear[t] += mine.sell
        home.import_extra[t] = mine.buy - mine.sell
        home.inverter_low_kw[t], home.inverter_high_kw[t] = mine.inverter_low_kw, mine.inverter_high_kw
    for j in range(0 if home.is_plain else home.task_count):
        task = home.tasks[j]
        if task.behind_inverter or not (task.from_grid and task.to_grid):
            home.batteries[home.battery_count] = j
            home.battery_count += 1
    home.random_state = terms.seeds[i]
    set_tariff(home)


@kernel
def _settle(home: Record, fleet: Packed, i: int, nets_kw: Floats) -> float:
    """Replay the plan in hand, and write its net power. Returns its discomfort and own costs."""
    total, peak_kw = replay(home), home.peak_so_far_kw
    for t in range(home.slots):
        slot = fleet.slots[i, t]
        if home.is_plain:
            net = net_kw(home, t, home.load_kw[t])
        else:
            net = best_net(home, t)[0]
            mine = fleet.own_slots[fleet.own[i].row, t]
            total += net * (mine.buy if net > 0 else mine.sell) if keeps_its_rules(home, t, net) else NEVER
        kept = clip(net, slot.low_kw, slot.high_kw)
        nets_kw[i, t], peak_kw = kept if abs(net - kept) < 1e-9 else net, max(peak_kw, net)
        if abs(net - kept) > TOLERANCE:
            total = NEVER
    return total + home.peak_per_kw * (peak_kw - home.peak_so_far_kw) if total < NEVER / 2 else NEVER


@entry_point
def _solve_homes(fleet: Packed, terms: Terms, plans: Plans, homes: Ints, workspace: Record) -> None:
    home = workspace[0].home
    for i in homes:
        _load(home, fleet, terms, i)
        for cell in range(home.cell_count):
            home.power_kw[cell] = plans.cells_kw[fleet.cell_start[i] + cell]
        improve_under_caps(home, workspace[0].work, workspace[0].best, workspace[0].capped, terms.tries[i])
        for cell in range(home.cell_count):
            plans.cells_kw[fleet.cell_start[i] + cell] = home.power_kw[cell]
        plans.discomfort[i] = _settle(home, fleet, i, plans.net_kw)


_local = threading.local()


def _solve_here(fleet: Packed, terms: Terms, plans: Plans, homes: Ints) -> None:
    if not hasattr(_local, "workspace"):
        _local.workspace = np.zeros(1, WORKSPACE)
    _solve_homes(fleet, terms, plans, homes, _local.workspace)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_cores(), thread_name_prefix="solver")


def improve_plans(fleet: Packed, terms: Terms, plans: Plans, homes: Ints) -> None:
    """Improve the given homes' plans in place, on every core, and replay them. With no tries, only replay."""
    batches = np.array_split(homes, max(1, min(len(homes) // 2, 16 * _cores())))
    list(_threads().map(lambda batch: _solve_here(fleet, terms, plans, batch), batches))


def load_kernels() -> None:
    """Load the kernels from disk, or compile them."""
    rows, column, numbers = np.zeros((0, 0)), np.zeros(0), np.zeros(0, np.int64)
    _solve_here(
        pack([]), Terms(rows, rows, rows, rows, numbers, numbers), Plans(column, rows, column), numbers
    )
