"""Where the kernels are entered: a C function that solves some of a fleet's homes. Importing it compiles."""

import numpy as np
from numba import carray

from loadweave.model import Floats, Ints
from loadweave_household.fast.calls import Plans, Terms
from loadweave_household.fast.connection import net_kw, set_tariff
from loadweave_household.fast.jit import Record, clip, entry_point, kernel
from loadweave_household.fast.layout import CELL, HOME, LEVEL, NEVER, TASK, record
from loadweave_household.fast.metering import best_net, keeps_its_rules
from loadweave_household.fast.packing import OWN, OWN_SLOT, SITE_SLOT, Packed
from loadweave_household.fast.peaks import PEAK_WORK, improve_under_caps
from loadweave_household.fast.replay import TOLERANCE, replay
from loadweave_household.fast.search import BEST
from loadweave_household.fast.steps import STEP_WORK

WORKSPACE = record(home=HOME, work=STEP_WORK, best=BEST, capped=PEAK_WORK)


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


@kernel
def _solve(fleet: Packed, terms: Terms, plans: Plans, homes: Ints, workspace: Record) -> None:
    home = workspace.home
    for i in homes:
        _load(home, fleet, terms, i)
        for cell in range(home.cell_count):
            home.power_kw[cell] = plans.cells_kw[fleet.cell_start[i] + cell]
        improve_under_caps(home, workspace.work, workspace.best, workspace.capped, terms.tries[i])
        for cell in range(home.cell_count):
            plans.cells_kw[fleet.cell_start[i] + cell] = home.power_kw[cell]
        plans.discomfort[i] = _settle(home, fleet, i, plans.net_kw)


@entry_point
def solve_homes(at: Record, size: Record, slots: int) -> None:
    """The addresses and lengths are in the order of `calls.arrays`."""
    fleet = Packed(
        carray(at[0], (size[0], slots), SITE_SLOT),
        carray(at[1], size[1], TASK),
        carray(at[2], size[2], CELL),
        carray(at[3], size[3], LEVEL),
        carray(at[4], size[4], np.int64),
        carray(at[5], size[5], np.int64),
        carray(at[6], size[6], np.int64),
        carray(at[7], size[7], OWN),
        carray(at[8], (size[8], slots), OWN_SLOT),
    )
    terms = Terms(
        carray(at[9], (size[9], slots), np.float64),
        carray(at[10], (size[10], slots), np.float64),
        carray(at[11], (size[11], slots), np.float64),
        carray(at[12], (size[12], slots), np.float64),
        carray(at[13], size[13], np.int64),
        carray(at[14], size[14], np.int64),
    )
    plans = Plans(
        carray(at[15], size[15], np.float64),
        carray(at[16], (size[16], slots), np.float64),
        carray(at[17], size[17], np.float64),
    )
    _solve(fleet, terms, plans, carray(at[18], size[18], np.int64), carray(at[19], 1, WORKSPACE)[0])
