"""Many sites in a few flat arrays, as the kernels read them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.model import Floats, Ints
from loadweave_household.fast.layout import (
    CELL,
    CELLS,
    CHOICE,
    CYCLE,
    FAR_KW,
    LEVEL,
    LEVELS,
    NEVER,
    RESERVOIR,
    TASK,
    TASKS,
    record,
)
from loadweave_household.tasks import Choice, Cycle, Reservoir, Site

SITE_SLOT = record(base_kw=float, pv_kw=float, low_kw=float, high_kw=float)
OWN_SLOT = record(buy=float, sell=float, inverter_low_kw=float, inverter_high_kw=float)
OWN = record(row=np.int64, peak_per_kw=float, peak_so_far_kw=float)
"""`row` is the home's in `own_slots`, or −1 for a plain home."""


class Packed(NamedTuple):
    """Home i has the tasks from `task_start[i]` up to `task_start[i + 1]`; likewise its cells and levels."""

    slots: np.ndarray
    tasks: np.ndarray
    cells: np.ndarray
    levels: np.ndarray
    task_start: Ints
    cell_start: Ints
    level_start: Ints
    own: np.ndarray
    own_slots: np.ndarray


_NO_CYCLE = (0.0, 0.0, 0, 0, 0, 0)
_NO_RESERVOIR = (*(0.0,) * 9, 0, *(0.0,) * 7, NEVER, 0, 0, 1, 1)


def _cycle_fields(task: Cycle, slot_hours: float) -> tuple[float, ...]:
    energy = task.energy_kwh / slot_hours, min(task.most_kwh / slot_hours, NEVER)
    return (*energy, bool(task.profile_kw), max(task.min_slots, 1), task.slots_run, task.single_run)


def _reservoir_fields(task: Reservoir) -> tuple[float, ...]:
    is_store = task.keep == 1 and task.weight == 0
    limits = (*task.charge_kw, *task.discharge_kw, task.charge_gain, task.discharge_gain)
    costs = (*task.costs[:-1], NEVER if task.costs.spill is None else task.costs.spill)
    rules = task.was_on, task.behind_inverter, task.from_grid, task.to_grid
    return (
        task.initial,
        task.keep,
        *limits,
        task.weight,
        is_store,
        *(task.mass or (0, 0, 0)),
        *costs,
        *rules,
    )


def _steps_kw(task: Reservoir) -> list[float]:
    """Every power of an on/off reservoir, in order. Any other has none."""
    if task.charge_kw[0] < task.charge_kw[1] or task.discharge_kw[0] < task.discharge_kw[1]:
        return []
    return sorted({0.0, -task.discharge_kw[1], task.charge_kw[1]})


def pack(sites: Sequence[Site]) -> Packed:
    tasks: list[tuple[Any, ...]] = []
    levels: list[tuple[float, float]] = []
    cells = np.zeros(sum(task.stop - task.first for site in sites for task in site.tasks), CELL)
    discomfort, drift, low, high, boost, comfort, _, price = (cells[name] for name in CELL.names or ())
    boost[:] = 1.0
    starts, cell = [(0, 0, 0)], 0
    for site in sites:
        _, first_cell, first_level = starts[-1]
        for task in site.tasks:
            span = slice(cell, cell + task.stop - task.first)
            place = (task.first, task.stop, cell - first_cell - task.first, len(levels) - first_level)
            match task:
                case Choice():
                    levels += zip(task.levels_kw, task.discomfort, strict=True)
                    tasks.append((CHOICE, *place, len(task.levels_kw), *_NO_CYCLE, *_NO_RESERVOIR))
                case Cycle():
                    powers_kw = (0.0, *(task.profile_kw or task.levels_kw))
                    levels += [(power_kw, 0.0) for power_kw in powers_kw]
                    discomfort[span], rules = task.discomfort, _cycle_fields(task, site.slot_hours)
                    tasks.append((CYCLE, *place, len(powers_kw), *rules, *_NO_RESERVOIR))
                case Reservoir():
                    drift[span], low[span], high[span] = task.drift, task.low, task.high
                    if task.weight:
                        comfort[span] = task.comfort
                    if task.boost is not None:
                        boost[span] = task.boost
                    if task.costs.end_value:
                        price[span.stop - 1] = -task.costs.end_value
                    steps_kw = _steps_kw(task)
                    levels += [(power_kw, 0.0) for power_kw in steps_kw]
                    tasks.append((RESERVOIR, *place, len(steps_kw), *_NO_CYCLE, *_reservoir_fields(task)))
            cell = span.stop
        too_large = (
            len(site.tasks) > TASKS or cell - first_cell > CELLS or len(levels) - first_level > TASKS * LEVELS
        )
        if too_large:  # Kernels check no index.
            raise LoadweaveError(f"a home with {len(site.tasks)} sessions is too large for the fast solver")
        starts.append((len(tasks), cell, len(levels)))
    slots = np.empty((len(sites), len(sites[0].base_kw) if sites else 0), SITE_SLOT)
    for name in SITE_SLOT.names or ():
        slots[name] = [getattr(site, name) for site in sites]
    task_start, cell_start, level_start = np.array(starts).T.copy()
    arrays = slots, np.array(tasks, TASK), cells, np.array(levels, LEVEL)
    return Packed(*arrays, task_start, cell_start, level_start, *_pack_own(sites, slots.shape[1]))


def _pack_own(sites: Sequence[Site], slots: int) -> tuple[np.ndarray, np.ndarray]:
    numbers = [number for number, site in enumerate(sites) if not site.is_plain]
    own, own_slots = np.zeros(len(sites), OWN), np.zeros((len(numbers), slots), OWN_SLOT)
    own["row"], own_slots["inverter_low_kw"], own_slots["inverter_high_kw"] = -1, -FAR_KW, FAR_KW
    for row, number in enumerate(numbers):
        billing, inverter = sites[number].billing, sites[number].inverter
        own[number] = (row, billing.peak_per_kw, billing.peak_so_far_kw) if billing else (row, 0, 0)
        if billing:
            own_slots["buy"][row], own_slots["sell"][row] = billing.buy, billing.sell
        if inverter:
            own_slots["inverter_low_kw"][row], own_slots["inverter_high_kw"][row] = inverter
    return own, own_slots


def task_powers(site: Site, cells_kw: Floats) -> tuple[Floats, ...]:
    """One home's cells, split by task."""
    powers, cell = [], 0
    for task in site.tasks:
        powers.append(cells_kw[cell : cell + task.stop - task.first])
        cell += task.stop - task.first
    return tuple(powers)
