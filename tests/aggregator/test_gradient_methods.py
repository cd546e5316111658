"""The paper's two methods, on homes whose replies have a closed form."""

from dataclasses import replace

import numpy as np
import pytest

from loadweave.errors import InputError
from loadweave.market import Supply
from loadweave.rounds import Replies
from loadweave_aggregator import algorithms
from loadweave_aggregator.algorithms.base import Setup, WarmStart

METHODS = ["fast-gradient", "subgradient"]
WANTED_KW = np.array([[3.0, 1.0, 2.0], [4.0, 0.5, 1.0], [2.0, 2.0, 0.0], [5.0, 1.0, 1.0]])
HOMES, SLOTS = WANTED_KW.shape
STIFFNESS = 0.05


def market(c2=0.005, c1=0.0, low_kw=-np.inf, high_kw=np.inf):
    return Supply(1.0, *(np.full(SLOTS, value) for value in (c2, c1, 0.0, low_kw, high_kw)))


def reply(signal):
    """Each home's discomfort is STIFFNESS/2·(x − wanted)²."""
    proximal, anchor = (0, 0) if signal.proximal is None else (signal.proximal, signal.anchor_kw)
    pull = STIFFNESS * WANTED_KW + proximal * anchor - signal.prices
    net_kw = pull / (STIFFNESS + signal.smoothing + proximal)
    return Replies(net_kw, STIFFNESS / 2 * ((net_kw - WANTED_KW) ** 2).sum(axis=1), np.ones(HOMES, bool))


def run(name, supply, max_rounds=None, **parameters):
    algorithm = algorithms.create(name, Setup(supply, HOMES, parameters, max_rounds))
    signals, history = [], []
    while (signal := algorithm.signal()) is not None:
        signals.append(signal)
        history.append(algorithm.observe(reply(signal)))
    return algorithm.outcome(), signals, history


def optimum(supply):
    wanted_kw = WANTED_KW.sum(axis=0)
    total_kw = (STIFFNESS * wanted_kw - HOMES * supply.c1) / (STIFFNESS + 2 * HOMES * supply.c2)
    return supply.cost(total_kw) + STIFFNESS / 2 / HOMES * ((total_kw - wanted_kw) ** 2).sum()


def test_phase_one_follows_the_published_recurrences():
    _, signals, history = run("fast-gradient", market())
    mu, kappa, stepped, ahead = 8e-4 * (HOMES + 1), 50.0, np.zeros(SLOTS), np.zeros(SLOTS)
    for signal, progress in zip(signals[:30], history, strict=False):
        assert signal.prices == pytest.approx(ahead)
        assert (signal.smoothing, signal.proximal) == (pytest.approx(mu), None)
        replies = reply(signal)
        demand, bought = replies.net_kw.sum(axis=0), ahead / 0.01
        homes = replies.discomfort.sum() + ahead @ demand + mu / 2 * (replies.net_kw**2).sum()
        assert progress.dual == pytest.approx(homes - 0.005 * bought @ bought - kappa / 2 * ahead @ ahead)
        assert progress.primal == pytest.approx(0.005 * demand @ demand + replies.discomfort.sum())
        lipschitz = (HOMES + 1) / mu + kappa
        beta = (lipschitz**0.5 - kappa**0.5) / (lipschitz**0.5 + kappa**0.5)
        previous, stepped = stepped, ahead + (demand - bought - kappa * ahead) / lipschitz
        ahead = stepped + beta * (stepped - previous)
        mu *= np.exp(np.log(5e-6 / 8e-4) / 60)
        kappa *= np.exp(np.log(1e-5 / 50) / 90)


def test_phase_two_starts_from_the_best_round():
    _, signals, history = run("fast-gradient", market())
    number = int(np.argmin([progress.primal for progress in history[:30]]))
    best, first, second = signals[number], signals[30], signals[31]
    assert len(signals) == 60
    assert first.prices == pytest.approx(best.prices)
    assert first.anchor_kw == pytest.approx(reply(best).net_kw)
    assert first.smoothing == pytest.approx(0.3 * best.smoothing)
    assert first.proximal == pytest.approx(2 * best.smoothing)
    lipschitz = (HOMES + 1) / best.smoothing + 50 * (1e-5 / 50) ** (number / 90)
    gradient = reply(first).net_kw.sum(axis=0) - first.prices / 0.01
    assert second.prices == pytest.approx(first.prices + gradient / lipschitz)
    assert second.anchor_kw == pytest.approx(reply(first).net_kw)


