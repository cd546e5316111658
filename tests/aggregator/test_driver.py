"""The run loop on a real broker, with scripted homes."""

import numpy as np
import pytest

from loadweave.client import ApiError
from loadweave_aggregator.coordination import NOTHING, OWN_SCHEDULE
from loadweave_aggregator.driver import MAX_COMMITS
from tests.support.aggregators import Aggregator, broker  # noqa: F401
from tests.support.brokers import PATIENCE_S
from tests.support.scripted import REQUEST

SHORT_DEADLINE = pytest.mark.parametrize("aggregator", [{"round_deadline_s": 1.5}], indirect=True, ids=[""])


@pytest.fixture
def aggregator(request, broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path, **getattr(request, "param", {})) as running:
        yield running


def result_of(aggregator, id):
    info = aggregator.ended(id)
    assert info.status == "completed", info.error
    return aggregator.client.result(id)


def run(aggregator, **changes):
    return result_of(aggregator, aggregator.client.submit(REQUEST | changes).id)


def test_the_result_holds_what_the_homes_were_told_and_their_warning_codes(aggregator):
    meter = aggregator.meter("north", ["b", "a"])
    meter.warnings = ["target_unreachable"]
    result = run(aggregator, certify=True)
    (commit,) = meter.commits
    assert [(home.id, home.net_kw) for home in result.households] == list(
        zip("ab", commit["net_kw"], strict=True)
    )
    assert [(each.household, each.code) for each in result.warnings] == [
        (id, "target_unreachable") for id in "ab"
    ]
    assert result.rounds == max(meter.asked)
    assert 0.95 * result.objective < result.lower_bound <= result.objective


def test_a_broken_grid_limit_fails_the_run_but_leaves_its_result(aggregator):
    aggregator.meter("one")
    info = aggregator.ended(
        aggregator.client.submit(REQUEST | {"market": {"c1": 0.1, "max_import_kw": 0.1}}).id
    )
    result = aggregator.client.result(info.id)
    assert (info.status, info.error) == ("failed", result.failure) and "slot 0 by" in info.error
    assert not result.feasible


@pytest.mark.parametrize("aggregator", [{"wait_s": 0.2}], indirect=True)
def test_with_nobody_online_a_run_fails_and_says_so(aggregator):
    aggregator.client.enrol("absent")
    info = aggregator.ended(aggregator.client.submit(REQUEST).id)
    assert info.status == "failed" and "0 of 1 enrolled homes are online" in info.error
    with pytest.raises(ApiError, match="has no result: after"):
        aggregator.client.result(info.id)


def test_a_run_waits_for_as_many_homes_as_it_asks_for(aggregator):
    aggregator.meter("one")
    id = aggregator.client.submit(REQUEST | {"min_homes": 2}).id
    assert aggregator.client.run(id, wait_s=0.3).rounds == 0
    aggregator.meter("two")
    assert len(result_of(aggregator, id).households) == 2


def test_cancelling_a_run_lets_the_next_one_start(aggregator):
    meter, client = aggregator.meter("one"), aggregator.client
    meter.hold(2)
    first, second = (client.submit(REQUEST | {"max_rounds": rounds}).id for rounds in (6, 1))
    assert meter.holding.wait(PATIENCE_S)
    assert [client.run(id).status for id in (first, second)] == ["running", "queued"]
    assert client.cancel(first).status == "cancelled"
    result_of(aggregator, second)
    assert [commit["run"] for commit in meter.commits] == [second]


def test_a_home_that_lost_its_plan_is_asked_again(aggregator):
    meter = aggregator.meter("one")
    meter.plans_to_lose = 1
    result = run(aggregator)
    lost, kept = meter.commits
    assert kept["rounds"] > lost["rounds"] and not result.unconfirmed
    assert [result.households[0].net_kw] == kept["net_kw"]


def test_replanning_ends_even_if_a_home_never_keeps_a_plan(aggregator):
    aggregator.meter("steady")
    meter = aggregator.meter("forgetful")
    meter.plans_to_lose = 99
    result = run(aggregator, max_rounds=2)
    assert len(meter.commits) == MAX_COMMITS
    assert [home.household for home in result.unconfirmed] == ["forgetful"]


@SHORT_DEADLINE
def test_the_limit_is_kept_around_a_home_that_does_not_confirm(aggregator):
    steady = aggregator.meter("steady", ["s1", "s2"])
    aggregator.meter("mute").answers_commits = False
    result = run(aggregator, market={"c1": 0.1, "max_import_kw": 4.0}, max_rounds=None, certify=True)
    assert [(home.household, home.assumed) for home in result.unconfirmed] == [("mute", OWN_SCHEDULE)]
    assert result.households[0].net_kw == pytest.approx([1.9] * 4)
    assert np.sum(steady.commits[-1]["net_kw"], axis=0).max() <= 4.0 - 1.9 + 1e-6
    assert result.lower_bound is None and "did not confirm" in result.no_bound_reason


def test_an_offline_home_is_named_and_assumed_to_keep_its_last_schedule(aggregator):
    aggregator.meter("steady")
    leaver = aggregator.meter("leaver")
    first = run(aggregator)
    leaver.close()
    aggregator.wait_online("leaver", False)
    second = run(aggregator, horizon=REQUEST["horizon"] | {"start": "2026-01-15T02:00+01:00"})
    (home,) = second.unconfirmed
    assert home.household == "leaver" and "previous run" in home.assumed and NOTHING in home.assumed
    assert second.households[0].net_kw == [*first.households[0].net_kw[2:], 0, 0]


def test_a_home_that_comes_online_during_a_run_is_planned_too(aggregator):
    steady = aggregator.meter("steady")
    aggregator.client.enrol("latecomer")
    steady.hold(2)
    id = aggregator.client.submit(REQUEST).id
    assert steady.holding.wait(PATIENCE_S)
    latecomer = aggregator.meter("latecomer")
    steady.release()
    assert not result_of(aggregator, id).unconfirmed and latecomer.commits


@pytest.mark.parametrize("aggregator", [{"round_deadline_s": 0.1}], indirect=True)
def test_a_run_that_nobody_answers_fails_and_says_so(aggregator):
    aggregator.meter("mute").hold(1)
    info = aggregator.ended(aggregator.client.submit(REQUEST).id)
    assert info.status == "failed" and "no home gave a usable answer to round 1" in info.error
