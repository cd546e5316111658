"""A made-up network for a generated fleet: transformers that each feed two streets of homes."""

from itertools import count
from typing import Any

Json = dict[str, Any]

STREET_HOMES = 20
SPARE_KW = 10.0
"""In every limit, so that one car can charge however few the homes are."""
SPAN = {"r1": 0.016, "x1": 0.003, "c1": 0.0, "tan1": 0.0, "i_n": 270.0}
"""From one home to the next: 40 m of cable."""
DYN5 = {"winding_from": 2, "winding_to": 1, "clock": 5, "uk": 0.04, "i0": 0.0, "p0": 0.0}
NO_TAPS = dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_nom", "tap_size"), 0)
CLOSED = {"from_status": 1, "to_status": 1}


def network(homes: list[str], kw_per_home: float) -> Json:
    """Each street is a group too. The limits are enough for `kw_per_home`, but not for all cars at once."""
    ids = count(1)
    grid: dict[str, list[Json]] = {kind: [] for kind in ("node", "line", "transformer", "source")}

    def add(kind: str, **fields: Any) -> int:
        grid[kind].append({"id": next(ids), **fields})
        return grid[kind][-1]["id"]

    streets = [homes[first : first + STREET_HOMES] for first in range(0, len(homes), STREET_HOMES)]
    connections, groups = {}, []
    for number in range(0, len(streets), 2):
        high, low = add("node", u_rated=10_000.0), add("node", u_rated=400.0)
        add("source", node=high, status=1, u_ref=1.02)
        va = 1000 * (kw_per_home * sum(map(len, streets[number : number + 2])) + SPARE_KW)
        rating = {"u1": 10_000.0, "u2": 400.0, "sn": va, "pk": va / 100}
        add("transformer", from_node=high, to_node=low, **CLOSED, **rating, **DYN5, **NO_TAPS)
        for side, street in zip(("east", "west"), streets[number : number + 2], strict=False):
            node = low
            for home in street:
                before, node = node, add("node", u_rated=400.0)
                add("line", from_node=before, to_node=node, **CLOSED, **SPAN)
                connections[home] = {"node": node}
            limit_kw = round(kw_per_home * len(street) + SPARE_KW, 1)
            limits = {"max_import_kw": limit_kw, "max_export_kw": limit_kw}
            groups.append({"name": f"T{number // 2 + 1} {side}", "homes": street} | limits)
    data = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": grid}
    return {"groups": groups, "grid": {"data": data, "voltage_pu": [0.9, 1.1], "connections": connections}}
