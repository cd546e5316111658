import numpy as np
import pytest

from loadweave.errors import LoadweaveError
from loadweave.horizon import Horizon
from loadweave.problem import RunRequest
from loadweave.rounds import Replies
from loadweave_aggregator import results
from loadweave_aggregator.coordination import EARLIER_COMMIT, NOTHING, OWN_SCHEDULE, Coordination
from loadweave_aggregator.previous import carry_over
from loadweave_aggregator.steps import RunState, commit_step, start_step
from tests.support.scripted import DAY, REQUEST, WISH_KW, alone, bound, respond

IDS = ["a", "b", "c"]
C1 = np.array(REQUEST["market"]["c1"])


def coordination(present=None, standing_kw=None, **changes):
    request = RunRequest.model_validate(REQUEST | {"max_rounds": None} | changes)
    return Coordination(request, IDS, present=present, standing_kw=standing_kw)


def solve(run, silent=lambda ask: ()):
    """Plays a stage, in which each round takes a second. Returns its asks."""
    asks = []
    while ask := run.ask():
        count = len(ask.homes)
        found, answered = respond(ask.signal, count), ~np.isin(ask.homes, silent(ask))
        replies = Replies(np.where(answered[:, None], found.net_kw, np.nan), found.discomfort, answered)
        own = ask.flat_price and alone(ask.flat_price, count)
        run.observe(ask, replies, own and Replies(own.net_kw, own.discomfort, answered), 1.0)
        asks.append(ask)
    return asks


def result_of(run):
    return results.summarise(run, run.schedule())


def optimum_kw(homes, fixed_kw=0.0):
    """Where a home's marginal discomfort meets the marginal cost."""
    c2 = REQUEST["market"]["c2"]
    return (WISH_KW - C1 - 2 * c2 * fixed_kw) / (1 + 2 * c2 * homes)


def test_a_run_reaches_the_known_optimum_and_beats_the_homes_alone():
    run = coordination()
    solve(run)
    result = result_of(run)
    assert result.total_kw == pytest.approx(3 * optimum_kw(3), rel=0.03)
    assert result.objective == pytest.approx(result.cost + result.discomfort)
    assert result.objective < result.uncoordinated.cost + result.uncoordinated.discomfort
    assert result.feasible and not result.unconfirmed


@pytest.mark.parametrize(("c2", "round"), [(0.0, 1), (0.05, 2)])
def test_the_flat_price_rides_on_one_ordinary_round(c2, round):
    run = coordination(market={"c2": c2, "c1": [0.1, -0.4, 0.2, 0.3]}, algorithm="subgradient", max_rounds=3)
    asks = solve(run)
    assert [ask.round for ask in asks if ask.flat_price] == [round]
    mean_kw = respond(asks[0].signal, 3).net_kw.sum(axis=0).mean()
    flat_price = np.abs(np.array([0.1, -0.4, 0.2, 0.3]) + 2 * c2 * mean_kw).mean()
    assert result_of(run).uncoordinated.total_kw == pytest.approx([3 * (WISH_KW - flat_price)] * 4)


@pytest.mark.parametrize(
    ("option", "rounds", "stopped_by"),
    [
        ({"max_rounds": 2}, 2, "max_rounds"),
        ({"time_budget_s": 2.5}, 3, "time_budget"),
        ({"time_budget_s": 1e-9}, 1, "time_budget"),
    ],
)
def test_a_run_cut_short_still_has_a_schedule(option, rounds, stopped_by):
    run = coordination(algorithm="fast-gradient", **option)
    solve(run)
    result = result_of(run)
    assert (result.rounds, result.stopped_by) == (rounds, stopped_by)
    assert set(run.schedule().rounds) <= set(range(1, rounds + 1))


def test_a_limit_that_cannot_be_kept_is_named_with_its_slots_and_excess():
    run = coordination(market={"c1": 0.1, "max_import_kw": [100, 1, 100, 1]})
    solve(run)
    result = result_of(run)
    (warning,) = result.warnings
    assert not result.feasible
    assert (warning.code, warning.slots) == ("grid_limit_exceeded", [1, 3])
    assert warning.shortfall == pytest.approx(max(result.total_kw[1::2]) - 1)
    assert "slot 1 by" in result.failure


