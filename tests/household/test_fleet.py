"""The fast solver, through the fleet that hosts it, against brute force and the exact solver."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from loadweave.rounds import Signal
from loadweave.validation import validate
from loadweave_household import exact
from loadweave_household.fleet import Fleet
from loadweave_household.home import prepare
from loadweave_household.tasks import Cycle, Reservoir, Tariff
from loadweave_sim.generate import generate
from loadweave_sim.scenario import Scenario
from tests.support.households import random_scenario
from tests.support.ordinary import home_scenario
from tests.support.tiny_sites import brute_force, cost_of, random_case, site_of, store, tariff_of


def fleet_of(*sites):
    return Fleet([SimpleNamespace(id=f"h{number}", site=site) for number, site in enumerate(sites)])


def homes_of(data):
    scenario = validate(Scenario, data)
    return [prepare(household, scenario.horizon, scenario.outdoor()) for household in scenario.households]


def fast_cost(site, tariff):
    """The cost of the fast solver's plan by the tests' own rules, and whether it needed the exact solver."""
    fleet, hours = fleet_of(site), site.slot_hours
    replies = fleet.respond(Signal(tariff.linear / hours, proximal=2 * tariff.square / hours**2), 1)
    cost, net_kw = cost_of(site, tariff, fleet.plan(0, 1)), replies.net_kw[0]
    assert replies.discomfort[0] + (tariff.linear + tariff.square * net_kw) @ net_kw == pytest.approx(cost)
    return cost, fleet.fallbacks


@pytest.mark.parametrize("seed", range(60))
def test_a_cycle_alone_is_planned_exactly(seed):
    rng = np.random.default_rng(seed)
    levels_kw = tuple(np.unique(rng.uniform(0.5, 3, 2).round(2)))
    energy_kwh, min_slots = rng.uniform(0, 3) * levels_kw[-1], int(rng.integers(1, 4))
    cycle = Cycle(0, 6, levels_kw, energy_kwh, min_slots, seed % 2 == 0, rng.uniform(0, 0.3, 6), seed % 3)
    site = site_of(cycle, slots=6, pv_kw=rng.uniform(-2, 2, 6).clip(0))
    tariff = tariff_of(rng.uniform(-0.2, 0.5, 6), rng.choice([0, 0.1]), 6)
    assert fast_cost(site, tariff) == (pytest.approx(brute_force(site, tariff), abs=1e-5), 0)


def test_tiny_sites_match_brute_force():
    cases = [random_case(seed) for seed in range(60)]
    solvable = [(case, best) for case in cases if (best := brute_force(*case)) < np.inf]
    misses = np.array([fast_cost(*case)[0] - best for case, best in solvable])
    assert len(solvable) > 30
    assert misses.min() > -1e-6
    assert np.mean(misses < 1e-4) >= 0.9


@pytest.mark.parametrize("square", [0.0, 0.01], ids=["linear", "proximal"])
def test_random_households_come_within_a_thousandth_of_the_exact_solver(square):
    rng = np.random.default_rng(3)
    tariff = Tariff(rng.uniform(0.15, 0.35, 24), np.full(24, square))
    fast = least = 0.0
    for home in homes_of(generate(5, seed=21)):
        fleet = Fleet([home])
        fleet.respond(Signal(tariff.linear, smoothing=2 * square), 1)
        solution = exact.solve(home.site, tariff, start=fleet.plan(0, 1))
        cost = cost_of(home.site, tariff, fleet.plan(0, 1))
        assert solution.bound - 1e-6 <= cost < np.inf
        fast, least = fast + cost, least + solution.objective
    assert fast <= least * 1.001


def test_a_target_that_is_only_just_reachable_is_reached():
    site = site_of(store(0.0, 4 * 2.3 * 0.87, (0.4, 2.3), loss=0.13))
    fleet = fleet_of(site)
    assert fleet.respond(Signal(np.array([0.1, 0.5, 0.2, 0.9])), 1).net_kw[0] == pytest.approx(2.3)
    assert fleet.fallbacks == 0


def test_a_plan_that_fails_its_replay_goes_to_the_exact_solver_once():
    cars = [store(0.0, 12.0, (0.0, 3.0)) for _ in range(2)]
    fleet = fleet_of(site_of(*cars, high_kw=5.0))
    for round in (1, 2):
        assert fleet.respond(Signal(np.full(4, 0.1 * round)), round).net_kw[0] == pytest.approx(5.0)
    assert fleet.fallbacks == 1


def test_a_home_answers_the_same_whatever_its_neighbours():
    homes = homes_of(generate(12, seed=2))
    together, alone = Fleet(homes), Fleet(homes[7:8])
    for round, prices in enumerate(np.random.default_rng(0).uniform(0.1, 0.4, (3, 24)), 1):
        signal = Signal(prices, smoothing=0.01, effort=5)
        assert np.array_equal(
            together.respond(signal, round).net_kw[7], alone.respond(signal, round).net_kw[0]
        )


def test_a_round_asked_again_gets_the_same_reply():
    fleet = Fleet(homes_of(generate(3, seed=2)))
    first = fleet.respond(Signal(np.linspace(0.1, 0.4, 24)), 1)
    assert np.array_equal(fleet.respond(Signal(np.linspace(0.4, 0.1, 24)), 1).net_kw, first.net_kw)
    with pytest.raises(KeyError):
        fleet.plan(0, 2)


def test_a_warm_solve_is_never_worse_and_keeps_to_its_room():
    fleet, prices = Fleet(homes_of(generate(20, seed=4))), np.linspace(0.1, 0.4, 24)
    first = fleet.respond(Signal(prices[::-1].copy(), effort=2), 1)
    room_kw = np.full(24, 0.5)
    second = fleet.respond(
        Signal(prices, anchor_kw=first.net_kw, room_up_kw=room_kw, room_down_kw=room_kw), 2
    )
    gains = first.net_kw @ prices + first.discomfort - second.net_kw @ prices - second.discomfort
    assert np.abs(second.net_kw - first.net_kw).max() <= 0.5 + 1e-6
    assert gains.min() > -1e-5 and gains.sum() > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_long_horizons_of_short_slots_get_valid_plans(seed):
    data = generate(2, seed=seed, slot_minutes=5, season="winter")
    prices = np.random.default_rng(seed).uniform(-0.05, 0.4, 288)
    homes = homes_of(data)
    fleet = Fleet(homes)
    fleet.respond(Signal(prices, smoothing=0.05, effort=2), 1)
    assert [home.report(fleet.plan(index, 1))[1] for index, home in enumerate(homes)] == [[], []]
    assert fleet.fallbacks == 0


@pytest.mark.parametrize("seed", range(12))
def test_a_proved_bound_is_below_every_reply(seed):
    data = random_scenario(random.Random(seed), max_slots=12)
    (home,) = homes_of(data)
    fleet, prices = Fleet([home]), np.array(data["market"]["c1"])
    replies = [
        fleet.respond(Signal(np.roll(prices, round), smoothing=0.1 * round), round) for round in range(3)
    ]
    (bound,) = fleet.bounds(prices)
    for reply in replies:
        assert bound <= reply.net_kw[0] @ prices * home.site.slot_hours + reply.discomfort[0] + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_an_on_off_reservoir_alone_is_planned_exactly(seed):
    rng = np.random.default_rng(seed)
    charge_kw, discharge_kw = rng.uniform(1, 3, 2)
    task = store(3.0, rng.uniform(0, 6), (charge_kw,) * 2, (discharge_kw,) * 2, slots=7, most=9.0, loss=0.1)
    site = site_of(
        task, slots=7, base_kw=rng.uniform(0, 3, 7), pv_kw=rng.uniform(-2, 3, 7).clip(0), high_kw=5
    )
    tariff = tariff_of(rng.uniform(-0.2, 0.5, 7), rng.choice([0, 0.05]), 7)
    assert fast_cost(site, tariff) == (pytest.approx(brute_force(site, tariff), abs=1e-3), 0)


@pytest.mark.parametrize("weight", [1.0, 1e3, 1e6])
def test_no_wish_for_warmth_outbids_the_connection(weight):
    cold = Reservoir(
        0, 4, 10.0, 0.9, np.ones(4), (0.5, 3), (0, 0), 1, 1, np.zeros(4), np.full(4, 30), 25, weight
    )
    fleet = fleet_of(site_of(cold, base_kw=[0.2, 1.5001, 0.2, 1.0], high_kw=2.0))
    assert fleet.respond(Signal(np.full(4, 0.3)), 1).net_kw[0] == pytest.approx([2, 1.5001, 2, 2])
    assert fleet.fallbacks == 0


def test_a_lone_home_takes_the_exact_solvers_plan_if_that_is_cheaper():
    (home,) = homes_of(home_scenario(242))
    signal = Signal(np.array(home_scenario(242)["market"]["c1"]), effort=1)
    plain, checked, crowded = Fleet([home]), Fleet([home]), Fleet([home, home])
    checked.use_spare_time()
    crowded.use_spare_time()
    bills = [each.respond(signal, 1).net_kw[0] @ signal.prices for each in (plain, checked, crowded)]
    assert bills[1] < bills[0] - 0.01 and bills[2] == bills[0]
    assert home.report(checked.plan(0, 1))[1] == []
