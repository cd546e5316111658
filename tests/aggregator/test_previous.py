import numpy as np
import pytest
from pytest import approx

from loadweave.problem import Problem
from loadweave_aggregator.algorithms.base import WarmStart
from loadweave_aggregator.previous import warm_start

HOURS = np.arange(24.0)


def problem(start, slots=24, slot_minutes=60, c1=0.1):
    horizon = {"start": f"2026-01-{start}+01:00", "slots": slots, "slot_minutes": slot_minutes}
    return Problem(horizon=horizon, market={"c1": c1})


def moved(new, ids=("a",), slots=24):
    plan = WarmStart(0.1 + HOURS[:slots] / 100, np.array([HOURS[:slots], 3 * HOURS[:slots]]))
    return warm_start(plan, ["a", "b"], problem("15T00:00", slots), ids, new)


@pytest.mark.parametrize(
    ("new", "expected_kw"),
    [
        (problem("15T02:00"), np.roll(HOURS, -2)),
        (problem("16T00:00"), HOURS),
        (problem("10T05:00", 48), np.tile(np.roll(HOURS, -5), 2)),
        (problem("15T00:30", 2), [0.5, 1.5]),
        (problem("15T23:00", 4, 30), [23, 23, 0, 0]),
    ],
)
def test_a_new_slot_is_like_the_same_time_of_day(new, expected_kw):
    assert moved(new).net_kw[0] == approx(expected_kw)


def test_past_a_short_horizon_the_last_slot_holds():
    assert moved(problem("15T02:00", 4), slots=4).net_kw[0] == approx([2, 3, 3, 3])


def test_homes_keep_their_own_profile_and_a_new_one_gets_the_mean():
    assert moved(problem("15T01:00", 1), ["b", "new", "a"]).net_kw[:, 0] == approx([3, 2, 1])


def test_prices_follow_a_change_of_tariff():
    assert moved(problem("15T01:00", 2, c1=0.5)).prices == approx([0.51, 0.52])
