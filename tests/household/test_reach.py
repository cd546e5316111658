"""Eased limits against brute force, on units that are only on or off."""

from itertools import product
from random import Random

import numpy as np
import pytest
from pytest import approx

from loadweave_household.reach import Headroom, within_reach
from loadweave_household.tasks import Cycle, Reservoir

SLOTS = 5


def heater(draw, slots):
    power_kw, low = draw.uniform(1, 3), draw.uniform(17, 20)
    return Reservoir(
        first=0,
        stop=slots,
        initial=draw.uniform(15, 24),
        keep=0.9,
        drift=np.array([draw.uniform(0, 2.5) for _ in range(slots)]),
        charge_kw=(power_kw, power_kw),
        discharge_kw=(0, 0),
        charge_gain=1,
        discharge_gain=1,
        low=np.full(slots, low),
        high=np.full(slots, low + draw.uniform(0.5, 5)),
    )


def misses(task, power_kw, bounds):
    """How far each slot ends outside the bounds."""
    state, distances = task.initial, []
    for power, drift, low, high in zip(power_kw, task.drift, bounds.low, bounds.high, strict=True):
        state = task.keep * state + drift + power
        distances.append(round(max(low - state, state - high, 0), 7))
    return distances


@pytest.mark.parametrize("seed", range(40))
def test_bounds_give_the_least_that_they_must_and_the_earliest_slot_first(seed):
    draw = Random(seed)
    task, draw_kw = heater(draw, SLOTS), [draw.choice([9, 9, 0.5]) for _ in range(SLOTS)]
    plans = list(product(*([0, task.charge_kw[1]] if room > 1 else [0] for room in draw_kw)))
    eased = within_reach(task, Headroom(draw_kw, [0] * SLOTS), 1)
    given = task.low - eased.low + eased.high - task.high
    assert given.tolist() == approx(min(misses(task, plan, task) for plan in plans), abs=1e-6)
    assert any(not any(misses(task, plan, eased)) for plan in plans)


def test_a_week_of_an_on_off_unit_does_not_explode():
    task = heater(Random(3), 168)
    eased = within_reach(task, Headroom([0.0] + [9.0] * 167, [0] * 168), 1)
    assert np.all(eased.low <= task.low) and np.all(eased.high >= task.high)


@pytest.mark.parametrize(
    ("rules", "most_kwh"),
    [
        ({}, 8),
        ({"min_slots": 2}, 6),
        ({"single_run": True}, 4),
        ({"single_run": True, "slots_run": 1}, 2),
        ({"min_slots": 3, "slots_run": 1}, 9),
        ({"min_slots": 4}, 0),
    ],
)
def test_a_cycle_asks_for_no_more_than_fits(rules, most_kwh):
    draw_kw = [3, 0, 1, 1.5, 0, 2, 1, 1]
    task = Cycle(0, 8, (1, 2), 99, discomfort=np.zeros(8), **{"min_slots": 1, "single_run": False} | rules)
    assert within_reach(task, Headroom(draw_kw, [0] * 8), 1).energy_kwh == most_kwh
