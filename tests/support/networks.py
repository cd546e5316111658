"""Small networks, and a check of a result against one that shares no code with the product's."""

import json

import numpy as np
from power_grid_model import PowerGridModel, initialize_array
from power_grid_model.utils import json_deserialize

from loadweave_sim.streets import CLOSED, DYN5, NO_TAPS

PRICES = [0.30, 0.10, 0.12, 0.16, 0.22, 0.26]
SPAN_OHMS = {"r1": 0.06, "x1": 0.012, "r0": 0.24, "x0": 0.048}
SOURCE, TRANSFORMER = 500, 501


def car_home(id, kwh=14, charge_kw=(0, 7), **fields):
    car = {"type": "ev", "name": "car", "max_kwh": 80, "initial_kwh": 10, "final_kwh": 10 + kwh}
    car |= {"charge_kw": list(charge_kw), "charge_efficiency": 1}
    return {"id": id, "max_import_kw": 25, "devices": [car]} | fields


def night(households, network=None, **market):
    horizon = {"start": "2026-01-15T00:00+01:00", "slot_minutes": 60, "slots": len(PRICES)}
    scenario = {"horizon": horizon, "market": {"c1": PRICES} | market, "households": households}
    return scenario | ({"network": network} if network else {})


def group(name, homes, import_kw=None, **fields):
    return {"name": name, "homes": list(homes), "max_import_kw": import_kw} | fields


def street(homes, *, phases=None, amps=200.0, kva=250.0, band=(0.9, 1.1)):
    """One cable from a transformer: node 1 is its busbar, and line 102 + n leads to home n, at node 2 + n."""
    nodes = range(2, len(homes) + 2)
    no_charging = dict.fromkeys(("c1", "tan1", "c0", "tan0"), 0.0)
    ends = {"from_node": 0, "to_node": 1, "u1": 10_000.0, "u2": 400.0}
    data = {
        "node": [{"id": 0, "u_rated": 10_000.0}, *({"id": id, "u_rated": 400.0} for id in (1, *nodes))],
        "line": [
            {
                "id": 100 + id,
                "from_node": id - 1,
                "to_node": id,
                "i_n": amps,
                **CLOSED,
                **SPAN_OHMS,
                **no_charging,
            }
            for id in nodes
        ],
        "source": [{"id": SOURCE, "node": 0, "status": 1, "u_ref": 1.0}],
        "transformer": [
            {"id": TRANSFORMER, "sn": kva * 1e3, "pk": kva * 10, **ends, **CLOSED, **DYN5, **NO_TAPS}
        ],
    }
    connections = {
        home: {"node": node} | ({"phase": phases[(node - 2) % len(phases)]} if phases else {})
        for home, node in zip(homes, nodes, strict=True)
    }
    dataset = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": data}
    return {"data": dataset, "voltage_pu": list(band), "connections": connections}


def flows(grid, net_kw):
    """The voltages at homes and the loadings, each by slot, from Newton-Raphson on the whole grid."""
    data, places = json_deserialize(json.dumps(grid["data"])), list(grid["connections"].values())
    loads = initialize_array("input", "asym_load", len(places))
    loads["id"], loads["node"] = 10**8 + np.arange(len(places)), [place["node"] for place in places]
    loads["status"], loads["type"], loads["p_specified"], loads["q_specified"] = 1, 0, 0, 0
    shares = [
        [float(place["phase"] == p) if place.get("phase") else 1 / 3 for p in "abc"] for place in places
    ]
    watts = 1000 * np.array([net_kw[home] for home in grid["connections"]]).T[..., None] * shares
    out = PowerGridModel(data | {"asym_load": loads}).calculate_power_flow(
        symmetric=not any(place.get("phase") for place in places),
        update_data={"asym_load": {"p_specified": np.ascontiguousarray(watts)}},
    )
    slots, at_homes = len(watts), np.isin(data["node"]["id"], loads["node"])
    amps = np.maximum(out["line"]["i_from"], out["line"]["i_to"]).reshape(slots, len(data["line"]), -1)
    loading = np.hstack([amps.max(axis=2) / data["line"]["i_n"], out["transformer"]["loading"]])
    return out["node"]["u_pu"][:, at_homes].reshape(slots, -1), loading


def check_network(network, households):
    """Asserts every limit. A group's must be a number or a list."""
    net_kw = {home["id"]: np.array(home["net_kw"]) for home in households}
    for each in network.get("groups", []):
        total_kw = sum(net_kw[home] for home in each["homes"])
        for limit, flow_kw in (("max_import_kw", total_kw), ("max_export_kw", -total_kw)):
            if each.get(limit) is not None:
                assert np.all(flow_kw <= np.array(each[limit]) + 1e-5), f"{each['name']}: {limit}"
    if grid := network.get("grid"):
        voltage_pu, loading = flows(grid, net_kw)
        low_pu, high_pu = grid["voltage_pu"]
        assert low_pu - 1e-5 <= voltage_pu.min() and voltage_pu.max() <= high_pu + 1e-5
        assert loading.max() <= 1 + 1e-5


def sunny_street(seed, charge_kw=(1.4, 7.4)):
    """Single-phase homes whose solar lifts all three phases to their limit, and whose cars pull them down."""
    rng, hours = np.random.default_rng(seed), np.arange(24)
    sun = np.roll(np.maximum(np.cos((hours - 12) * np.pi / 13), 0), 12)

    def home(id):
        kw, opens = round(rng.uniform(1.2, 2.4), 2), int(rng.integers(12, 19))
        washer = {"type": "shiftable", "name": "washer", "window": [f"{opens}:00", f"{opens + 4}:00"]}
        washer |= {"levels_kw": [kw], "energy_kwh": 2 * kw, "min_on_minutes": 120, "single_run": True}
        washer |= {"early_discomfort": 0.05, "late_discomfort": 0.05}
        battery = {"type": "battery", "name": "battery", "max_kwh": 6, "initial_kwh": 3, "final_kwh": 3}
        battery |= {"charge_kw": [0, 3], "discharge_kw": [0, 3], "charge_efficiency": 0.92}
        (car,) = car_home(id, round(rng.uniform(8, 22), 1), charge_kw)["devices"]
        others = [(washer, 0.8), (battery, 0.3), (car | {"window": ["18:00", "07:00"]}, 0.6)]
        house = {"type": "base_load", "name": "house", "power_kw": rng.uniform(0.2, 1, 24).round(2).tolist()}
        devices = [house, *(device for device, chance in others if rng.random() < chance)]
        pv_kw = (sun * rng.uniform(4, 9) * (rng.random() < 0.7)).round(2).tolist()
        return {"id": id, "max_import_kw": 15, "max_export_kw": 9, "pv_kw": pv_kw, "devices": devices}

    ids = [f"h{n:02}" for n in range(rng.integers(9, 16))]
    grid = street(ids, phases="abc", band=(0.93, 1.03))
    for line in grid["data"]["data"]["line"]:
        line |= {name: ohms / (1, 2, 4)[seed % 3] for name, ohms in SPAN_OHMS.items()}
    prices = np.roll(0.2 + 0.08 * np.cos((hours - 17) * np.pi / 12), 12) + rng.uniform(0, 0.03, 24)
    horizon = {"start": "2026-06-15T12:00+02:00", "slot_minutes": 60, "slots": 24}
    scenario = {"horizon": horizon, "market": {"c1": prices.round(3).tolist()}, "network": {"grid": grid}}
    return scenario | {"households": [home(id) for id in ids]}
