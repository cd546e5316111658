"""The records that kernels work on.

Their arrays have the largest size that the limits allow. Only the pages in use are ever touched.
A *cell* is one slot of one task: cell `task.cell + t` holds slot `t`.
"""

import numpy as np

from loadweave.limits import MAX_DEVICES, MAX_SLOTS
from loadweave_household.fields import MAX_LEVELS

CHOICE, CYCLE, RESERVOIR = range(3)

SLOTS = MAX_SLOTS + 8  # Room for a sentinel, and a stride that spreads rows over the cache.
TASKS = MAX_DEVICES * (MAX_SLOTS // 23 + 3)  # A session a day for each device, and those that are cut.
CELLS = MAX_DEVICES * SLOTS
LEVELS = MAX_LEVELS + 1
NEVER = 1e30
"""The cost of what cannot be done. It is finite, so that sums and differences of it stay numbers."""


def record(**fields: object) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


TASK = record(
    kind=np.int64,
    first=np.int64,
    stop=np.int64,
    cell=np.int64,
    # Choices and cycles, whose level 0 is off, and on/off reservoirs.
    level=np.int64,
    level_count=np.int64,
    # Cycles.
    need=float,  # kW × slots
    min_slots=np.int64,
    slots_run=np.int64,
    single_run=np.int64,
    # Reservoirs.
    initial=float,
    keep=float,
    charge_min=float,
    charge_max=float,
    discharge_min=float,
    discharge_max=float,
    charge_gain=float,
    discharge_gain=float,
    comfort=float,
    weight=float,
    is_store=np.int64,  # It neither leaks nor minds its level, so it can stand in for the grid.
)
CELL = record(discomfort=float, drift=float, low=float, high=float)
LEVEL = record(power_kw=float, discomfort=float)

SLOT_FLOATS = (float, SLOTS)
CELL_FLOATS = (float, CELLS)

HOME = record(
    slots=np.int64,
    task_count=np.int64,
    cell_count=np.int64,
    tasks=(TASK, TASKS),
    cells=(CELL, CELLS),
    levels=(LEVEL, TASKS * LEVELS),
    base_kw=SLOT_FLOATS,
    pv_kw=SLOT_FLOATS,
    low_kw=SLOT_FLOATS,
    high_kw=SLOT_FLOATS,
    # The tariff: a slot's net power n costs linear·n + square·n², and least at ideal_kw.
    linear=SLOT_FLOATS,
    square=SLOT_FLOATS,
    ideal_kw=SLOT_FLOATS,
    scale=float,  # A typical cost of 1 kW for a slot.
    penalty=float,  # Per kW past a connection limit. It is more than any plan could save.
    # The plan in hand.
    power_kw=CELL_FLOATS,
    load_kw=SLOT_FLOATS,  # Base load and tasks, before curtailable PV.
    worth=CELL_FLOATS,  # The shadow price of a reservoir's state.
    answer_first=np.int64,  # Reservoirs answer a proposal only in the slots from here to `answer_stop`.
    answer_stop=np.int64,
    random_state=np.uint64,
)
