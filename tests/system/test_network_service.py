"""Networks in the service. A scripted home wishes for 2 kW, and draws at least 0.5."""

import json

import numpy as np
import pytest
from pytest import approx

from loadweave import lifetime
from loadweave.client import ApiError
from loadweave.errors import InputError
from loadweave_sim.cli import main
from tests.support.aggregators import TOKEN, Aggregator, AggregatorProcess, broker  # noqa: F401
from tests.support.brokers import wait_for
from tests.support.clients import Meter
from tests.support.databases import database_url, postgres  # noqa: F401
from tests.support.networks import PRICES, SOURCE, car_home, check_network, group, night, street
from tests.support.release import release  # noqa: F401
from tests.support.scripted import DAY, REQUEST
from tests.system.test_service_faults import completed, held_run

RUN = {"horizon": DAY, "market": {"c1": 0.2}, "network": "town"}


def feeder(import_kw):
    return {"groups": [group("feeder", "ab", import_kw)]}


@pytest.fixture
def aggregator(broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path) as running:
        yield running


def test_a_run_keeps_the_version_that_it_was_submitted_with(broker, tmp_path, database_url):  # noqa: F811
    with Aggregator(broker, tmp_path, database_url=database_url) as aggregator:
        client, pacer = aggregator.client, aggregator.meter("pacer", ["a", "b", "c"])
        assert [client.put_network("town", feeder(kw)).version for kw in (3, 3)] == [1, 1]
        held_run(aggregator, pacer)
        first = client.submit(RUN, key="first").id
        assert client.put_network("town", feeder(2)).version == 2
        second = client.submit(RUN).id
        assert client.network("town").groups[0].max_import_kw == 2 and client.networks().total == 1
        client.delete_network("town")
        aggregator.service.networks.prune()
        pacer.release()

        for id, version, kw in ((first, 1, 1.5), (second, 2, 1.0)):
            result = completed(aggregator, id)
            assert (result.network.name, result.network.version) == ("town", version)
            assert [home.net_kw[0] for home in result.households] == approx([kw, kw, 1.8], abs=0.02)
            assert client.profile(id, "a").prices == approx([2 - kw] * 4, abs=0.02)
        assert client.submit(RUN, key="first").id == first
        assert client.network("town", 1).groups[0].max_import_kw == 3
        with pytest.raises(ApiError, match="there is no network 'town'"):
            client.network("town")
        with pytest.raises(InputError, match="store it with PUT /v1/networks/town"):
            client.submit(RUN)
        assert client.put_network("town", feeder(3)).version == 3


def test_bad_networks_get_422_and_no_path_is_read(aggregator, tmp_path):
    aggregator.client.enrol("gateway", ["a", "b"])
    (tmp_path / "table.csv").write_text("group,home,node,max_import_kw\nT,a,2,5\n")
    file, grid = {"file": str(tmp_path / "table.csv")}, street("ab")
    cut_off = street("ab")
    cut_off["data"]["data"]["line"][0]["from_status"] = 0
    bodies = [
        (file, "a file cannot be named here"),
        ({"groups": file}, "a file cannot be named here"),
        ({"groups": [group("T", "a", file)]}, "a file cannot be named here"),
        ({"grid": file | {"connections": grid["connections"]}}, "a file cannot be named here"),
        ({"grid": grid | {"connections": file}}, "a file cannot be named here"),
        ({"groups": [group("T", "az", 5)]}, "names the home 'z', which is not enrolled"),
        ({"groups": [group("T", "a", -5)]}, "it must be 0 or more"),
        ({"grid": street("a")}, "the home 'b' has no connection"),
        ({"grid": cut_off}, "cut off from every source"),
        ({"grid": grid | {"data": {"source": SOURCE}}}, "is no grid"),
    ]
    for body, words in bodies:
        stored = aggregator.http.put("/v1/networks/town", json=body)
        inline = aggregator.http.post("/v1/runs", json=RUN | {"network": body})
        for answer in (stored, inline):
            assert answer.status_code == 422 and words in answer.json()["detail"], answer.text
    with pytest.raises(InputError, match="fits only one horizon"):
        aggregator.client.put_network("town", feeder([1, 2, 3, 4]))
    with pytest.raises(InputError, match="subgradient has one price"):
        aggregator.client.submit(RUN | {"network": feeder(3), "algorithm": "subgradient"})
    assert aggregator.client.networks().total == aggregator.client.runs().total == 0


def test_a_schedule_uses_a_stored_network_and_holds_on_to_it(aggregator, tmp_path, monkeypatch, capsys):
    client = aggregator.client
    aggregator.meter("pacer", ["a", "b"])
    schedule = {
        "timezone": "UTC",
        "slot_minutes": 60,
        "every_minutes": 1440,
        "market": {"c1": 0.2},
        "network": "town",
    }
    with pytest.raises(InputError, match="there is no network 'town'"):
        client.put_schedule("daily", schedule)
    (tmp_path / "feeders.csv").write_text("group,homes,max_import_kw\nfeeder,a b,3\n")
    (tmp_path / "town.yaml").write_text("groups: {file: feeders.csv}")
    monkeypatch.setenv("LOADWEAVE_API_TOKEN", TOKEN)
    assert main(["network", "put", "town", str(tmp_path / "town.yaml"), "--url", aggregator.url]) == 0
    client.put_schedule("daily", schedule)
    result = completed(aggregator, wait_for(lambda: client.schedule("daily").last_run))
    assert result.network.version == 1 and result.peak_kw == approx(3, abs=0.01)
    assert main(["network", "delete", "town", "--url", aggregator.url]) == 1
    assert "the schedule 'daily' uses" in capsys.readouterr().err
    assert main(["network", "list", "--url", aggregator.url]) == 0 and "town" in capsys.readouterr().out


