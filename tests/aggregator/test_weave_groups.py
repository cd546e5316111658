"""`weave` under limits on groups of homes, where the right answer can be worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from loadweave.documents import read_document
from loadweave.errors import InputError
from loadweave.validation import validate
from loadweave_sim import schedule
from loadweave_sim.central import solve_central
from loadweave_sim.scenario import Scenario
from tests.sim.test_faults import FAULTS, OPTIMA
from tests.support.check import check_result
from tests.support.networks import PRICES, car_home, group, night, street
from tests.support.ordinary import fleet_scenario
from tests.support.runs import checked_run

CHEAPEST = sorted(PRICES)
FOUR = [car_home(id) for id in "abcd"]
FEEDER = {"groups": [group("feeder", "ab", 8)]}
FEEDER_COST = np.dot([8, 8, 8, 4], CHEAPEST[:4]) + np.dot([14, 14], CHEAPEST[:2])


def test_only_the_homes_behind_a_limit_pay_for_it():
    result = checked_run(night(FOUR, FEEDER))
    assert result.feasible and result.objective == approx(FEEDER_COST, rel=1e-3)
    (limit,) = result.network.binding
    assert (limit.place, limit.kind, limit.slots) == ("feeder", "import", [1, 2, 3])
    # A kWh more in a full slot would come out of the one at 0.22.
    assert limit.shadow_prices == approx([0.12, 0.10, 0.06], abs=0.005)
    a, b, c, _ = result.households
    assert a.prices == b.prices == approx([0.30, 0.22, 0.22, 0.22, 0.22, 0.26], abs=0.005)
    assert c.prices == approx(PRICES) and result.prices == approx(PRICES)
    (feeder,) = result.network.groups
    assert feeder.net_kw == approx([0, 8, 8, 8, 4, 0], abs=0.05) and feeder.alone_kw == approx(
        [0, 14, 14, 0, 0, 0]
    )


def test_limits_that_nest_and_overlap_hold_with_the_markets_own():
    groups = [group("T", "abc", 12), group("feeder", "ab", 9), group("phase", "bd", {"daily": [8]})]
    scenario = night(FOUR, {"groups": groups}, max_import_kw=15)
    result, central = schedule(scenario), solve_central(validate(Scenario, scenario), time_limit_s=60)
    groups[2]["max_import_kw"] = 8
    for each in (result, central):
        check_result(scenario, each.model_dump(mode="json"))
    assert result.feasible and result.objective == approx(central.lower_bound, rel=2e-3)
    assert [each.name for each in central.network.groups] == ["T", "feeder", "phase"]


def test_a_network_that_is_not_reached_costs_no_round():
    result = checked_run(night(FOUR, {"groups": [group("T", "abcd", 100)]}))
    assert result.rounds == 1 and result.network.binding == []


def test_an_export_limit_curtails_only_the_homes_behind_it():
    homes = [{"id": id, "max_import_kw": 9, "max_export_kw": 9, "pv_kw": 4, "devices": []} for id in "abc"]
    result = checked_run(night(homes, {"groups": [group("T", "ab", max_export_kw=[5, 5, 5, 9, 9, 9])]}))
    assert result.total_kw == approx([-9, -9, -9, -12, -12, -12], abs=0.02)


def test_a_limit_that_cannot_be_kept_is_named_and_the_rest_is_planned_as_well_as_ever():
    homes = [*FOUR, car_home("x", 18), car_home("y", 18)]
    result = schedule(
        night(homes, {"groups": [*FEEDER["groups"], group("weak", "xy", 4), group("T", "abxy", 30)]})
    )
    (warning,) = result.warnings
    assert not result.feasible and warning.place == "weak" and "weak" in result.failure
    assert warning.slots == list(range(6)) and warning.shortfall == approx(36 / 6 - 4, rel=0.03)
    assert result.history[-1].excess_kw == approx(warning.shortfall) and result.history[-1].best is None
    others_kw = np.sum([home.net_kw for home in result.households[:4]], axis=0)
    assert others_kw @ PRICES == approx(FEEDER_COST, rel=2e-3)


def test_a_charger_too_large_for_its_group_does_not_spoil_the_others():
    homes = [*FOUR, car_home("x", 14, (7, 7))]
    result = schedule(night(homes, {"groups": [*FEEDER["groups"], group("weak", "x", 5)]}))
    assert [(each.place, len(each.slots), each.shortfall) for each in result.warnings] == [
        ("weak", 2, approx(2))
    ]
    others_kw = np.sum([home.net_kw for home in result.households[:4]], axis=0)
    assert others_kw @ PRICES == approx(FEEDER_COST, rel=0.01)


def test_no_discomfort_outbids_a_groups_limit():
    heater = {"type": "adjustable", "name": "heater", "levels_kw": [2], "off_discomfort": 1e5}
    homes = [{"id": id, "max_import_kw": 9, "devices": [heater]} for id in "abcde"]
    result = checked_run(night(homes, {"groups": [group("T", "abcd", 5)]}))
    assert result.feasible and result.discomfort == approx(2 * 6 * 1e5)


def test_on_off_chargers_take_turns():
    homes = [car_home(id, 14, (7, 7)) for id in "abcdef"]
    result = checked_run(night(homes, {"groups": [group("north", "abc", 7.5), group("south", "def", 14.5)]}))
    assert result.feasible and result.objective == approx(7 * sum(PRICES) + 14 * sum(CHEAPEST[:3]), rel=1e-3)


def test_many_areas_under_one_limit_share_it_at_the_least_cost():
    homes = [car_home(f"h{n:03}") for n in range(140)]
    groups = [group(f"g{n}", [f"h{n:03}", f"h{n + 1:03}"], 8 + n % 4) for n in range(0, 140, 2)]
    result = checked_run(night(homes, {"groups": groups}, max_import_kw=560))
    assert result.feasible and result.objective == approx(
        np.dot([560, 560, 560, 280], CHEAPEST[:4]), rel=2e-3
    )
    assert result.prices[1] > PRICES[1] + 0.05


@pytest.mark.parametrize("name", [name for name in OPTIMA if "gap" in name or "homes" in name])
def test_a_group_of_all_homes_does_as_well_as_the_markets_limit(name):
    scenario = read_document(FAULTS / name)
    limits = {key: scenario["market"].pop(key) for key in list(scenario["market"]) if key.startswith("max_")}
    scenario["network"] = {"groups": [group("all", (home["id"] for home in scenario["households"])) | limits]}
    result = checked_run(scenario)
    assert result.feasible and result.objective == approx(OPTIMA[name], rel=0.01)


def test_the_bound_with_groups_is_true_and_tight():
    result = checked_run(night(FOUR, FEEDER), certify=True)
    assert FEEDER_COST * 0.995 <= result.lower_bound <= FEEDER_COST + 1e-6


def test_no_home_loses_by_its_place_once_it_is_paid():
    result = checked_run(night(FOUR, FEEDER), settle=True)
    alone = 7 * sum(CHEAPEST[:2])
    for home in result.households:
        assert np.dot(home.net_kw, PRICES) - home.payment <= alone + 1e-6
    assert [home.payment > 0.01 for home in result.households] == [True, True, False, False]


@pytest.mark.parametrize("rounds", [1, 2, 5, 9])
def test_a_run_that_is_cut_short_tells_the_truth(rounds):
    result = checked_run(night(FOUR, FEEDER), max_rounds=rounds)
    assert result.rounds <= rounds
    assert result.feasible == (max(result.network.groups[0].net_kw) <= 8 + 1e-6)


@pytest.mark.parametrize("algorithm", ["fast-gradient", "subgradient"])
def test_the_papers_methods_refuse_a_network(algorithm):
    with pytest.raises(InputError, match=f"{algorithm} has one price for all homes"):
        schedule(night(FOUR, FEEDER), algorithm=algorithm)


def test_central_refuses_an_ac_grid():
    with pytest.raises(InputError, match="central takes groups, but no AC grid"):
        solve_central(validate(Scenario, night(FOUR, {"grid": street("abcd")})), time_limit_s=60)


@pytest.mark.parametrize(
    "seed", [seed for seed in range(100, 120) if fleet_scenario(seed)["horizon"]["slots"] == 24][:6]
)
def test_random_groups_that_a_flat_schedule_keeps_are_kept_for_no_more_than_it_costs(seed):
    rng, scenario = np.random.default_rng(seed), fleet_scenario(seed)
    flat = schedule(scenario | {"market": {"c2": 5.0}}, max_rounds=8)
    net_kw, groups = {home.id: np.array(home.net_kw) for home in flat.households}, []
    for number in range(3):
        homes = [id for id in net_kw if rng.random() < 0.6] or list(net_kw)
        groups.append(
            group(f"g{number}", homes, 1.2 * max(float(sum(net_kw[id] for id in homes).max()), 0.1))
        )
    result = checked_run(scenario | {"network": {"groups": groups}})
    assert result.feasible
    assert result.objective <= np.dot(flat.total_kw, scenario["market"]["c1"]) + flat.discomfort + 0.01
