"""A charge on the highest slot ties all slots together. Under a cap on import they are apart again.

The rest of the cost can only rise as the cap falls. So no cap in a span can beat the cost at its top plus the
charge at its bottom, and the search keeps halving the span where that bound is lowest.
"""

import numpy as np

from loadweave_household.fast.chance import uniform
from loadweave_household.fast.jit import Record, kernel, spliced
from loadweave_household.fast.layout import CELL_FLOATS, FAR_KW, NEVER, record
from loadweave_household.fast.metering import best_net
from loadweave_household.fast.replay import TOLERANCE, replay
from loadweave_household.fast.search import improve, plan_cost

MOST_CAPS = 16
TRIES_PER_CAP = 6
"""A home tries a cap for each such number of tries, and spends that part of them on each."""
COLD_CAPS = 4
"""More for a home that has no plan yet."""
NEARBY = 0.25
"""A home that has one looks within this part of its peak."""
NARROWEST = 0.05
"""A span over which the charge differs by less is not split. In units of the home's scale, like `DOUBT`."""
DOUBT = 0.2
"""By how much a brief search may overstate a cost."""

SPAN = record(low_kw=float, high_kw=float, cost=float)  # The cost is at `high_kw`, and without the charge.
PEAK_WORK = record(
    spans=(SPAN, MOST_CAPS + 4), count=np.int64, cost=float, peak_kw=float, power_kw=CELL_FLOATS
)


@kernel
def _cap(home: Record, cap_kw: float) -> None:
    for t in range(home.slots):
        home.high_kw[t] = max(min(home.uncapped_kw[t], cap_kw), home.low_kw[t])


@kernel
def _peak_kw(home: Record) -> float:
    """Of the plan in hand, and no lower than the peak that has been paid for."""
    replay(home)
    peak_kw = home.peak_so_far_kw
    for t in range(home.slots):
        peak_kw = max(peak_kw, best_net(home, t)[0])
    return peak_kw


@kernel
def _try_cap(
    home: Record, work: Record, best: Record, kept: Record, cap_kw: float, tries: int
) -> tuple[float, float]:
    """Improve the best plan under a cap, which it may miss. Returns its peak, and its cost uncharged."""
    _cap(home, cap_kw)
    improve(home, work, best, tries)
    peak_kw = _peak_kw(home)
    _cap(home, peak_kw)
    cost = plan_cost(home)
    better = cost + home.peak_per_kw * peak_kw < kept.cost
    if better:
        kept.cost, kept.peak_kw = cost + home.peak_per_kw * peak_kw, peak_kw
    for cell in range(home.cell_count):
        kept.power_kw[cell] = home.power_kw[cell] = home.power_kw[cell] if better else kept.power_kw[cell]
    return peak_kw, cost


@kernel
def _add_span(kept: Record, low_kw: float, high_kw: float, cost: float) -> None:
    span = kept.spans[kept.count]
    span.low_kw, span.high_kw, span.cost = low_kw, high_kw, cost
    kept.count += 1


@kernel
def _most_promising(home: Record, kept: Record) -> int:
    """The number of that span, or −1 if none is worth trying."""
    found, least = -1, kept.cost + DOUBT * home.scale
    for i in range(kept.count):
        span = kept.spans[i]
        bound = span.cost + home.peak_per_kw * span.low_kw
        if bound < least and home.peak_per_kw * (span.high_kw - span.low_kw) > NARROWEST * home.scale:
            found, least = i, bound
    return found


@spliced
def improve_under_caps(home: Record, work: Record, best: Record, kept: Record, tries: int) -> None:
    """`improve`, for a home with a peak charge or without. Its cap is left in force."""
    if home.peak_per_kw == 0:
        if tries:
            improve(home, work, best, tries)
        return
    cold, brief = replay(home) >= NEVER, max(tries // TRIES_PER_CAP, 2)
    _cap(home, home.peak_so_far_kw)  # So that no PV is given up to import more.
    kept.cost, kept.count, kept.peak_kw = np.inf, 0, _peak_kw(home)
    if tries:
        low_kw, high_kw = home.peak_so_far_kw, FAR_KW
        if not cold:
            low_kw = max(kept.peak_kw * (1 - NEARBY * uniform(home)), low_kw)
            high_kw = kept.peak_kw * (1 + NEARBY * uniform(home)) + NEARBY * uniform(home)
            _try_cap(home, work, best, kept, kept.peak_kw, brief)
        high_kw, cost = _try_cap(home, work, best, kept, high_kw, brief)
        _add_span(kept, low_kw, high_kw, cost)
        caps = min(tries // TRIES_PER_CAP + COLD_CAPS * cold, MOST_CAPS)
        for trial in range(caps):
            number = _most_promising(home, kept)
            if number < 0:
                break
            # Some caps are the lowest, since the best peak is often just that which has been paid for.
            span = kept.spans[number]
            lowest = trial == 0 or (span.low_kw == home.peak_so_far_kw and trial % 4 == 0)
            cap_kw = span.low_kw if lowest else (span.low_kw + span.high_kw) / 2
            peak_kw, cost = _try_cap(home, work, best, kept, cap_kw, brief)
            if peak_kw <= cap_kw + TOLERANCE:
                _add_span(kept, span.low_kw, peak_kw, cost)
                span.low_kw = cap_kw
            else:  # A brief search can miss a cap that could be kept, so only half of the rest is given up.
                span.low_kw = (span.low_kw + cap_kw) / 2
        _try_cap(home, work, best, kept, kept.peak_kw, tries)
    _cap(home, kept.peak_kw)