def test_a_home_that_is_offline_counts_where_it_is_connected_and_one_that_has_left_is_named(aggregator):
    client, away = aggregator.client, aggregator.meter("away", ["b"])
    aggregator.meter("pacer", ["a", "c"])
    client.enrol("leaver")
    client.put_network("town", {"groups": [group("feeder", ["a", "b", "leaver"], 3)]})
    client.revoke("leaver")
    completed(aggregator, client.submit({"horizon": DAY, "market": {"c1": 0.2}}).id)
    away.close()
    aggregator.wait_online("away", False)
    result = completed(aggregator, client.submit(RUN).id)
    assert [home.net_kw[0] for home in result.households] == approx([1.2, 1.8, 1.8], abs=0.01)
    assert [each.household for each in result.unconfirmed] == ["b"]
    assert [(each.code, "leaver" in each.message) for each in result.warnings] == [
        ("homes_not_enrolled", True)
    ]


def test_a_lone_meter_is_sent_its_own_price_and_nothing_of_the_network(aggregator):
    aggregator.meter("pacer", ["b", "c"])
    aggregator.client.enrol("a")
    aggregator.broker.add("a")
    with Meter(aggregator.broker, "a") as meter:
        meter.send("presence", online=True)
        id = aggregator.client.submit(RUN | {"network": feeder(3), "min_homes": 3}).id
        meter.reply(meter.expect("ask", round=1), kw=2.0)
        ask = meter.expect("ask", round=2)
        aggregator.client.cancel(id)
    assert min(ask["prices"]) > 0.25 and ask["homes"] == ["a"] and "feeder" not in json.dumps(ask)
    assert ask["anchor_kw"] == [approx([2.0] * 4, abs=1)]


def test_answers_about_a_run_without_a_network_do_not_speak_of_one(aggregator):
    aggregator.meter("pacer", ["a", "b"])
    aggregator.client.put_network("town", feeder(3))
    id = aggregator.ended(
        aggregator.client.submit(REQUEST | {"market": {"c1": 0.2, "max_import_kw": 0.1}}).id
    ).id
    for route in ("", "/request", "/result", "/households/a"):
        answer = aggregator.http.get(f"/v1/runs/{id}{route}")
        assert answer.is_success and "network" not in answer.text and '"place"' not in answer.text


def test_a_run_with_a_grid_resumes_after_the_aggregator_is_killed(broker, tmp_path):  # noqa: F811
    network = feeder(3) | {"grid": street("abc", phases="aab", band=(0.993, 1.1))}
    with AggregatorProcess(broker, tmp_path, lease_s=2) as aggregator:
        client, pacer = aggregator.client, aggregator.meter("pacer", ["a", "b", "c"])
        client.put_network("town", network)
        interrupted, queued = held_run(aggregator, pacer, RUN), client.submit(RUN).id
        client.put_network("town", feeder(100))
        aggregator.process.kill()
        pacer.release()
        aggregator.start()
        wait_for(aggregator.role)
        resumed, undisturbed = completed(aggregator, interrupted), completed(aggregator, queued)
        assert pacer.asked.count(1) == 2, "each run begins once"
    assert resumed.households == undisturbed.households and resumed.network == undisturbed.network
    assert "low_voltage" in [limit.kind for limit in resumed.network.binding]
    check_network(network, resumed.model_dump()["households"])


def test_a_released_gateway_takes_part_in_a_run_with_groups(aggregator, release, tmp_path):  # noqa: F811
    scenario = night([car_home(id) for id in "abcd"])
    (tmp_path / "fleet.json").write_text(json.dumps({"households": scenario.pop("households")}))
    release.run("-m", "loadweave_sim", "compile")
    aggregator.client.enrol("old", list("abcd"))
    env = {"LOADWEAVE_BROKER_PASSWORD": aggregator.broker.endpoint("old").password}
    flags = ["--name", "old", "--broker", aggregator.broker.url]
    gateway = release.spawn("-m", "loadweave_sim", "gateway", tmp_path / "fleet.json", *flags, env=env)
    aggregator.callback(lifetime.stop, gateway)
    network = {"groups": [group("north", "ab", 8), group("south", "c", 5)]}
    result = completed(
        aggregator, aggregator.client.submit(scenario | {"network": network, "certify": True}).id
    )
    check_network(network, result.model_dump()["households"])
    least = np.dot([8 + 5 + 7, 8 + 5 + 7, 8 + 4, 4], sorted(PRICES)[:4])
    assert not result.unconfirmed and result.objective == approx(least, rel=2e-3)
    assert least * 0.99 <= result.lower_bound <= least + 1e-6
