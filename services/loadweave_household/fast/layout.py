"""The records that kernels work on.

Their arrays have the largest size that the limits allow. Only the pages in use are ever touched.
A *cell* is one slot of one task: cell `task.cell + t` holds slot `t`.
"""

import numpy as np

from loadweave.limits import MAX_DEVICES, MAX_SLOTS
from loadweave_household.fields import MAX_PROFILE_SLOTS

CHOICE, CYCLE, RESERVOIR = range(3)

SLOTS = MAX_SLOTS + 8  # Room for a sentinel, and a stride that spreads rows over the cache.
TASKS = MAX_DEVICES * (MAX_SLOTS // 23 + 3)  # A session a day for each device, and those that are cut.
CELLS = MAX_DEVICES * SLOTS
LEVELS = MAX_PROFILE_SLOTS + 1  # Each slot of a profile is a level.
FAR_KW = 1e8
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
    most=float,
    is_profile=np.int64,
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
    weight=float,
    is_store=np.int64,  # It neither leaks nor minds its level, so it can stand in for the grid.
    to_state=float,  # As in `tasks.Mass`.
    to_mass=float,
    mass=float,
    per_discharge=float,  # As in `tasks.Costs`.
    per_start=float,
    per_slot_on=float,
    end_value=float,
    spill=float,  # `NEVER` if it cannot.
    was_on=np.int64,
    behind_inverter=np.int64,
    from_grid=np.int64,
    to_grid=np.int64,
)
CELL = record(
    discomfort=float,
    drift=float,
    low=float,
    high=float,
    boost=float,
    comfort=float,
    # With a mass, a reservoir is planned with `lent` added to its drift, and a `price` on its state.
    lent=float,
    price=float,
)
LEVEL = record(power_kw=float, discomfort=float)

SLOT_FLOATS = (float, SLOTS)
CELL_FLOATS = (float, CELLS)

GROUP = record(size=np.int64, tasks=(np.int64, TASKS))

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
    # A home that is not plain has a tariff of its own, an inverter, or a battery that minds the grid.
    is_plain=np.int64,
    import_extra=SLOT_FLOATS,  # What a kW imported costs beyond `linear`. It may be negative.
    inverter_low_kw=SLOT_FLOATS,
    inverter_high_kw=SLOT_FLOATS,
    battery_count=np.int64,
    batteries=(np.int64, TASKS),  # The tasks that are behind the inverter or mind the grid.
    peak_per_kw=float,
    peak_so_far_kw=float,
    uncapped_kw=SLOT_FLOATS,  # Under a peak charge, `high_kw` is this held to a cap.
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
