"""A slot's price as one task meets it, after all the others have had their say."""

from loadweave_household.fast.curves import CURVE, area
from loadweave_household.fast.jit import Record, inline
from loadweave_household.fast.layout import record

OUTLET = record(
    others_kw=float,  # The load that does not answer. The task's own power comes on top.
    low_kw=float,  # The whole load that the limits allow.
    high_kw=float,
    known_kw=float,  # A load, and what it costs. The price curve gives the rest.
    known_cost=float,
    price=CURVE,
)


@inline
def load_cost(outlet: Record, price: Record, load_kw: float) -> float:
    if load_kw == outlet.known_kw:
        return outlet.known_cost
    rise = area(price, min(outlet.known_kw, load_kw), max(outlet.known_kw, load_kw))
    return outlet.known_cost + (rise if load_kw > outlet.known_kw else -rise)
