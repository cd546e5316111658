"""What the first release stored, and its HTTP client, against today's code."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from loadweave import lifetime
from loadweave_household.agent.commits import CommitStore
from tests.support.aggregators import TOKEN, Aggregator, AggregatorProcess, broker  # noqa: F401
from tests.support.databases import database_url, postgres  # noqa: F401
from tests.support.networks import car_home, night
from tests.support.release import release  # noqa: F401

START = (datetime.now(UTC) + timedelta(days=3)).replace(minute=0, second=0, microsecond=0)
READER = """
import sys
from loadweave.client import Client
client = Client(*sys.argv[1:])
for run in client.runs().items:
    print(client.run(run.id).status, len(client.result(run.id).households), len(client.iterations(run.id)))
client.households(), client.meters(), client.schedules(), client.prices(), client.health()
"""


def everything(client):
    (run,) = client.runs().items
    lists = client.meters(), client.prices(), client.schedule("daily").schedule
    return run, client.request(run.id), client.iterations(run.id), client.result(run.id), *lists


def test_a_database_and_a_state_directory_of_the_release_open_whole(broker, tmp_path, database_url, release):  # noqa: F811
    class Released(AggregatorProcess):
        def start(self):
            env = {f"LOADWEAVE_{name.upper()}": str(value) for name, value in self.settings.items()}
            self.callback(lifetime.stop, release.spawn("-m", "loadweave_sim", "aggregator", env=env))

    scenario = night([car_home("a"), car_home("b", 500)])
    scenario["horizon"]["start"] = START.isoformat()
    scenario["households"][1]["devices"][0]["final_kwh"] = 80
    (tmp_path / "fleet.json").write_text(json.dumps({"households": scenario.pop("households")}))
    release.run("-m", "loadweave_sim", "compile")
    with Released(broker, tmp_path, database_url=database_url) as old:
        client = old.client
        client.enrol("gateway", ["a", "b"])
        flags = ["--broker", broker.url, "--state-dir", tmp_path / "state"]
        env = {"LOADWEAVE_BROKER_PASSWORD": broker.endpoint("gateway").password}
        old.callback(
            lifetime.stop,
            release.spawn("-m", "loadweave_sim", "gateway", tmp_path / "fleet.json", *flags, env=env),
        )
        assert old.ended(client.submit(scenario).id).status == "completed"
        client.push_prices({"start": START + timedelta(days=9), "step_minutes": 60, "values": [0.2, 0.3]})
        client.put_schedule(
            "daily", {"timezone": "UTC", "slot_minutes": 60, "daily_at": "14:00", "pushed_prices": True}
        )
        before = everything(client)

    with Aggregator(broker, tmp_path, database_url=database_url) as new:
        after = everything(new.client)
        assert after[:-1] == before[:-1] and before[-1].items() <= after[-1].items()
        result = after[3]
        assert new.client.plan(START, 60, 6).planned_kw == pytest.approx(result.total_kw)
        (held,) = CommitStore(tmp_path / "state").commitments
        assert [plan.net_kw for plan in held.households] == [home.net_kw for home in result.households]
        assert held.plans["a"].devices["car"].stored_kwh[-1] == pytest.approx(24)
        assert [each.code for each in held.warnings] == ["target_unreachable"]

        new.meter("scripted")
        new.ended(new.client.submit(scenario | {"label": "new", "commit": False}).id)
        new.client.recall(after[0].id, wait_s=0)
        assert release.run("-c", READER, new.url, TOKEN).count("completed") == 2
