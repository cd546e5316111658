"""Faults in the middle of a run. A scripted meter holds a round open while each one strikes."""

import json
import signal

import pytest

from loadweave import lifetime
from loadweave_aggregator.coordination import OWN_SCHEDULE
from loadweave_household.agent.commits import Commitment
from loadweave_household.fast.cache import ensure_compiled
from tests.support.aggregators import Aggregator, AggregatorProcess, broker  # noqa: F401
from tests.support.brokers import BROKERS, PATIENCE_S, wait_for
from tests.support.databases import postgres  # noqa: F401
from tests.support.scripted import DAY, REQUEST
from tests.support.wire import household

LONG_RUN = {
    "horizon": DAY | {"slots": 8},
    "market": {"c2": 0.05},
    "algorithm": "subgradient",
    "max_rounds": 12,
}


@pytest.fixture
def aggregator(broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path) as running:
        yield running


def held_run(aggregator, pacer, request=REQUEST, key=None):
    """A run that is stuck in its third round until the pacer is released."""
    pacer.hold(3)
    id = aggregator.client.submit(request, key=key).id
    assert pacer.holding.wait(PATIENCE_S)
    return id


def completed(aggregator, id):
    info = aggregator.ended(id)
    assert info.status == "completed", info.error
    assert [each.round for each in aggregator.client.iterations(id)] == list(range(1, info.rounds + 1))
    return aggregator.client.result(id)


def start_agent(aggregator, name):
    ensure_compiled(print)
    folder, broker = aggregator.settings["data"], aggregator.broker  # noqa: F811
    settings = {"household": household(name), "broker": broker.url, "plans_out": f"{name}-plans.json"}
    (folder / f"{name}.json").write_text(json.dumps(settings))
    aggregator.client.enrol(name, replace=True)
    env = {"LOADWEAVE_BROKER_PASSWORD": broker.endpoint(name).password}
    agent = lifetime.spawn(["-m", "loadweave_sim", "agent", folder / f"{name}.json"], env=env)
    aggregator.callback(lifetime.stop, agent)
    aggregator.callback(agent.kill)  # A frozen process would sit out the grace period.
    return agent


def test_a_killed_aggregator_resumes_its_run_and_loses_none(broker, tmp_path):  # noqa: F811
    with AggregatorProcess(broker, tmp_path, lease_s=2) as aggregator:
        pacer = aggregator.meter("pacer", ["a", "b"])
        interrupted = held_run(aggregator, pacer, key="monday")
        queued = aggregator.client.submit(REQUEST).id
        aggregator.process.kill()
        pacer.release()
        aggregator.start()
        wait_for(aggregator.role)

        assert aggregator.client.submit(REQUEST, key="monday").id == interrupted
        resumed, undisturbed = completed(aggregator, interrupted), completed(aggregator, queued)
        assert resumed.households == undisturbed.households
        assert resumed.uncoordinated == undisturbed.uncoordinated
        assert pacer.asked.count(1) == 2, "each run begins once"


def test_a_second_aggregator_stands_by_until_the_first_is_frozen(broker, postgres, tmp_path):  # noqa: F811
    shared = {"database_url": postgres.new_database(), "lease_s": 3}
    with (
        AggregatorProcess(broker, tmp_path, **shared) as first,
        Aggregator(broker, tmp_path, **shared) as second,
    ):
        pacer = first.meter("pacer")
        id = held_run(second, pacer)
        assert (first.role(), second.role()) == ("driver", "standby")
        assert pacer.asked == [1, 2, 3]

        first.process.send_signal(signal.SIGSTOP)
        wait_for(lambda: second.role() == "driver")
        first.process.send_signal(signal.SIGCONT)
        wait_for(lambda: first.role() == "standby")
        pacer.release()
        assert completed(first, id) == completed(second, id)
        assert len(pacer.commits) == 1

        first.process.terminate()
        assert first.process.wait(PATIENCE_S) == 0


@pytest.mark.parametrize("kind", BROKERS)
def test_a_run_outlasts_a_restart_of_the_broker(kind, tmp_path):
    with BROKERS[kind](tmp_path) as own_broker, Aggregator(own_broker, tmp_path) as aggregator:
        pacer = aggregator.meter("pacer")
        id = held_run(aggregator, pacer)
        own_broker.restart()
        pacer.release()
        assert not completed(aggregator, id).unconfirmed


@pytest.mark.parametrize("lease_s", [600, 1], ids=["within the lease", "beyond the lease"])
def test_a_run_outlasts_a_restart_of_the_database(broker, postgres, tmp_path, lease_s):  # noqa: F811
    with Aggregator(broker, tmp_path, database_url=postgres.new_database(), lease_s=lease_s) as aggregator:
        pacer = aggregator.meter("pacer")
        id = held_run(aggregator, pacer)
        postgres.crash()
        pacer.release()
        assert aggregator.http.get(f"/v1/runs/{id}").status_code == 503
        assert aggregator.health().status == "unavailable"
        wait_for(lambda: lease_s > 1 or aggregator.health().role == "standby")
        postgres.start()
        assert not completed(aggregator, id).unconfirmed


def test_agents_that_are_killed_cut_off_or_slow_do_not_hold_up_every_round(aggregator):
    pacer = aggregator.meter("pacer")
    killed, cut_off, slow = (start_agent(aggregator, name) for name in ("killed", "cut-off", "slow"))
    id = held_run(aggregator, pacer, LONG_RUN | {"min_homes": 4})
    # The deadline could not be short while the agents were loading their solver.
    aggregator.service.settings.round_deadline_s = deadline_s = 2
    pacer.release(hold=4)
    assert pacer.holding.wait(PATIENCE_S)
    killed.kill()
    cut_off.send_signal(signal.SIGSTOP)
    slow.send_signal(signal.SIGSTOP)
    pacer.release(hold=8)
    assert pacer.holding.wait(PATIENCE_S)
    slow.send_signal(signal.SIGCONT)
    pacer.release()

    result = completed(aggregator, id)
    assert {home.household: home.assumed for home in result.unconfirmed} == dict.fromkeys(
        ["cut-off", "killed"], OWN_SCHEDULE
    )
    assert len(pacer.commits) == 2, "the others are replanned"
    rounds = aggregator.client.iterations(id)[3:]
    assert min(each.answered for each in rounds) == 1
    assert sum(each.seconds >= deadline_s for each in rounds) < len(rounds) / 2


def test_a_restarted_agent_ends_up_with_the_schedule_in_the_result(aggregator, tmp_path):
    pacer, agent = aggregator.meter("pacer"), start_agent(aggregator, "home")
    id = held_run(aggregator, pacer, LONG_RUN | {"min_homes": 2})
    agent.kill()
    aggregator.wait_online("home", False)
    start_agent(aggregator, "home")
    aggregator.wait_online("home")
    pacer.release()
    result = completed(aggregator, id)
    assert not result.unconfirmed
    plans = Commitment.model_validate_json((tmp_path / "home-plans.json").read_bytes())
    assert plans.households[0].net_kw == result.households[0].net_kw
