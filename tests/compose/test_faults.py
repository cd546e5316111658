"""A scripted meter holds a round open while each fault strikes, so that it lands mid-run for certain."""

from contextlib import closing, contextmanager

import pytest

from tests.compose.stack import CLIENTS, PATIENCE_S, eventually
from tests.support.scripted import ScriptedMeter

HELD_ROUND = 3
DEADLINE_S = 15  # As in settings.env.


@pytest.fixture(scope="module")
def pacer(started):
    login = started.client.enrol("pacer")
    with closing(ScriptedMeter(started.endpoint(login.password), "pacer")) as meter:
        yield meter
    started.client.revoke("pacer")


@pytest.fixture(scope="module")
def undisturbed(started, pacer, day):
    started.await_fleet()
    return started.completed(started.client.submit(day).id)


@contextmanager
def mid_run(stack, pacer, day, key=None):
    """Yields a run that has stored two rounds, and that has not gone on by the end of the block."""
    pacer.hold(HELD_ROUND)
    commits, run = len(pacer.commits), stack.client.submit(day, key=key).id
    assert pacer.holding.wait(PATIENCE_S)
    try:
        # A round is stored while the next is being asked.
        eventually(lambda: stack.client.run(run).rounds == HELD_ROUND - 1)
        yield run
        assert pacer.asked[-1] == HELD_ROUND and len(pacer.commits) == commits
    finally:
        pacer.release()


def assert_unharmed(stack, run, undisturbed):
    result = stack.completed(run)
    assert not result.unconfirmed and result.households == undisturbed.households
    assert len(stack.plans(run)["households"]) == len(result.households) - 1


def test_a_killed_aggregator_resumes_its_run_and_loses_none(stack, pacer, day, undisturbed):
    aggregator = stack.container("aggregator")
    with mid_run(stack, pacer, day, key="monday") as run:
        queued = stack.client.submit(day).id
        aggregator.kill("SIGKILL")
        assert aggregator.wait()["StatusCode"] == 137
    aggregator.start()
    assert eventually(lambda: stack.client.submit(day, key="monday")).id == run
    assert stack.completed(run).households == undisturbed.households
    assert_unharmed(stack, queued, undisturbed)


@pytest.mark.parametrize("service", ["broker", "postgres"])
def test_a_run_outlasts_a_restart(stack, pacer, day, undisturbed, service):
    container = stack.container(service)
    with mid_run(stack, pacer, day) as run:
        container.kill("SIGKILL")
        eventually(lambda: stack.client.health().status == "unavailable")
    container.start()
    assert_unharmed(stack, run, undisturbed)


def test_a_killed_and_restarted_agent_ends_up_with_its_schedule(stack, pacer, day):
    agent, (home,) = stack.container("home-1"), stack.households("home-1")
    with mid_run(stack, pacer, day) as run:
        agent.kill("SIGKILL")
        eventually(lambda: stack.client.households(search=home["id"], online=False).total)
        agent.start()
        eventually(lambda: stack.client.households(search=home["id"], online=True).total)
    assert not stack.completed(run).unconfirmed
    assert stack.plans(run, ["home-1"])["households"]


def test_a_paused_and_a_disconnected_agent_are_planned_around_and_come_back(stack, pacer, day):
    paused, cut_off = stack.container("home-2"), stack.container("home-3")
    lost = [stack.households(service)[0]["id"] for service in ("home-2", "home-3")]
    network = stack.engine.networks.get(f"{stack.project}_homes")
    with mid_run(stack, pacer, day) as run:
        paused.pause()
        network.disconnect(cut_off)
    try:
        result = stack.completed(run)
    finally:
        paused.unpause()
        network.connect(cut_off, aliases=["home-3"])
    assert [home.household for home in result.unconfirmed] == lost
    assert all(home.assumed for home in result.unconfirmed)
    assert stack.plans(run, set(CLIENTS) - {"home-2", "home-3"})["households"]
    later = stack.client.iterations(run, after=HELD_ROUND)
    assert sum(each.seconds >= DEADLINE_S for each in later) <= 1 < len(later)

    stack.await_fleet()
    assert not stack.completed(stack.client.submit(day).id).unconfirmed
