"""Networks in scenario files, and `loadweave network`."""

import csv
import gzip
import json
import subprocess
import sys

import pytest
from pytest import approx

from loadweave.network.formats import read_network
from loadweave_sim.cli import main
from tests.support.networks import car_home, flows, group, night, street


def scenario_file(folder, change=None):
    network = {"groups": [group("T1", "ab", 9)], "grid": street("ab", phases="ab")}
    if change:
        change(network, network["grid"], network["grid"]["data"]["data"])
    if "data" in network["grid"]:
        (folder / "grid.json.gz").write_bytes(gzip.compress(json.dumps(network["grid"].pop("data")).encode()))
        network["grid"].setdefault("file", "grid.json.gz")
    (folder / "scenario.json").write_text(json.dumps(night([car_home("a"), car_home("b")], network)))
    return str(folder / "scenario.json")


FAULTS = {
    "group 'T1' names the home 'z', which is not among": lambda net, *_: net["groups"][0]["homes"].append(
        "z"
    ),
    "lists 'a' twice": lambda net, *_: net["groups"][0]["homes"].append("a"),
    "2 groups have the name 'T1'": lambda net, *_: net["groups"].append(net["groups"][0]),
    "group 'T1', max_import_kw: is -1": lambda net, *_: net["groups"][0].update(max_import_kw=-1),
    "has 2 values for 6 slots": lambda net, *_: net["groups"][0].update(max_import_kw=[1, 2]),
    "grid.connections names the home 'z'": lambda _, grid, __: grid["connections"].update(z={"node": 2}),
    "the home 'b' has no connection": lambda _, grid, __: grid["connections"].pop("b"),
    "node 77, which the grid does not have": lambda _, grid, __: grid["connections"]["a"].update(node=77),
    "node 3, which is cut off from every source": lambda *parts: parts[2]["line"][1].update(to_status=0),
    "1 lines have no zero-sequence data": lambda *parts: parts[2]["line"][0].pop("r0"),
    "has no source": lambda *parts: parts[2].pop("source"),
    "'to_node' does not contain a valid node id": lambda *parts: parts[2]["line"][0].update(to_node=77),
    "is no grid that power-grid-model reads": lambda *parts: parts[2]["line"][0].update(r1="much"),
    "scenario.json: is no grid": lambda _, grid, __: grid.update(file="scenario.json"),
    "nowhere.json: cannot be read": lambda _, grid, __: grid.update(file="nowhere.json"),
    "give the lowest and then the highest": lambda _, grid, __: grid.update(voltage_pu=[1.1, 0.9]),
    "has no power flow, even with no home drawing": lambda *parts: parts[2].update(
        sym_load=[{"id": 9, "node": 3, "status": 1, "type": 0, "p_specified": 1e8, "q_specified": 0}]
    ),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_bad_network_exits_with_2_and_names_the_cause(tmp_path, capsys, words):
    assert main(["run", scenario_file(tmp_path, FAULTS[words]), "--direct"]) == 2
    assert words in capsys.readouterr().err


def test_a_fault_that_only_the_aggregator_finds_is_bad_input_too(tmp_path, capsys):
    assert main(["run", scenario_file(tmp_path, FAULTS["has no source"])]) == 2
    assert "has no source" in capsys.readouterr().err


def test_a_run_through_the_broker_equals_a_direct_one(tmp_path, capsys):
    results = []
    for flags in ([], ["--direct"]):
        assert (
            main(["run", scenario_file(tmp_path), "--out", str(tmp_path / "out.json"), "--certify", *flags])
            == 0
        )
        results.append(json.loads((tmp_path / "out.json").read_text()))
    for field in ("objective", "households", "network", "lower_bound"):
        assert results[0][field] == results[1][field]
    assert results[0]["lower_bound"] == approx(results[0]["objective"], rel=0.01)
    summary = capsys.readouterr().out
    assert "T1: import, in 3 slots" in summary and "Lowest voltage: 0.9" in summary


def test_groups_alone_do_not_import_the_power_flow():
    scenario = night([car_home("a"), car_home("b")], {"groups": [group("T1", "ab", 9)]})
    code = f"import sys, loadweave_sim; loadweave_sim.schedule({scenario})"
    code += "; print('power_grid_model' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


def frame(rows, index):
    kinds = {bool: "bool", int: "uint32", float: "float64"}
    dtype = {name: kinds.get(type(value), "object") for name, value in rows[0].items()}
    split = {"columns": list(rows[0]), "index": index, "data": [list(row.values()) for row in rows]}
    return {"_class": "DataFrame", "_object": json.dumps(split), "orient": "split", "dtype": dtype}


def pandapower_file(folder, **more):
    """The grid of `street`, with three homes, a school, a solar array, a store and a dead spur."""
    live = {"in_service": True}
    cable = {"length_km": 0.2, "r_ohm_per_km": 0.3, "x_ohm_per_km": 0.06, "c_nf_per_km": 0.0, "max_i_ka": 0.2}
    trafo = {"hv_bus": 10, "lv_bus": 20, "sn_mva": 0.25, "vn_hv_kv": 10.0, "vn_lv_kv": 0.4, "vk_percent": 4.0}
    trafo |= {
        "vkr_percent": 1.0,
        "pfe_kw": 0.0,
        "i0_percent": 0.0,
        "shift_degree": 150.0,
        "vector_group": None,
    }
    trafo |= {"tap_side": "hv", "tap_neutral": 0.0, "tap_pos": 0.0, "tap_step_percent": 2.5}

    def power(name, bus, mw):
        return {"name": name, "bus": bus, "p_mw": mw, "q_mvar": 0.0, "scaling": 1.0} | live

    buses = [{"name": f"B{n}", "vn_kv": 0.4 if n else 10.0, "in_service": n < 5} for n in range(6)]
    loads = [power("=a", 30, 0.001), power("b", 40, 0.001), power("c", 50, 0.001), power("school", 20, 0.03)]
    tables = {
        "bus": frame(buses, [10, 20, 30, 40, 50, 60]),
        "ext_grid": frame([{"name": None, "bus": 10, "vm_pu": 1.0} | live], [0]),
        "trafo": frame([{"name": "T"} | trafo | live], [0]),
        "line": frame(
            [{"name": f"L{n}", "from_bus": n, "to_bus": n + 10} | cable | live for n in (20, 30, 40, 50)],
            [0, 1, 2, 3],
        ),
        "load": frame(loads, [0, 1, 2, 3]),
        "sgen": frame([power("solar", 20, 0.02)], [0]),
        "storage": frame([power("store", 20, -0.01)], [0]),
    }
    net = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": tables | more}
    (folder / "net.json").write_text(json.dumps(net))
    return ["network", "import", str(folder / "net.json"), "--out", str(folder / "out"), "--keep", "sch*"]


def test_a_pandapower_file_becomes_a_network_that_a_scenario_can_name(tmp_path, capsys):
    command = pandapower_file(tmp_path)
    assert main(command) == 0
    assert "2 generators and stores stay" in capsys.readouterr().err
    grid = read_network(tmp_path / "out/network.json").grid.model_dump()
    assert {home: place["node"] for home, place in grid["connections"].items()} == {
        "=a": 30,
        "b": 40,
        "c": 50,
    }
    # The school, the solar array and the store cancel.
    net_kw = {"=a": [9.0], "b": [5.0], "c": [-3.0]}
    assert flows(grid, net_kw)[0] == approx(flows(street(list(net_kw)), net_kw)[0], abs=1e-7)
    assert "'=a" in (tmp_path / "out/connections.csv").read_text()
    ids = list(csv.reader((tmp_path / "out/ids.csv").read_text().splitlines()))
    assert [str(grid["data"]["data"]["transformer"][0]["id"]), "trafo", "0", "T"] in ids

    scenario = night([car_home(id) for id in net_kw], {"file": "out/network.json"})
    (tmp_path / "scenario.json").write_text(json.dumps(scenario))
    assert main(["run", str(tmp_path / "scenario.json"), "--direct"]) == 0
    capsys.readouterr()
    assert main(["network", "show", str(tmp_path / "out/network.json")]) == 0
    assert json.loads(capsys.readouterr().out)["grid"]["connections"]["b"] == {"node": 40}
    assert main(command) == 2 and "is there already" in capsys.readouterr().err


def test_what_cannot_be_imported_is_named_and_nothing_is_written(tmp_path, capsys):
    command = pandapower_file(tmp_path, gen=frame([{"bus": 20, "in_service": True}], [0]))
    assert main(command) == 2 and "1 of 'gen' in service" in capsys.readouterr().err
    (tmp_path / "net.json").write_text("[1, 2]")
    assert main(command) == 2 and "is no pandapower network" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
