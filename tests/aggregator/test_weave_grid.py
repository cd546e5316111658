"""`weave` on small AC grids. `check_result` runs a power flow of its own."""

import numpy as np
import pytest
from pytest import approx

from loadweave_sim import schedule
from loadweave_sim.generate import generate
from tests.support.networks import (
    PRICES,
    SOURCE,
    SPAN_OHMS,
    TRANSFORMER,
    car_home,
    flows,
    night,
    street,
    sunny_street,
)
from tests.support.runs import checked_run

IDS = [f"h{n}" for n in range(6)]
CARS = [car_home(id) for id in IDS]


def run(homes, grid, **options):
    return checked_run(night(homes, {"grid": grid}), **options)


def profiles(result):
    return {home.id: home.net_kw for home in result.households}


@pytest.mark.parametrize("phases", [None, "abc", "aab"])
@pytest.mark.parametrize(
    ("limit", "place", "kind"),
    [
        ({"band": (0.965, 1.1)}, "node", "low_voltage"),
        ({"amps": 45.0}, "line 10", "loading"),
        ({"kva": 30.0}, f"transformer {TRANSFORMER}", "loading"),
    ],
)
def test_each_kind_of_limit_is_used_to_the_full_in_the_cheapest_slot(limit, place, kind, phases):
    if phases == "aab" and "band" in limit:
        limit = {"band": (0.91, 1.1)}
    grid = street(IDS, phases=phases, **{"band": (0.7, 1.3)} | limit)
    result = run(CARS, grid)
    assert result.feasible and result.rounds <= 60
    dearest = result.network.binding[0]
    assert dearest.place.startswith(place) and dearest.kind == kind and 1 in dearest.slots
    voltage_pu, loading = flows(grid, profiles(result))
    assert voltage_pu[1].min() == approx(grid["voltage_pu"][0], abs=1e-3) or loading[1].max() == approx(
        1, abs=0.01
    )
    state, alone = result.network.coordinated, result.network.alone
    assert state.lowest_voltage_pu.by_slot == approx(voltage_pu.min(axis=1), abs=1e-6)
    assert state.highest_voltage_pu.value == approx(voltage_pu.max(), abs=1e-6)
    assert state.highest_loading.by_slot == approx(loading.max(axis=1), abs=1e-5)
    at_once = {id: [0, 7, 7, 0, 0, 0] for id in IDS}
    assert alone.highest_loading.value == approx(flows(grid, at_once)[1].max(), abs=1e-5)


def test_the_far_end_of_a_street_pays_more_for_its_voltage():
    result = run(CARS, street(IDS, band=(0.965, 1.1)))
    assert np.all(np.diff([home.prices[1] for home in result.households]) > 0)


def test_solar_is_curtailed_where_it_lifts_the_voltage_most():
    homes = [{"id": id, "max_import_kw": 9, "max_export_kw": 9, "pv_kw": 8, "devices": []} for id in IDS]
    result = run(homes, street(IDS, band=(0.9, 1.04)))
    assert result.feasible and result.network.coordinated.highest_voltage_pu.value == approx(1.04, abs=5e-4)
    assert result.households[0].net_kw == approx([-8] * 6, abs=0.01)
    assert np.mean(result.households[-1].net_kw) == approx(0, abs=0.05)


def test_the_grids_own_loads_count():
    grid = street(IDS, kva=50.0)
    shop = {"id": 600, "node": 1, "status": 1, "type": 0, "p_specified": 20e3, "q_specified": 20e3}
    grid["data"]["data"]["sym_load"] = [shop]
    result = run(CARS, grid)
    assert result.feasible and 20 < result.peak_kw < np.sqrt(50**2 - 20**2) - 20


@pytest.mark.parametrize("band", [(0.8, 1.1), (0.05, 1.9)])
def test_a_first_round_that_has_no_power_flow_does_not_fail_the_run(band):
    homes = [car_home(id, 60, (0, 60), max_import_kw=60) for id in IDS]
    result = run(homes, street(IDS, amps=5000.0, kva=2000.0, band=band))
    assert result.feasible and result.network.alone.unsolved_slots == [1]
    assert result.network.coordinated.unsolved_slots == []


def test_a_load_that_never_has_a_power_flow_is_not_called_feasible():
    house = {"type": "base_load", "name": "house", "power_kw": [1, 90, 1, 1, 1, 1]}
    homes = [{"id": id, "max_import_kw": 95, "devices": [house]} for id in IDS]
    result = schedule(night(homes, {"grid": street(IDS, amps=5000.0, kva=2000.0, band=(0.05, 1.9))}))
    assert not result.feasible
    assert (f"source {SOURCE}", [1]) in [(each.place, each.slots) for each in result.warnings]


