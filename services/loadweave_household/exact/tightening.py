"""Inequalities that every plan keeps and that fractional solutions break. They only shorten the proof."""

from math import ceil

from pyomo.core import Block, quicksum

from loadweave_household.exact.highs import Linear
from loadweave_household.exact.model import active
from loadweave_household.tasks import Cycle, Reservoir, Site, Task

MARGIN_KWH = 1e-6
"""Keeps rounding error in an energy from asking for a whole slot more."""


def tighten(block: Block, site: Site) -> None:
    for task, part in zip(site.tasks, block.tasks.values(), strict=True):
        if (
            isinstance(task, Cycle)
            and not task.profile_kw
            and task.energy_kwh > MARGIN_KWH
            and task.stop > task.first
        ):
            _count_slots(part, task, site.slot_hours)
    for slot in range(len(site.base_kw)):
        _supply_only_load(block, site, slot)


def _count_slots(part: Block, task: Cycle, slot_hours: float) -> None:
    """A cycle's energy takes a whole number of slots, and at least one whole run."""
    slots = ceil((task.energy_kwh - MARGIN_KWH) / slot_hours / task.levels_kw[-1])
    part.rules.add(quicksum(part.on.values()) >= max(slots, 0 if task.slots_run else task.min_slots))


def _supply_only_load(block: Block, site: Site, slot: int) -> None:
    """PV and storage deliver only what the home uses or may export.

    A fraction of a large load would take all of a small source, so each load counts for no more than
    the source can give.
    """
    tasks = list(active(block, site, slot))
    sure_kw = float(site.base_kw[slot] - site.low_kw[slot])  # What can be delivered with every task off.

    def load(source_kw: float, source: Block | None = None) -> Linear:
        others = [entry for entry in tasks if entry[1] is not source]
        return quicksum(_capped_power(*entry, source_kw - sure_kw) for entry in others)

    if site.pv_kw[slot] > max(sure_kw, 0):
        block.rules.add(block.pv_used[slot] <= sure_kw + load(float(site.pv_kw[slot])))
    for task, part, own in tasks:
        if isinstance(task, Reservoir) and task.discharge_kw[1] > max(sure_kw, 0):
            taken = sure_kw * part.discharging[own] + load(task.discharge_kw[1], part)
            block.rules.add(part.discharge[own] <= taken)


def _capped_power(task: Task, part: Block, own: int, cap_kw: float) -> Linear:
    if isinstance(task, Reservoir):
        return cap_kw * part.charging[own] if task.charge_kw[0] >= cap_kw else part.charge[own]
    if isinstance(task, Cycle) and task.profile_kw:
        return part.power[own]
    return quicksum(min(kw, cap_kw) * part.level[own, level] for level, kw in enumerate(part.levels_kw))
