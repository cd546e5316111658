"""Many sites in a few flat arrays, as the kernels read them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from loadweave.errors import LoadweaveError
from loadweave.model import Floats, Ints
from loadweave_household.fast.layout import CELL, CELLS, CHOICE, CYCLE, LEVEL, RESERVOIR, TASK, TASKS, record
from loadweave_household.tasks import Choice, Cycle, Reservoir, Site

SITE_SLOT = record(base_kw=float, pv_kw=float, low_kw=float, high_kw=float)


class Packed(NamedTuple):
    """Home i has the tasks from `task_start[i]` up to `task_start[i + 1]`; likewise its cells and levels."""

    slots: np.ndarray
    tasks: np.ndarray
    cells: np.ndarray
    levels: np.ndarray
    task_start: Ints
    cell_start: Ints
    level_start: Ints


_NO_CYCLE = (0.0, 0, 0, 0)
_NO_RESERVOIR = (0.0,) * 10 + (0,)


def _reservoir_fields(task: Reservoir) -> tuple[float, ...]:
    is_store = task.keep == 1 and task.weight == 0
    limits = (*task.charge_kw, *task.discharge_kw, task.charge_gain, task.discharge_gain)
    return (task.initial, task.keep, *limits, task.comfort, task.weight, is_store)


def _steps_kw(task: Reservoir) -> list[float]:
    """Every power of an on/off reservoir, in order. Any other has none."""
    if task.charge_kw[0] < task.charge_kw[1] or task.discharge_kw[0] < task.discharge_kw[1]:
        return []
    return sorted({0.0, -task.discharge_kw[1], task.charge_kw[1]})


def pack(sites: Sequence[Site]) -> Packed:
    tasks: list[tuple[Any, ...]] = []
    levels: list[tuple[float, float]] = []
    cells = np.zeros(sum(task.stop - task.first for site in sites for task in site.tasks), CELL)
    discomfort, drift, low, high = (cells[name] for name in ("discomfort", "drift", "low", "high"))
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
                    levels += [(power_kw, 0.0) for power_kw in (0.0, *task.levels_kw)]
                    discomfort[span] = task.discomfort
                    need = task.energy_kwh / site.slot_hours
                    rules = (need, max(task.min_slots, 1), task.slots_run, task.single_run)
                    tasks.append((CYCLE, *place, len(task.levels_kw) + 1, *rules, *_NO_RESERVOIR))
                case Reservoir():
                    drift[span], low[span], high[span] = task.drift, task.low, task.high
                    steps_kw = _steps_kw(task)
                    levels += [(power_kw, 0.0) for power_kw in steps_kw]
                    tasks.append((RESERVOIR, *place, len(steps_kw), *_NO_CYCLE, *_reservoir_fields(task)))
            cell = span.stop
        if len(site.tasks) > TASKS or cell - first_cell > CELLS:  # Kernels check no index.
            raise LoadweaveError(f"a home with {len(site.tasks)} sessions is too large for the fast solver")
        starts.append((len(tasks), cell, len(levels)))
    slots = np.empty((len(sites), len(sites[0].base_kw) if sites else 0), SITE_SLOT)
    for name in SITE_SLOT.names or ():
        slots[name] = [getattr(site, name) for site in sites]
    return Packed(slots, np.array(tasks, TASK), cells, np.array(levels, LEVEL), *np.array(starts).T.copy())


def task_powers(site: Site, cells_kw: Floats) -> tuple[Floats, ...]:
    """One home's cells, split by task."""
    powers, cell = [], 0
    for task in site.tasks:
        powers.append(cells_kw[cell : cell + task.stop - task.first])
        cell += task.stop - task.first
    return tuple(powers)
