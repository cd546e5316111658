from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import highspy
import numpy as np
import pytest

from loadweave_household import exact
from loadweave_household.exact import Status, highs, solving
from loadweave_household.tasks import Cycle, Plan
from tests.support.tiny_sites import brute_force, cost_of, random_case, site_of, store, tariff_of


@cache
def optimum(seed):
    return brute_force(*random_case(seed))


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_brute_force(seed):
    site, tariff = random_case(seed)
    best = optimum(seed)
    solution = exact.solve(site, tariff, gap=1e-6)
    assert solution.status is (Status.OPTIMAL if best < np.inf else Status.INFEASIBLE)
    assert solution.objective == pytest.approx(best, abs=1e-5)
    assert best - 1e-5 <= solution.bound <= best + 1e-9
    if solution.plan:
        assert cost_of(site, tariff, solution.plan) == pytest.approx(solution.objective, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_loose_gap_still_gives_a_true_objective_and_a_true_bound(seed):
    site, tariff = random_case(seed, stepped=False, slots=5)
    site, witness = exact.ease(site)
    close, loose = (exact.solve(site, tariff, gap=gap, start=witness) for gap in (1e-5, 0.05))
    for solution in (close, loose):
        assert solution.status is Status.OPTIMAL
        assert cost_of(site, tariff, solution.plan) == pytest.approx(solution.objective, abs=1e-7)
    assert loose.bound <= close.objective + 1e-7
    assert loose.objective - loose.bound <= max(0.05 * abs(loose.objective), 1e-5)


def test_a_square_price_spreads_the_charge():
    solution = exact.solve(site_of(store(0, 8, (0, 7))), tariff_of(0.1, 0.05), gap=1e-7)
    assert solution.plan.net_kw == pytest.approx(2.0, abs=0.01)
    assert solution.objective == pytest.approx(1.6, abs=1e-6)


@pytest.mark.parametrize("price", [0.2, 0.0])
def test_ties_go_to_finishing_early_without_cycling(price):
    car = store(10, 20, (1, 7), (1, 7), slots=12)
    washer = Cycle(0, 12, (2.0,), 4.0, 2, False, np.zeros(12))
    solution = exact.solve(site_of(car, washer, slots=12, base_kw=1), tariff_of(price, slots=12))
    assert solution.plan.power_kw[0] == pytest.approx([7, 3] + [0] * 10, abs=1e-6)
    assert solution.plan.power_kw[1] == pytest.approx([2, 2] + [0] * 10)
    assert solution.bound == pytest.approx(26 * price)


def test_a_negative_price_curtails_and_never_burns_energy_in_a_full_battery():
    site = site_of(store(5, 5, (0, 3), (0, 3), slots=1, most=5, loss=0.1), slots=1, pv_kw=5, low_kw=-10)
    plan = exact.solve(site, tariff_of(-0.1, slots=1)).plan
    assert (plan.net_kw[0], plan.power_kw[0][0]) == (0, 0)


def test_a_site_without_tasks_uses_its_sun():
    solution = exact.solve(site_of(base_kw=0.5, pv_kw=[0, 0.2, 4, 4]), tariff_of([0.2, 0.2, 0.2, 0]))
    assert solution.status is Status.OPTIMAL
    assert solution.plan.net_kw == pytest.approx([0.5, 0.3, 0, 0])


def test_a_target_missed_by_less_than_the_solver_tolerance_is_still_kept():
    site = site_of(store(0, 2 + 5e-7, (2, 2)))
    assert exact.solve(site, tariff_of(0.2)).plan.power_kw[0] == pytest.approx([2, 2, 0, 0])


def test_without_time_the_start_is_the_plan_unless_it_breaks_a_rule():
    site, tariff = site_of(store(0, 6, (2, 4))), tariff_of([0.4, 0.3, 0.2, 0.1], 0.01)
    good, bad = (Plan(np.array(kw), (np.array(kw),)) for kw in ([3.0, 3, 0, 0], [1.0, 1, 0, 0]))
    started = exact.solve(site, tariff, time_limit_s=0, start=good)
    assert started.status is Status.TIME_LIMIT
    assert started.bound < cost_of(site, tariff, started.plan) <= cost_of(site, tariff, good)
    unstarted = exact.solve(site, tariff, time_limit_s=0, start=bad)
    assert (unstarted.status, unstarted.plan) == (Status.TIME_LIMIT, None)
    assert exact.solve(site, tariff, start=bad).plan.net_kw == pytest.approx([0, 0, 2, 4])


def test_bounds_hold_for_each_site_or_say_why_not():
    sites, tariffs = zip(*map(random_case, range(20)), strict=True)
    found = exact.bounds(sites, tariffs, [None] * len(sites))
    assert {type(bound) for bound in found} == {float, str}
    for bound, best in zip(found, map(optimum, range(20)), strict=True):
        if best == np.inf:
            assert bound == "no plan keeps the home's limits"
        else:
            assert best - 1e-3 * abs(best) - 1e-6 <= bound <= best + 1e-9


def test_identical_sites_are_solved_once(monkeypatch):
    solved = []
    monkeypatch.setattr(solving, "_bound", lambda site, *_: solved.append(site) or site.base_kw[0])
    sites = [site_of(store(0, 6, (2, 4)), base_kw=kw) for kw in (1, 2, 1)]
    sites.append(replace(sites[1]))
    assert exact.bounds(sites, [tariff_of(0.2) for _ in sites], [None] * 4) == [1, 2, 1, 2]
    assert len(solved) == 2


def test_it_solves_on_a_thread_that_has_used_highs_with_other_workers():
    def after_other_use():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 2)
        other.addVars(1, np.zeros(1), np.ones(1))
        assert other.run() == highspy.HighsStatus.kOk
        return exact.solve(site_of(store(0.0, 3.0, (1.0, 2.0))), tariff_of([0.4, 0.1, 0.2, 0.3]))

    with ThreadPoolExecutor(1) as thread:
        solution = thread.submit(after_other_use).result()
    assert (solution.status, solution.objective) == (exact.Status.OPTIMAL, pytest.approx(0.4))


def test_an_option_that_highs_refuses_is_an_error_and_a_reason_for_no_bound(monkeypatch):
    monkeypatch.setitem(highs.LP_OPTIONS, "no_such_option", 1)
    case = site_of(store(0.0, 3.0, (1.0, 2.0))), tariff_of(0.1)
    with pytest.raises(exact.SolverError, match="refused the option no_such_option"):
        exact.solve(*case)
    assert "no_such_option" in exact.bounds([case[0]], [case[1]], [None])[0]
