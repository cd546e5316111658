"""Homes with costs of their own: both solvers, the comparison with being alone, and payments."""

import numpy as np
import pytest

from loadweave.rounds import Signal
from loadweave.validation import validate
from loadweave_household import exact
from loadweave_household.fleet import Fleet, tariffs
from loadweave_household.household import Household
from loadweave_household.state import carry_on
from loadweave_sim import console, schedule
from loadweave_sim.central import solve_central
from loadweave_sim.direct import prepare_homes
from loadweave_sim.generate import generate
from loadweave_sim.scenario import Scenario
from tests.support.check import check_household, check_result
from tests.support.draws import allowed
from tests.support.own_costs import own_scenario


def names_in(data):
    if isinstance(data, dict):
        return {*data, *(name for value in data.values() for name in names_in(value))}
    return {name for each in data for name in names_in(each)} if isinstance(data, list) else set()


def test_the_draws_use_every_field_for_own_costs():
    drawn = names_in([own_scenario(seed) for seed in range(30)])
    expected = """tariff import_per_kwh export_per_kwh peak_per_kw peak_so_far_kw weekly inverter_kw asset
        wear_per_kwh end_value_per_kwh charge_from_grid discharge_to_grid start_cost max_energy_kwh cop mass
        litres draw_kw loss_w_per_c room_c final_c heat_per_kwh fuel_per_kwh running_per_hour boiler_per_kwh
        days stays profile_kw"""
    assert set(expected.split()) <= drawn and set(Household.model_fields) - drawn == {"pv_curtailable"}


def test_both_solvers_keep_every_rule_and_agree():
    fast, found = [], []
    for seed in range(30):
        data = own_scenario(seed)
        scenario = validate(Scenario, data)
        (home,), signal = prepare_homes(scenario), Signal(scenario.supply().c1)
        fleet, (tariff,) = Fleet([home]), tariffs(signal, [home.site])
        reported = fleet.respond(signal, 1).discomfort[0]
        solution = exact.solve(home.site, tariff, time_limit_s=1, gap=1e-3, start=fleet.plan(0, 1))
        for costs, plan in ((found, solution.plan), (fast, fleet.plan(0, 1))):
            report, warnings = home.report(plan)
            own = check_household(
                data, data["households"][0], report.model_dump(), [w.model_dump() for w in warnings]
            )
            costs.append(own + tariff.linear @ plan.net_kw)
        assert reported == pytest.approx(own) and not fleet.fallbacks
        assert solution.bound - 1e-5 <= found[-1] <= solution.objective + 1e-5
    misses = (np.array(fast) - found) / allowed(np.array(found))
    assert np.mean(misses <= 1) >= 0.9 and sum(fast) <= sum(found) + 0.005 * np.abs(found).sum()


@pytest.mark.parametrize("seed", range(12))
def test_the_rest_of_a_day_is_replanned_from_the_state_that_its_start_leads_to(seed):
    scenario = validate(Scenario, own_scenario(seed))
    (household,), horizon, (home,) = scenario.households, scenario.horizon, prepare_homes(scenario)
    fleet = Fleet([home])
    fleet.respond(Signal(scenario.supply().c1), 1)
    plan, _ = home.report(fleet.plan(0, 1))
    half = horizon.slots // 2
    state = carry_on(household, horizon, scenario.outdoor(), plan, horizon.local_time(half))
    state.check(household)
    assert plan.devices
    for name, device in plan.devices.items():
        for field in ("stored_kwh", "indoor_c", "mass_c", "water_c"):
            if (values := getattr(device, field)) and values[half - 1] is not None:
                assert getattr(state.of(name), field) == pytest.approx(values[half - 1])


@pytest.mark.parametrize("seed", range(6))
def test_no_home_loses_after_payment(seed):
    data = own_scenario(seed, homes=4)
    by_itself = schedule(data)
    data["market"] |= {"c2": 0.004} if seed % 2 else {"max_import_kw": 0.75 * by_itself.peak_kw}
    result = schedule(data, settle=True, max_rounds=14)
    check_result(data, result.model_dump())
    prices, hours = np.array(result.alone.prices), result.horizon.slot_hours
    alone = schedule(data | {"market": {"c1": result.alone.prices}})
    for home, ours, its_own in zip(data["households"], result.households, alone.households, strict=True):
        cost, cost_alone = (each.discomfort + prices @ each.net_kw * hours for each in (ours, its_own))
        if home.get("asset"):
            assert ours.payment == 0
        else:
            assert ours.payment >= 0 and cost - ours.payment <= cost_alone + 1e-6
    assert result.settlement.payments == pytest.approx(sum(home.payment for home in result.households))


def test_alone_follows_the_tariff_so_that_its_saving_is_not_credited_to_coordination():
    car = {"type": "ev", "name": "car", "max_kwh": 7, "initial_kwh": 0, "charge_kw": 7}
    data = {
        "horizon": {"start": "2026-01-15T18:00+01:00", "slot_minutes": 60, "slots": 3},
        "market": {"c1": [0.4, 0.1, 0.11], "max_import_kw": 14},
        "households": [{"id": str(number), "max_import_kw": 14, "devices": [car]} for number in range(4)],
    }
    result = schedule(data, settle=True)
    assert (result.alone.total_kw, result.alone.homes) == ([0, 28, 0], 4)
    assert result.uncoordinated.cost > result.cost > result.alone.cost
    assert result.settlement.payments >= 14 * 0.01 - 1e-6
    assert result.settlement.saving == pytest.approx(0, abs=1e-6)
    assert "alone" in console.summary(result, 4) and "rest on what the homes report" in console.summary(
        result, 4
    )


def test_no_percentage_is_shown_across_a_change_of_sign():
    result = schedule(generate(2, seed=1), max_rounds=3)
    result = result.model_copy(update={"cost": -8.25, "alone": result.alone.model_copy(update={"cost": 1.0})})
    assert next(line for line in console.summary(result, 2).splitlines() if line.startswith("cost")).endswith(
        "-9.25"
    )


@pytest.mark.parametrize("season", ["summer", "winter"])
def test_a_present_day_fleet_beats_its_homes_alone(season):
    data = generate(15, seed=2, mix="present-day", season=season)
    result = schedule(data, max_rounds=14)
    check_result(data, result.model_dump())
    assert result.own_costs and not result.warnings and not result.fallbacks
    assert result.objective < result.alone.cost + result.alone.discomfort


def test_own_costs_are_in_the_certificate_and_the_central_solve():
    data = generate(3, seed=6, mix="present-day")
    certified, central = schedule(data, certify=True), solve_central(validate(Scenario, data), time_limit_s=5)
    assert certified.lower_bound <= check_result(data, central.model_dump()) + 1e-6
    assert central.lower_bound <= check_result(data, certified.model_dump()) + 1e-6
    assert certified.gap < 0.05
