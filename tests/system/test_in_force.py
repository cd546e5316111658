"""What the aggregator says is in force, against what real gateways hold."""

import errno
import random
import shutil
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from loadweave.client import ApiError
from loadweave.validation import validate
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.gateway import Gateway
from loadweave_household.household import Household
from tests.support.aggregators import Aggregator, broker  # noqa: F401
from tests.support.brokers import PATIENCE_S, wait_for
from tests.support.cables import Cable
from tests.support.databases import database_url, postgres  # noqa: F401
from tests.support.networks import car_home
from tests.support.scripted import DAY, REQUEST

HOUR = timedelta(hours=1)
START = (datetime.now(UTC) + 72 * HOUR).replace(minute=0, second=0, microsecond=0)
SLOTS = 12


class Site:
    """One real home behind a cable."""

    def __init__(self, aggregator, name, folder):
        self.name, self._aggregator, self._folder = name, aggregator, folder / name
        self.cable = Cable(aggregator.broker.port)
        aggregator.client.enrol(name, replace=True)
        self._endpoint = self.cable.through(aggregator.broker.endpoint(name))
        self._start()

    def _start(self):
        self.commits = CommitStore(self._folder)
        household = validate(Household, car_home(self.name, 7))
        self.gateway = Gateway([household], self._endpoint, self.name, self.commits)
        self.gateway.start()

    def restart(self, *, forget=False):
        self.gateway.close()
        self.gateway._worker.join()
        if forget:
            shutil.rmtree(self._folder)
        self._start()

    def close(self):
        self.gateway.close()
        self.cable.close()

    def following(self):
        plans = [self.commits.in_force(self.name, START + slot * HOUR) for slot in range(SLOTS)]
        return [
            plan and plan.plans[self.name].net_kw[(START + slot * HOUR - plan.horizon.start) // HOUR]
            for slot, plan in enumerate(plans)
        ]


class Fleet(ExitStack):
    def __init__(self, broker, folder, monkeypatch, **settings):  # noqa: F811
        super().__init__()
        monkeypatch.setattr("loadweave_household.fleet.SPARE_S", 0.0)
        monkeypatch.setattr("loadweave_aggregator.hub.channel.RETURN_S", 0.2)
        monkeypatch.setattr("loadweave_aggregator.driver.SETTLE_S", 0.1)
        self._aggregator_of = lambda: Aggregator(broker, folder, **settings)
        self.aggregator = self._aggregator_of().__enter__()
        self.callback(lambda: self.aggregator.close())
        self.sites = [Site(self.aggregator, name, folder) for name in "abc"]
        for site in self.sites:
            self.callback(site.close)
        self.settle()

    @property
    def client(self):
        return self.aggregator.client

    def restart_aggregator(self):
        self.aggregator.close()
        self.aggregator = self._aggregator_of().__enter__()

    def settle(self):
        linked = [site.name for site in self.sites if not site.cable.is_cut]
        wait_for(lambda: [home.id for home in self.client.households(online=True).items] == linked)

    def submit(self, first, slots, cheapest, **fields):
        horizon = {"start": (START + first * HOUR).isoformat(), "slot_minutes": 60, "slots": slots}
        prices = [0.1 if slot == cheapest % slots else 0.3 + slot / 100 for slot in range(slots)]
        return self.client.submit({"horizon": horizon, "market": {"c1": prices}} | fields).id

    def run(self, *arguments, **fields):
        return self.aggregator.ended(self.submit(*arguments, **fields))

    def plan(self, home=None):
        return self.client.plan(START, 60, SLOTS, household=home)

    def agrees(self):
        """A home that is linked must be known for sure. One that is not may be named instead."""
        for site in self.sites:
            plan = self.plan(site.name)
            if not site.cable.is_cut if plan.unconfirmed else plan.planned_kw != site.following():
                return False
        return True


@pytest.fixture
def fleet(broker, tmp_path, monkeypatch):  # noqa: F811
    with Fleet(broker, tmp_path, monkeypatch) as running:
        yield running


@pytest.mark.parametrize("seed", [1, 2])
def test_after_any_runs_previews_recalls_restarts_and_cuts_the_plan_is_what_homes_follow(
    broker,  # noqa: F811
    tmp_path,
    monkeypatch,
    database_url,  # noqa: F811
    seed,
):
    draw, ended = random.Random(f"{seed}/{database_url[:6]}"), []
    with Fleet(broker, tmp_path, monkeypatch, database_url=database_url) as fleet:
        for _ in range(30):
            site = draw.choice(fleet.sites[1:])  # One home stays, so that a run has somebody to ask.
            when = draw.choice([0, 0, 2, 6]), draw.choice([4, 6]), draw.randrange(6)
            match step := draw.choice(
                ["run", "run", "run", "preview", "recall", "recall", "home", "cable", "hub", "ack"]
            ):
                case "run":
                    ended.append(fleet.run(*when, warm_start=draw.random() < 0.5).id)
                case "preview":
                    before = [each.following() for each in fleet.sites]
                    assert fleet.run(*when, commit=False).status == "completed"
                    assert [each.following() for each in fleet.sites] == before
                case "recall" if ended:
                    fleet.client.recall(draw.choice(ended[-3:]), wait_s=0)
                case "home":
                    site.restart(forget=not site.cable.is_cut and draw.random() < 0.5)
                case "cable":
                    site.cable.mend() if site.cable.is_cut else site.cable.cut()
                case "hub":
                    fleet.restart_aggregator()
                case "ack" if not site.cable.is_cut:
                    site.cable.swallowed.clear()
                    site.cable.swallows = b"/ack"
                    ended.append(fleet.submit(*when))
                    assert site.cable.swallowed.wait(PATIENCE_S)
                    site.cable.cut()
                    fleet.aggregator.ended(ended[-1])
            fleet.settle()
            assert wait_for(fleet.agrees), step
        assert len(ended) > 3


def test_a_replan_of_today_counts_an_offline_homes_plan_for_today_and_not_tomorrows(fleet):
    fleet.run(0, 6, 1), fleet.run(6, 6, 1)
    fleet.sites[2].cable.cut()
    fleet.settle()
    market = {"c1": [0.3, 0.1, 0.31, 0.32, 0.33, 0.34], "max_import_kw": 15}
    result = fleet.client.result(fleet.run(0, 6, 1, market=market).id)
    followed_kw = np.sum([site.following()[:6] for site in fleet.sites], axis=0)
    assert result.feasible and result.total_kw == approx(followed_kw) and followed_kw.max() <= 15 + 1e-6
    assert fleet.plan().planned_kw[:6] == approx(followed_kw) and fleet.plan().planned_homes == [3] * SLOTS


def test_a_preview_has_the_same_result_and_leaves_no_trace(fleet):
    preview = fleet.run(0, 6, 1, commit=False, label="=what if")
    assert (preview.preview, preview.label) == (True, "=what if")
    assert fleet.plan().planned_kw == [None] * SLOTS and not any(
        site.commits.commitments for site in fleet.sites
    )
    with pytest.raises(ApiError, match="nothing to recall"):
        fleet.client.recall(preview.id)
    assert "label" not in fleet.aggregator.http.get("/v1/runs").text
    results = [fleet.client.result(id) for id in (preview.id, fleet.run(0, 6, 1).id)]
    assert results[0].households == results[1].households and results[0].objective == results[1].objective


def test_recalling_a_plan_that_has_not_begun_brings_back_the_one_before(fleet):
    fleet.run(0, 6, 1)
    before, mistake = fleet.plan().planned_kw, fleet.run(0, 6, 4).id
    away = fleet.sites[2]
    away.cable.cut()
    fleet.settle()
    wait_for(lambda: fleet.client.recall(mistake, wait_s=0).unconfirmed == ["c"])
    wait_for(lambda: fleet.plan().unconfirmed == ["c"])
    assert fleet.plan().planned_kw[:6] == approx([0, 14, 0, 0, 7, 0])
    away.cable.mend()
    wait_for(lambda: fleet.plan().planned_kw == before and not fleet.plan().unconfirmed)
    assert fleet.client.run(mistake).recalled_at and fleet.agrees()


def test_a_home_with_a_full_disk_does_not_carry_out_what_it_could_not_store(fleet, monkeypatch):
    fleet.run(0, 6, 1)
    full, before = fleet.sites[0], fleet.sites[0].following()

    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(full.commits, "_save_state", refuse)
    result = fleet.client.result(fleet.run(0, 6, 4).id)
    assert [home.household for home in result.unconfirmed] == ["a"]
    assert full.following() == before and result.households[0].net_kw == before[:6]
    assert fleet.agrees()


def test_a_confirmation_that_comes_after_the_run_is_taken_up(broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path) as aggregator:
        client, late = aggregator.client, aggregator.meter("late")
        aggregator.meter("steady")
        late.answers_commits, commits, receive = False, [], late.link._on_message
        late.link._on_message = lambda topic, body: (commits.append((topic, body)), receive(topic, body))
        late.hold(2)
        id = client.submit(REQUEST).id
        assert late.holding.wait(PATIENCE_S)
        aggregator.service.settings.round_deadline_s = 1.5
        late.release()
        aggregator.ended(id)
        plan = client.plan(DAY["start"], 60, 4)
        assert plan.unconfirmed == ["late"] and plan.planned_homes == [1] * 4
        late.answers_commits = True
        receive(*next(message for message in commits if message[0].endswith("/commit")))
        wait_for(lambda: not client.plan(DAY["start"], 60, 4).unconfirmed)
        assert client.plan(DAY["start"], 60, 4, household="late").planned_kw == late.commits[0]["net_kw"][0]


def test_a_meter_that_knows_no_recall_stays_in_force_and_is_named(broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path) as aggregator:
        client = aggregator.client
        aggregator.meter("old")
        id = aggregator.ended(client.submit(REQUEST).id).id
        assert client.recall(id, wait_s=0.2).unconfirmed == ["old"]
        answer = aggregator.http.get(f"/v1/plan?start={DAY['start']}&slot_minutes=30&slots=9").json()
        assert answer["planned_kw"] == [*np.repeat(client.result(id).total_kw, 2), None]
        assert answer["unconfirmed"] == ["old"] and answer["metered_kw"] == [None] * 9