def test_a_home_that_misses_the_first_round_is_set_aside():
    run = coordination()
    asks = solve(run, silent=lambda ask: [1])
    assert asks[1].homes.tolist() == [0, 2]
    assert [(home.household, home.assumed) for home in result_of(run).unconfirmed] == [("b", NOTHING)]
    assert run.schedule().net_kw == pytest.approx(np.outer([1, 0, 1], optimum_kw(2)), rel=0.05)


def test_a_home_that_misses_later_rounds_gets_a_reply_that_it_made():
    run = coordination()
    solve(run, silent=lambda ask: [1] if ask.round > 2 else [])
    schedule = run.schedule()
    assert schedule.rounds[1] in (1, 2) and np.isfinite(schedule.net_kw).all()


def test_the_others_are_replanned_around_a_home_that_did_not_confirm():
    run = coordination()
    first = solve(run)
    confirmed = np.array([True, False, True])
    run.confirm(confirmed, again=confirmed)
    second = solve(run)
    run.confirm(confirmed, again=None)

    schedule, result = run.schedule(), result_of(run)
    assert second[0].round == len(first) + 1 and result.rounds == len(first) + len(second)
    assert result.unconfirmed[0].assumed == OWN_SCHEDULE
    assert schedule.net_kw[1] == pytest.approx(np.array(result.uncoordinated.total_kw) / 3)
    assert schedule.net_kw[0] == pytest.approx(optimum_kw(2, schedule.net_kw[1]), rel=0.05)
    assert (schedule.rounds[confirmed] > len(first)).all()


def test_a_home_that_misses_a_second_commit_keeps_the_first():
    run = coordination(max_rounds=3)
    solve(run)
    first = run.schedule()
    run.confirm(np.array([True, True, False]), again=np.ones(3, dtype=bool))
    solve(run)
    run.confirm(np.array([False, True, True]), again=None)
    assert run.assumption(0) == EARLIER_COMMIT
    assert run.schedule().net_kw[0].tolist() == first.net_kw[0].tolist()
    assert run.schedule().discomfort[0] == first.discomfort[0]


def test_an_absent_home_is_assumed_to_follow_the_previous_run():
    standing_kw = np.array([[np.nan] * 4, [5, 5, np.nan, np.nan], [9] * 4])
    run = coordination(present=np.array([True, False, True]), standing_kw=standing_kw)
    solve(run)
    assert run.schedule().net_kw[1].tolist() == [5, 5, 0, 0]
    assert "previous run" in run.assumption(1)
    assert run.schedule().net_kw[2] == pytest.approx(optimum_kw(2, np.array([5, 5, 0, 0])), rel=0.05)


def test_carrying_over_keeps_energy_and_marks_what_is_not_covered():
    old = Horizon.model_validate(DAY | {"slot_minutes": 30})
    new = Horizon.model_validate(DAY | {"start": "2026-01-14T23:30Z", "slots": 2})
    moved_kw = carry_over(np.array([[1.0, 2, 4, 8]]), ["b"], old, ["a", "b"], new)
    np.testing.assert_array_equal(moved_kw, [[np.nan, np.nan], [3, np.nan]])


@pytest.fixture(scope="module")
def certify():
    run = coordination()
    solve(run)
    prices = results.certificate_prices(run, run.schedule())
    return lambda change: results.certified(result_of(run), run, prices, change([bound(prices)] * 3))


def test_the_certificate_is_tight_on_a_convex_fleet(certify):
    result = certify(lambda bounds: bounds)
    assert result.lower_bound <= result.objective and 0 <= result.gap < 1e-2


@pytest.mark.parametrize(
    ("last", "reason"),
    [("time ran out", "1 of 3 homes gave no bound; c: time ran out"), (1e3, "contradicts")],
)
def test_without_a_sound_bound_from_every_home_there_is_none(certify, last, reason):
    result = certify(lambda bounds: [*bounds[:2], last])
    assert result.lower_bound is None and result.gap is None
    assert reason in result.no_bound_reason


def test_a_commit_stored_by_another_version_is_not_taken_for_this_ones():
    run = coordination()
    state = RunState(run.request, start_step(run.ids, np.ones(len(run.ids), bool), None, None))
    solve(state.coordination)
    kind, arrays = commit_step(state.present, {}, None)
    with pytest.raises(LoadweaveError, match="another version"):
        state.replay((kind, {name: value for name, value in arrays.items() if name != "revision"}))
    state.replay((kind, arrays))
    assert state.settled