@pytest.mark.parametrize(("homes", "least"), [(640, 5e-6), (1280, 5e-5)])
def test_the_least_smoothing_depends_on_the_fleet_size(homes, least):
    algorithm = algorithms.create("fast-gradient", Setup(market(), homes, {}))
    algorithm.observe(Replies(np.ones((homes, SLOTS)), np.zeros(homes), np.ones(homes, bool)))
    assert algorithm.signal().smoothing == pytest.approx((homes + 1) * 8e-4 * (least / 8e-4) ** (1 / 60))


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("c2", "c1"), [(0.005, 0.0), (0.005, -0.1), (0.0, 0.2), (0.0, -0.1), (1e-7, 0.1)])
def test_reaches_the_optimum_of_a_convex_fleet(name, c2, c1):
    supply = market(c2, c1)
    outcome, _, history = run(name, supply)
    objective = supply.cost(outcome.net_kw.sum(axis=0)) + outcome.discomfort.sum()
    assert objective == pytest.approx(optimum(supply), rel=1e-3)
    assert objective == pytest.approx(min(progress.primal for progress in history))
    assert np.isfinite([progress.dual for progress in history]).all()


def test_the_baseline_dual_value_is_a_bound_that_closes():
    duals = [progress.dual for progress in run("subgradient", market())[2]]
    assert max(duals) <= optimum(market()) + 1e-12
    assert duals[-1] == pytest.approx(optimum(market()), rel=1e-4)


def test_a_binding_limit_raises_a_linear_price():
    outcome, _, _ = run("subgradient", market(c2=0.0, c1=0.01, high_kw=10.0), step=0.005)
    assert outcome.net_kw.sum(axis=0)[0] == pytest.approx(10.0, abs=1e-5)
    assert outcome.prices == pytest.approx([0.05, 0.01, 0.01], abs=1e-6)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(("loads_kw", "best"), [([1.0, 2.5, 2.0, 3.5], 2), ([1.0, 1.5, 1.2], 1)])
def test_chooses_the_cheapest_feasible_round_or_else_the_nearest(name, loads_kw, best):
    algorithm = algorithms.create(name, Setup(market(low_kw=2.0, high_kw=3.0), 1, {}))
    for load_kw in loads_kw:
        algorithm.observe(Replies(np.full((1, SLOTS), load_kw), np.zeros(1), np.ones(1, bool)))
    assert algorithm.outcome().choice.tolist() == [best]


@pytest.mark.parametrize("name", METHODS)
def test_a_silent_home_keeps_its_last_reply(name):
    algorithm = algorithms.create(name, Setup(market(), HOMES, {}))
    first = reply(algorithm.signal())
    algorithm.observe(first)
    second = reply(algorithm.signal())
    second.net_kw[0] = np.nan
    algorithm.observe(replace(second, answered=np.arange(HOMES) > 0))
    assert algorithm.outcome().choice.tolist() == [0, 1, 1, 1]
    assert algorithm.outcome().net_kw[0] == pytest.approx(first.net_kw[0])


@pytest.mark.parametrize("name", METHODS)
def test_takes_a_round_limit_a_first_price_and_a_warm_start(name):
    _, signals, _ = run(name, market(), max_rounds=7, initial_price=0.3)
    assert len(signals) == 7
    assert signals[0].prices == pytest.approx(0.3)
    warm = WarmStart(np.array([0.1, 0.2, 0.3]), WANTED_KW)
    assert algorithms.create(name, Setup(market(), HOMES, {}, warm=warm)).signal().prices == pytest.approx(
        warm.prices
    )


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("newton", {}, "'newton' is unknown; use one of weave"),
        ("subgradient", {"rho": 1}, "parameters.rho: .* it takes initial_price, step"),
        ("subgradient", {"step": float("nan")}, "parameters.step: is nan"),
        ("fast-gradient", {"smoothing_start": -1}, "parameters.smoothing_start: is -1"),
        ("fast-gradient", {"phase_one_rounds": 2.5}, "parameters.phase_one_rounds: is 2.5"),
    ],
)
def test_bad_parameters_are_named(name, parameters, message):
    with pytest.raises(InputError, match=message):
        algorithms.check_parameters(name, parameters)
