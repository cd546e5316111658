from dataclasses import replace

import numpy as np
import pytest

from loadweave_household import exact
from loadweave_household.tasks import Cycle, Reservoir
from tests.support.tiny_sites import brute_force, cost_of, random_case, site_of, states_of, store, tariff_of


def heater(initial_c, power_kw, drift=1.0):
    low, high = np.full(4, 20.0), np.full(4, 22.0)
    return Reservoir(0, 4, initial_c, 0.9, np.full(4, drift), power_kw, (0, 0), 1.0, 1.0, low, high)


def washer(energy_kwh, min_slots=2, slots_run=0):
    return Cycle(0, 4, (2.0,), energy_kwh, min_slots, True, np.zeros(4), slots_run)


def eased(site, **options):
    wider, plan = exact.ease(site, **options)
    assert cost_of(wider, tariff_of(0.0), plan) < np.inf
    return wider, plan


@pytest.mark.parametrize("seed", range(24))
def test_changes_a_site_only_if_it_has_no_plan_and_then_gives_it_one(seed):
    site, tariff = random_case(seed)
    site = replace(site, high_kw=site.high_kw / 2, base_kw=site.base_kw - (seed % 4 == 0) * site.pv_kw)
    wider, plan = eased(site)
    assert (wider is site) == (brute_force(site, tariff) < np.inf)
    assert exact.solve(wider, tariff).objective <= cost_of(wider, tariff, plan) + 1e-3
    assert np.array_equal(exact.ease(site)[1].net_kw, plan.net_kw)


def test_a_target_gives_way_to_the_connection():
    wider, plan = eased(site_of(store(0, 26, (1, 7)), base_kw=1, high_kw=5))
    assert plan.power_kw[0] == pytest.approx(4)
    assert wider.high_kw == pytest.approx(5)
    assert wider.tasks[0].low == pytest.approx([0, 0, 0, 16])


def test_a_target_gives_way_to_a_range():
    wider, plan = eased(site_of(store(0, 10, (0, 7)), heater(20, (0, 3)), high_kw=2))
    assert plan.power_kw[1] == pytest.approx(1)
    assert wider.tasks[0].low[-1] == pytest.approx(4)


def test_fixed_steps_stop_short_of_overfilling():
    wider, plan = eased(site_of(store(0, 10, (3, 3), most=10)))
    assert plan.power_kw[0] == pytest.approx([3, 3, 3, 0])
    assert wider.tasks[0].high == pytest.approx(10)


def test_a_battery_covers_an_overload_only_down_to_its_minimum():
    wider, plan = eased(site_of(store(4, 0, (0, 3), (0, 3), least=1), base_kw=6, high_kw=5))
    assert states_of(wider.tasks[0], plan.power_kw[0]).min() == pytest.approx(1)
    assert np.sum(wider.high_kw - 5) == pytest.approx(1)


@pytest.mark.parametrize(("initial", "base_kw"), [(1.4, 6), (10.5, -3)])
def test_a_state_out_of_range_is_never_made_worse(initial, base_kw):
    battery = store(initial, 0, (0, 3), (0, 3), least=1.5, most=10)
    _, plan = eased(site_of(battery, base_kw=base_kw, high_kw=5))
    assert plan.power_kw[0] == pytest.approx(0)


def test_a_cold_house_is_heated_as_fast_as_the_connection_allows():
    wider, plan = eased(site_of(heater(14, (0, 5)), high_kw=3))
    assert plan.power_kw[0][:2] == pytest.approx(3)
    assert wider.tasks[0].low == pytest.approx([16.6, 18.94, 20, 20])


def test_a_house_is_not_overheated_to_soak_up_sun():
    wider, _ = eased(site_of(heater(21, (0, 5)), base_kw=-5))
    assert wider.tasks[0].high == pytest.approx(22)


def test_a_heater_whose_step_is_wider_than_its_range_still_runs():
    _, plan = eased(site_of(heater(18, (8, 8), drift=1.5)))
    assert plan.power_kw[0].any()


@pytest.mark.parametrize("time_limit_s", [30, 0])
def test_a_running_cycle_is_finished_whatever_the_connection(time_limit_s):
    site = site_of(washer(6, slots_run=1), washer(4), high_kw=1)
    wider, plan = eased(site, time_limit_s=time_limit_s)
    assert plan.power_kw[0] == pytest.approx([2, 2, 2, 0])
    assert wider.high_kw == pytest.approx([2, 2, 2, 1])
    assert wider.tasks[1].energy_kwh == 0


def test_a_cycle_longer_than_its_slots_runs_only_if_under_way():
    _, plan = eased(site_of(washer(20, min_slots=9, slots_run=1), washer(20, min_slots=9)))
    assert [power_kw.sum() for power_kw in plan.power_kw] == [8, 0]
