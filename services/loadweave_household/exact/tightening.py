"""Inequalities that every plan keeps and that fractional solutions break. They only shorten the proof."""

from math import ceil

from pyomo.core import Block, quicksum

from loadweave_household.tasks import Cycle, Site


def tighten(block: Block, site: Site) -> None:
    for task, part in zip(site.tasks, block.tasks.values(), strict=True):
        if isinstance(task, Cycle) and task.energy_kwh > 1e-6 and len(part.on):
            slots = ceil((task.energy_kwh - 1e-6) / site.slot_hours / task.levels_kw[-1])
            part.rules.add(quicksum(part.on.values()) >= slots)
