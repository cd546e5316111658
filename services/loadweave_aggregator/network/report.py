"""What a result says of its network. All of it comes from the final powers, and none from the search."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW
from loadweave.model import Floats
from loadweave.result import (
    GRID_LIMIT_EXCEEDED,
    BindingLimit,
    BranchLoad,
    Extreme,
    GridState,
    GroupLoad,
    NetworkResult,
    PlanWarning,
)
from loadweave_aggregator.network.model import Limit, NetworkModel, PlacedIsland

if TYPE_CHECKING:
    from loadweave.network.flows import Kind

MOST_SLOTS_LISTED = 12
MOST_BRANCHES = 100
_WORDS = {
    "import": ("import limit", "{:.4g} kW"),
    "export": ("export limit", "{:.4g} kW"),
    "low_voltage": ("lowest voltage", "{:.3g} pu"),
    "high_voltage": ("highest voltage", "{:.3g} pu"),
    "loading": ("rating", "{:.2%}"),
}


def breaches(model: NetworkModel, net_kw: Floats) -> list[PlanWarning]:
    """Each limit that is passed: groups, and then the grid's, each with the worst first."""
    groups = [
        _breach(each.limit, each.sign * net_kw[each.homes].sum(axis=0) - each.bound_kw, LIMIT_TOLERANCE_KW)
        for each in model.group_limits
    ]
    grid = [breach for island in model.islands for breach in _grid_breaches(island, net_kw)]
    return [
        each
        for found in (groups, grid)
        for each in sorted(filter(None, found), key=lambda warning: -(warning.shortfall or 0.0))
    ]


def _grid_breaches(placed: PlacedIsland, net_kw: Floats) -> Iterator[PlanWarning | None]:
    from loadweave.network.flows import TOLERANCE

    island, flow = placed.island, placed.flow(net_kw)
    if slots := np.flatnonzero(flow.solved < 1).tolist():
        place, worst = f"source {island.source}", 1 / flow.solved.min() - 1
        message = (
            f"no schedule found has a power flow in the grid fed by {place}: in slots "
            f"{', '.join(map(str, slots))} the load is more than it can carry"
        )
        yield PlanWarning(
            code=GRID_LIMIT_EXCEEDED, place=place, slots=slots, shortfall=worst, message=message
        )
    excess, passed = island.excess(flow.terms), dict[Limit, Floats]()
    for index in np.flatnonzero((excess > TOLERANCE).any(axis=0)).tolist():
        limit = Limit(island.elements[index].place, island.elements[index].kind)
        passed[limit] = np.maximum(excess[:, index], passed.get(limit, 0.0))  # A transformer has two sides.
    yield from (_breach(limit, values, TOLERANCE) for limit, values in passed.items())


def _breach(limit: Limit, excess: Floats, tolerance: float) -> PlanWarning | None:
    slots = np.flatnonzero(excess > tolerance).tolist()
    if not slots:
        return None
    what, amount = _WORDS[limit.kind]
    listed = [f"slot {slot} by {amount.format(excess[slot])}" for slot in slots[:MOST_SLOTS_LISTED]]
    if len(slots) > MOST_SLOTS_LISTED:
        listed.append(f"and {len(slots) - MOST_SLOTS_LISTED} more slots")
    return PlanWarning(
        code=GRID_LIMIT_EXCEEDED,
        place=limit.place,
        shortfall=float(excess.max()),
        slots=slots,
        message=f"no schedule found keeps the {what} of {limit.place}; the nearest passes it in "
        + ", ".join(listed),
    )


def describe(
    model: NetworkModel, net_kw: Floats, alone_kw: Floats | None, prices: dict[Limit, Floats]
) -> NetworkResult:
    sums_kw = model.members.sums(net_kw).tolist()
    alone = [None] * len(sums_kw) if alone_kw is None else model.members.sums(alone_kw).tolist()
    return NetworkResult(
        binding=[
            BindingLimit(
                **limit._asdict(),
                slots=np.flatnonzero(price).tolist(),
                shadow_prices=price[price != 0].tolist(),
            )
            for limit, price in sorted(prices.items(), key=lambda item: -item[1].sum())
        ],
        groups=[
            GroupLoad(
                name=name, net_kw=own, alone_kw=other, max_import_kw=finite(high), max_export_kw=finite(low)
            )
            for name, own, other, (high, low) in zip(
                model.names, sums_kw, alone, model.limits_kw, strict=True
            )
        ],
        coordinated=_state(model, net_kw),
        alone=None if alone_kw is None else _state(model, alone_kw),
        voltage_pu=model.voltage_pu,
        branches=_branches(model, net_kw, alone_kw) if model.islands else [],
    )


def _branches(model: NetworkModel, net_kw: Floats, alone_kw: Floats | None) -> list[BranchLoad]:
    columns = defaultdict(list)
    for index, element in enumerate(each for placed in model.islands for each in placed.island.elements):
        if element.kind == "loading":
            columns[element._replace(phase="").place].append(index)
    levels, alone = _levels(model, net_kw), None if alone_kw is None else _levels(model, alone_kw)
    peaks = levels.max(axis=0).tolist()
    nearest = sorted(columns.items(), key=lambda item: -max(peaks[index] for index in item[1]))
    return [
        BranchLoad(
            place=place,
            loading=levels[:, own].max(axis=1).tolist(),
            alone=None if alone is None else alone[:, own].max(axis=1).tolist(),
        )
        for place, own in nearest[:MOST_BRANCHES]
    ]


def _levels(model: NetworkModel, net_kw: Floats) -> Floats:
    """By slot and element, for all islands."""
    return np.hstack([each.island.levels(each.flow(net_kw).terms) for each in model.islands])


def finite(limit_kw: Floats) -> list[float] | None:
    return limit_kw.tolist() if np.isfinite(limit_kw).all() else None


def _state(model: NetworkModel, net_kw: Floats) -> GridState | None:
    if not model.islands:
        return None
    flows = [placed.flow(net_kw) for placed in model.islands]
    levels = _levels(model, net_kw)
    elements = [element for placed in model.islands for element in placed.island.elements]

    def extreme(kind: "Kind", sign: int) -> Extreme | None:
        own = [index for index, element in enumerate(elements) if element.kind == kind]
        if not own:
            return None
        signed = sign * levels[:, own]
        slot, index = np.unravel_index(signed.argmax(), signed.shape)
        by_slot = (sign * signed.max(axis=1)).tolist()
        return Extreme(value=by_slot[slot], place=elements[own[index]].place, slot=int(slot), by_slot=by_slot)

    lowest, highest = extreme("low_voltage", -1), extreme("high_voltage", 1)
    assert lowest and highest
    return GridState(
        lowest_voltage_pu=lowest,
        highest_voltage_pu=highest,
        highest_loading=extreme("loading", 1),
        unsolved_slots=np.flatnonzero(np.any([flow.solved < 1 for flow in flows], axis=0)).tolist(),
    )
