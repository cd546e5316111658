"""`weave` on homes with a few fixed schedules, whose optimum can be listed, and on whole scenarios."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

from loadweave.documents import read_document
from loadweave.market import Supply
from loadweave.rounds import Replies
from loadweave_aggregator.algorithms.base import Setup
from loadweave_aggregator.algorithms.weave import Weave, tuning
from loadweave_aggregator.algorithms.weave.mixing import cheapest_mix
from loadweave_household.fleet import Fleet
from loadweave_sim import schedule
from loadweave_sim.generate import generate
from tests.support.check import check_result

CASES = Path(__file__).parents[1] / "cases"


def supply_of(c2=0.0, c1=0.0, low_kw=-np.inf, high_kw=np.inf, slots=4):
    return Supply(1.0, *(np.full(slots, value, dtype=float) for value in (c2, c1, 0.0, low_kw, high_kw)))


def coordinate(supply, net_kw, discomfort, silent=lambda round: []):
    """Run `weave` on homes that each pick the best of their schedules, indexed by option, home and slot."""
    homes = np.arange(net_kw.shape[1])
    weave, given = Weave(Setup(supply, len(homes), {})), []
    while signal := weave.signal():
        away_kw = net_kw - (0 if signal.anchor_kw is None else signal.anchor_kw)
        cost = discomfort + net_kw @ signal.prices
        if signal.proximal is not None:
            cost += away_kw**2 @ signal.proximal / 2
        best = cost.argmin(axis=0)
        answered = ~np.isin(homes, silent(len(given)))
        given.append(np.where(answered[:, None], net_kw[best, homes], np.nan))
        weave.observe(Replies(given[-1], discomfort[best, homes], answered))
    outcome = weave.outcome()
    assert np.array_equal(np.array(given)[outcome.choice, homes], outcome.net_kw)
    return outcome, len(given)


def one_slot_homes(homes):
    """Identical homes that need 1 kWh in any one of four slots."""
    return np.repeat(np.eye(4)[:, None], homes, axis=1), np.zeros((4, homes))


@pytest.mark.parametrize("seed", range(20))
def test_the_mix_closes_its_own_duality_gap(seed):
    rng = np.random.default_rng(seed)
    net_kw, discomfort = rng.uniform(-1, 3, (5, 30, 4)), rng.uniform(0, 1, (5, 30))
    supply = supply_of(rng.choice([0, 0.01]), rng.uniform(-0.3, 0.5, 4), low_kw=20.0, high_kw=35.0)
    mix = cheapest_mix(supply, net_kw, discomfort, np.full(4, 100.0), 1e-7)
    dual = supply.dual_value(mix.prices) + (discomfort + net_kw @ mix.prices).min(axis=0).sum()
    assert mix.objective == pytest.approx(dual, abs=1e-5)
    assert mix.weights.min() >= 0 and not mix.excess_kw.any()


@pytest.mark.parametrize("seed", range(10))
def test_a_tiny_fleet_ends_near_the_best_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    net_kw, discomfort = rng.uniform(0, 2, (3, 6, 4)), rng.uniform(0, 0.3, (3, 6))
    supply, homes = supply_of(0.02, rng.uniform(-0.1, 0.2, 4)), np.arange(6)
    best = min(
        supply.cost(net_kw[choice, homes].sum(axis=0)) + discomfort[choice, homes].sum()
        for choice in product(range(3), repeat=6)
    )
    outcome, _ = coordinate(supply, net_kw, discomfort)
    assert supply.cost(outcome.net_kw.sum(axis=0)) + outcome.discomfort.sum() == pytest.approx(best, rel=1e-3)


def test_a_few_homes_stop_once_rounds_gain_nothing_though_the_mix_is_out_of_reach():
    outcome, rounds = coordinate(supply_of(c2=0.01), *one_slot_homes(3))
    assert sorted(outcome.net_kw.sum(axis=0)) == [0, 1, 1, 1]
    assert rounds < 0.8 * tuning.ROUNDS


def test_identical_homes_end_on_different_schedules():
    outcome, _ = coordinate(supply_of(c2=0.01), *one_slot_homes(40))
    assert outcome.net_kw.sum(axis=0) == pytest.approx(10)


def test_a_hard_limit_is_filled_at_linear_and_negative_prices():
    outcome, _ = coordinate(supply_of(c1=[-0.2, 0.1, 0.3, 0.5], high_kw=15.0), *one_slot_homes(40))
    assert outcome.net_kw.sum(axis=0) == pytest.approx([15, 15, 10, 0])


def test_a_limit_that_cannot_be_kept_is_passed_by_as_little_as_can_be():
    supply = supply_of(c1=[0.1, 0.2, 0.3, 0.4], high_kw=8.0)
    outcome, _ = coordinate(supply, *one_slot_homes(40))
    assert supply.excess_kw(outcome.net_kw.sum(axis=0)).sum() == pytest.approx(40 - 4 * 8)


def test_a_linear_price_takes_one_round():
    outcome, rounds = coordinate(supply_of(c1=[0.3, 0.1, 0.2, 0.4]), *one_slot_homes(5))
    assert rounds == 1
    assert outcome.net_kw.sum(axis=0) == pytest.approx([0, 5, 0, 0])


def test_a_silent_home_is_given_a_reply_that_it_really_made():
    outcome, _ = coordinate(supply_of(c2=0.01), *one_slot_homes(8), silent=lambda round: [3] if round else [])
    assert outcome.choice[3] == 0
    assert outcome.net_kw.sum(axis=0) == pytest.approx(2)


@pytest.mark.parametrize(
    ("case", "target"),
    [("paper-10.json", 20.636), ("paper-40.json.gz", 283.2288), ("mixed-160.json.gz", 633.3123)],
)
def test_the_cases_reach_their_targets(case, target):
    result = schedule(CASES / case)
    check_result(read_document(CASES / case), result.model_dump(mode="json"))
    assert result.objective <= target
    assert result.rounds <= 30
    assert result.fallbacks == 0


def test_a_winter_fleet_keeps_a_feeder_limit_that_binds():
    scenario = generate(20, seed=8, season="winter")
    result = schedule(scenario)
    check_result(scenario, result.model_dump(mode="json"))
    assert result.feasible
    assert result.peak_kw <= scenario["market"]["max_import_kw"] + 1e-6 < result.uncoordinated.peak_kw


@pytest.mark.parametrize("market", [{"c2": 0.02}, {"high_kw": 11.0}], ids=["square", "limit"])
def test_a_constant_added_to_a_discomfort_changes_nothing(market):
    rng = np.random.default_rng(1)
    net_kw, discomfort = rng.uniform(0, 2, (6, 12, 4)), rng.uniform(0, 0.3, (6, 12))
    supply = supply_of(c1=[0.05, 0.1, 0.3, 0.4], **market)
    plain, rounds = coordinate(supply, net_kw, discomfort)
    raised, raised_rounds = coordinate(supply, net_kw, discomfort + 1e6 * (np.arange(12) == 3))
    assert raised_rounds == rounds > 1
    assert np.array_equal(raised.net_kw, plain.net_kw)
    assert raised.discomfort.sum() == pytest.approx(plain.discomfort.sum() + 1e6)


def test_a_fleet_of_repeated_homes_is_asked_to_search_deeper_before_it_stops(monkeypatch):
    efforts, respond = [], Fleet.respond
    monkeypatch.setattr(
        Fleet,
        "respond",
        lambda fleet, signal, round: efforts.append(signal.effort) or respond(fleet, signal, round),
    )
    for distinct, is_deep in ((4, True), (None, False)):
        efforts.clear()
        schedule(generate(tuning.REFINED_HOMES, 5, distinct=distinct))
        assert (tuning.DEEP_EFFORT in efforts) == is_deep
