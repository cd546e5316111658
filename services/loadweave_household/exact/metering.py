"""What happens at a site's meter: its own tariff, its inverter, and batteries that mind the grid."""

from pyomo.core import Binary, Block, Var, quicksum

from loadweave_household.tasks import Billing, Reservoir, Site


def add_metering(block: Block, site: Site) -> None:
    """For a block that has its tasks and `net`. Easing may lift the bounds of `through`."""
    if site.is_plain:
        return
    slots = range(len(site.base_kw))
    batteries = [
        (task, part)
        for task, part in zip(site.tasks, block.tasks.values(), strict=True)
        if isinstance(task, Reservoir)
    ]
    if inverter := site.inverter:
        block.through = Var(slots, bounds=lambda _, t: (inverter.low_kw[t], inverter.high_kw[t]))
        for t in slots:
            behind = (
                part.power[t - task.first]
                for task, part in batteries
                if task.behind_inverter and task.first <= t < task.stop
            )
            block.rules.add(block.through[t] == quicksum(behind) - block.pv_used[t])
    block.imported, block.exported = Var(slots, bounds=(0, None)), Var(slots, bounds=(0, None))
    # Elsewhere it never pays to import and export at once.
    minds = site.minds_the_grid
    split = [t for t in slots if minds or (site.billing and site.billing.sell[t] > site.billing.buy[t])]
    block.importing = Var(split, within=Binary)
    for t in slots:
        block.rules.add(block.net[t] == block.imported[t] - block.exported[t])
    for t, importing in block.importing.items():
        least_kw, most_kw = _reach_kw(site, t)
        block.rules.add(block.imported[t] <= max(most_kw, 0.0) * importing)
        block.rules.add(block.exported[t] <= max(-least_kw, 0.0) * (1 - importing))
        for task, part in batteries:
            if task.first <= t < task.stop and not task.from_grid:
                block.rules.add(part.charging[t - task.first] <= 1 - importing)
            if task.first <= t < task.stop and not task.to_grid:
                block.rules.add(part.discharging[t - task.first] <= importing)
    if site.billing:
        _add_bill(block, site.billing)


def _reach_kw(site: Site, slot: int) -> tuple[float, float]:
    """The least and the most net power that the tasks could make, whatever the connection allows."""
    least_kw, most_kw = site.base_kw[slot] - site.pv_kw[slot], site.base_kw[slot]
    for task in site.tasks:
        if task.first <= slot < task.stop:
            least_kw -= task.discharge_kw[1] if isinstance(task, Reservoir) else 0.0
            most_kw += task.charge_kw[1] if isinstance(task, Reservoir) else max(task.levels_kw)
    return float(least_kw), float(most_kw)


def _add_bill(block: Block, billing: Billing) -> None:
    block.peak = Var(bounds=(billing.peak_so_far_kw, None))
    for net in block.net.values() if billing.peak_per_kw else ():
        block.rules.add(block.peak >= net)
    prices = enumerate(zip(billing.buy.tolist(), billing.sell.tolist(), strict=True))
    energy = quicksum(buy * block.imported[t] - sell * block.exported[t] for t, (buy, sell) in prices)
    block.discomfort = block.discomfort + energy + billing.peak_per_kw * (block.peak - billing.peak_so_far_kw)