def test_a_line_that_no_home_can_relieve_is_named_and_the_others_are_kept():
    grid = street(IDS, amps=45.0)
    data = grid["data"]["data"]
    data["node"].append({"id": 50, "u_rated": 400.0})
    data["line"].append(data["line"][0] | {"id": 150, "to_node": 50, "i_n": 10.0})
    data["sym_load"] = [
        {"id": 600, "node": 50, "status": 1, "type": 0, "p_specified": 10e3, "q_specified": 0}
    ]
    result = schedule(night(CARS, {"grid": grid}))
    (warning,) = result.warnings
    assert (warning.place, warning.slots, warning.shortfall) == (
        "line 150",
        list(range(6)),
        approx(0.45, abs=0.02),
    )
    assert result.objective == approx(run(CARS, street(IDS, amps=45.0)).objective, rel=5e-3)


def test_a_certificate_says_why_a_binding_grid_has_none_and_ignores_an_idle_one():
    assert "not convex" in run(CARS, street(IDS, amps=45.0), certify=True).no_bound_reason
    assert run(CARS, street(IDS), certify=True).lower_bound == approx(42 * sum(sorted(PRICES)[:2]))


def test_a_generated_fleet_keeps_its_streets():
    result = checked_run(generate(45, 3, network=True))
    assert result.feasible and result.network.binding


@pytest.mark.parametrize(
    ("seed", "c2", "best_known"), [(30, 0, -3.67), (36, 0, -13.09), (51, 0, -6.34), (9, 0.003, 3.43)]
)
def test_a_weak_street_whose_phases_strain_each_other_is_kept_at_little_cost(seed, c2, best_known):
    """Its energy is worth about 100, and one home alone can pass a limit."""
    scenario = sunny_street(seed)
    scenario["market"]["c2"] = c2
    result = checked_run(scenario)
    assert result.feasible and result.objective < best_known + 1 and not result.warnings


def test_a_weak_street_is_kept_in_as_few_rounds_as_are_allowed():
    result = checked_run(sunny_street(36), max_rounds=30)
    assert result.feasible and result.rounds <= 30


def test_on_off_chargers_are_fitted_into_a_weak_street():
    result = checked_run(sunny_street(13, charge_kw=(3.7, 3.7)))
    assert result.feasible


def test_a_plan_far_above_its_prices_estimate_says_so():
    # The cable carries nearly four of these chargers, and only adjustable ones could use the rest.
    result = run([car_home(id, charge_kw=(7, 7)) for id in IDS], street(IDS, amps=39.0))
    assert result.feasible and result.objective == approx(21 * sum(sorted(PRICES)[:4]))
    (warning,) = result.warnings
    adjustable = run(CARS, street(IDS, amps=39.0))
    assert warning.code == "may_be_dear" and not adjustable.warnings
    assert warning.shortfall == approx(result.objective - adjustable.objective, rel=0.1)


def test_a_second_engine_finds_a_three_phase_schedule_within_the_limits():
    dss = pytest.importorskip("opendssdirect").dss
    grid = street(IDS, phases="aabacb", amps=70.0, band=(0.93, 1.02))
    result = run(CARS, grid)
    ohms = " ".join(f"{name}={value}" for name, value in SPAN_OHMS.items())

    def solve(net_kw):
        commands = [
            "clear",
            "set defaultbasefrequency=50",
            "new circuit.street bus1=n0 basekv=10 pu=1 mvasc3=1e4 mvasc1=1e4",
            "new transformer.t buses=[n0 n1] conns=[delta wye] kvs=[10 0.4] kvas=[250 250] %loadloss=1 "
            f"xhl={np.sqrt(4**2 - 1)}",
        ]
        for home, place in grid["connections"].items():
            node, phase = place["node"], "abc".index(place["phase"]) + 1
            commands += [
                f"new line.l{node} bus1=n{node - 1} bus2=n{node} {ohms} c1=0 c0=0 length=1",
                f"new load.{home} bus1=n{node}.{phase} phases=1 kv=0.23094 kw={net_kw[home]} kvar=0 "
                "vminpu=0.5 vmaxpu=1.5",
            ]
        for command in [
            *commands,
            "set voltagebases=[10 0.4]",
            "calcv",
            "set tolerance=1e-9 maxiter=200",
            "solve",
        ]:
            dss.Text.Command(command)
        assert dss.Solution.Converged()
        volts = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))
        at_homes = [pu for name, pu in volts.items() if name[:3] not in ("n0.", "n1.")]
        amps = []
        for line in dss.Lines.AllNames():
            dss.Circuit.SetActiveElement(f"line.{line}")
            amps += dss.CktElement.CurrentsMagAng()[::2]
        return min(at_homes), max(at_homes), max(amps) / 70

    low, high, loading = np.array(
        [solve({id: kw[slot] for id, kw in profiles(result).items()}) for slot in range(6)]
    ).T
    state = result.network.coordinated
    assert result.feasible and low.min() == approx(0.93, abs=1e-3)
    assert low.min() >= 0.93 - 1e-4 and high.max() <= 1.02 + 1e-4 and loading.max() <= 1 + 1e-3
    assert low == approx(state.lowest_voltage_pu.by_slot, abs=1e-4)
    assert high == approx(state.highest_voltage_pu.by_slot, abs=1e-4)
    assert solve(dict.fromkeys(IDS, 7.0))[0] == approx(result.network.alone.lowest_voltage_pu.value, abs=2e-4)
