"""An operator's pages, in a real browser, against a real aggregator and a real gateway."""

from datetime import UTC, datetime, timedelta

import pytest

from loadweave import topics
from loadweave.messages import Metered
from loadweave.network import Network
from loadweave.validation import validate
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.gateway import Gateway
from loadweave_household.household import Household
from tests.support.aggregators import TOKEN, Aggregator
from tests.support.brokers import wait_for
from tests.support.browsers import HOSTILE_NAMES
from tests.support.networks import group, street
from tests.support.vtn import StandIn, event

HOMES = ["a", "b", "c", HOSTILE_NAMES[0]]
DEVICES = [
    {"type": "base_load", "name": "house", "power_kw": 0.5},
    {"type": "ev", "name": "car", "max_kwh": 60, "initial_kwh": 20, "final_kwh": 40, "charge_kw": 11},
]
PRICES = {"daily": [0.12, 0.25, 0.2, 0.38]}


@pytest.fixture
def aggregator(broker, tmp_path, page):
    households = [validate(Household, {"id": id, "max_import_kw": 14, "devices": DEVICES}) for id in HOMES]
    with Aggregator(broker, tmp_path / "data", currency="EUR") as running:
        running.client.enrol("street", HOMES)
        running.commits = CommitStore()
        running.gateway = Gateway(households, broker.endpoint("street"), "street", running.commits)
        with running.gateway:
            running.wait_online("street")
            page.driver.get(f"{running.url}/#token={TOKEN}")
            page.sees("No runs yet")
            yield running
            page.driver.get("about:blank")


def hours_ago(hours):
    return datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(hours=hours)


def completed(aggregator, start, market, **options):
    horizon = {"start": start.isoformat(), "slot_minutes": 60, "slots": 24}
    run = aggregator.ended(aggregator.client.submit({"horizon": horizon, "market": market, **options}).id)
    assert run.status == "completed", run.error
    return run, aggregator.client.result(run.id)


def rows(page, within="main"):
    find = """return [...document.querySelectorAll(arguments[0])]
        .map(row => [...row.cells].map(cell => cell.textContent))"""
    return page.until(lambda: page.script(find, f"{within} tbody tr"))


def test_a_preview_that_is_carried_out_keeps_the_doubts_about_its_prices(aggregator, page):
    client, doubt = aggregator.client, "prices.csv has a gap"
    horizon = {"start": "2030-01-15T00:00Z", "slot_minutes": 60, "slots": 24}
    request = {"horizon": horizon, "market": {"c1": 0.1}, "commit": False, "input_warnings": [doubt]}
    preview = client.wait(client.submit(request).id)
    page.script("location.hash = arguments[0]", f"/runs/{preview.id}")
    page.click("Carry out")
    page.click("Carry out", within="dialog")
    page.sees("Carried out", "h1")
    assert doubt in [each.message for each in client.result(client.runs().items[0].id).warnings]


def test_the_forms_defaults_are_previewed_then_carried_out_then_recalled(aggregator, page):
    client = aggregator.client
    page.click("New run")
    page.enter({"label": HOSTILE_NAMES[1]})
    page.click("Preview")
    page.sees("This is a preview")
    (preview,) = client.runs().items
    seen = client.result(preview.id)
    assert preview.preview and not aggregator.commits.commitments
    assert seen.peak_kw < seen.alone.peak_kw / 2 and len(page.plotted("Objective by round")["This round"]) > 3

    page.click("Carry out")
    page.click("Cancel", within="dialog")
    assert client.runs().total == 1
    page.click("Carry out")
    page.click("Carry out", within="dialog")
    page.sees("Carried out", "h1")
    run = client.runs().items[0]
    assert client.plan(run.horizon.start, 60, 24).planned_kw == pytest.approx(seen.total_kw)
    assert aggregator.commits.holding(run.id, "a")

    page.click("Recall")
    page.click("Recall", within="dialog")
    page.sees("Recalled", "h1")
    assert aggregator.commits.holding(run.id, "a") is None
    assert client.plan(run.horizon.start, 60, 24).planned_kw == [None] * 24

    page.click("Runs")
    page.sees("Unconfirmed", "th")
    saving = seen.alone.cost + seen.alone.discomfort - seen.objective
    figures = [f"{saving:.2f}\xa0EUR", f"{seen.peak_kw:.1f}\xa0kW", "4", "0"]
    assert [row[2:7] for row in rows(page)] == [["Recalled", *figures], ["Preview", *figures]]
    assert page.texts("td a") == [HOSTILE_NAMES[1]] * 2


def test_a_recall_names_the_homes_that_do_not_answer(aggregator, page):
    aggregator.meter("old")
    run, _ = completed(aggregator, hours_ago(0), {"c1": PRICES})
    page.script("location.hash = arguments[0]", f"/runs/{run.id}")
    page.click("Recall")
    page.click("Recall", within="dialog")
    page.sees("1 home may still follow it: old.")


def test_now_sets_the_plan_against_the_meters_and_names_the_homes_in_trouble(aggregator, page):
    client, start = aggregator.client, hours_ago(4)
    _, result = completed(aggregator, start, {"c1": PRICES, "max_import_kw": 12}, label="today")
    own_kw = next(home.net_kw for home in result.households if home.id == "a")
    readings = [kw + 5 for kw in own_kw[:4] for _ in range(12)]
    payload = Metered.encode(homes=["a"], start=start, net_kw=[readings])
    aggregator.gateway._link.publish(topics.from_client("street", Metered.kind), payload)
    wait_for(lambda: client.now().plan.off_plan)
    client.enrol("away")
    page.until(lambda: rows(page) == [["a", "Off its plan "], ["away", "Offline "]])
    page.sees("In force: today")
    assert [page.tiles()[label][0] for label in ("Offline", "Off their plan", "Next replan")] == [
        "1",
        "1",
        "None",
    ]

    find = """return arguments[0].data
        .map(({name, x, y}) => [name, y.filter((_, index) => x[index] % 1 === 0.5)])"""
    drawn = page.script(find, page.plot("Plan and metered load"))
    drawn = {name: [kw for kw in values[:-1] if kw is not None] for name, values in drawn}
    assert drawn["Plan in force"] == pytest.approx(result.total_kw)
    assert drawn["Metered"] == pytest.approx([kw + 5 for kw in result.total_kw[:4]])
    assert drawn["Import limit"] == [12] * 24
    page.resize(360, 700)
    page.until(page.fits)


def test_the_network_page_has_the_figures_of_the_api(aggregator, page):
    page.click("Network")
    page.sees("No run has a network")
    groups = [group(HOSTILE_NAMES[1], HOMES[:2], 9), group("all", HOMES, 100)]
    aggregator.client.put_network("elm", validate(Network, {"groups": groups, "grid": street(HOMES, kva=12)}))
    _, result = completed(aggregator, hours_ago(0), {"c1": PRICES}, network="elm")
    completed(aggregator, hours_ago(0), {"c1": PRICES})
    page.driver.refresh()
    page.sees("elm, version 1")
    network, tiles = result.network, page.tiles()
    for label, key, shape in [
        ("Lowest voltage", "lowest_voltage_pu", "{:.3f} pu"),
        ("Highest voltage", "highest_voltage_pu", "{:.3f} pu"),
        ("Fullest branch", "highest_loading", "{:.1%}"),
    ]:
        now, alone = getattr(network.coordinated, key), getattr(network.alone, key)
        assert tiles[label][0] == shape.format(now.value) and now.place in tiles[label][1]
        assert f"Alone: {shape.format(alone.value)}" in tiles[label][1]
    assert max(network.branches[0].loading) == network.coordinated.highest_loading.value <= 1
    assert max(network.branches[0].alone) == network.alone.highest_loading.value > 1

    uses = {each.place: (max(each.loading), max(each.alone)) for each in network.branches}
    for each in network.groups:
        uses[each.name] = max(each.net_kw) / each.max_import_kw[0], max(each.alone_kw) / each.max_import_kw[0]
    nearest = sorted(uses.items(), key=lambda item: -item[1][0])[:6]
    assert rows(page, "#places") == [
        [place, "", f"{now:.1%}", f"{alone:.1%}"] for place, (now, alone) in nearest
    ]
    page.click(HOSTILE_NAMES[1])
    assert (
        page.script("return arguments[0].data[1].y.slice(1, -1)", page.find("#place .js-plotly-plot"))
        == network.groups[0].net_kw
    )
    voltages = page.plotted("Voltages", 24)
    assert voltages["Lowest"] == network.coordinated.lowest_voltage_pu.by_slot
    assert voltages["Lowest, alone"] == network.alone.lowest_voltage_pu.by_slot
    assert voltages["Lower limit"] == [0.9] * 24
    shared, dearest, *_ = page.plotted("Prices by place", 24).values()
    assert shared == result.prices and [each for each in dearest if each] == network.binding[0].shadow_prices
    page.resize(360, 700)
    page.until(page.fits)


def test_prices_are_stored_and_a_schedule_on_them_is_added_edited_and_deleted(aggregator, page):
    client = aggregator.client
    page.click("Schedules")
    page.click("Add a schedule")
    page.enter({"name": "hourly", "timezone": "UTC"})
    for name in ("pushed_prices", "settle"):
        page.find(f"[name={name}]").click()
    page.click("Save")
    page.sees("Blocked", "td")
    page.click("Now")
    page.sees("The schedule hourly cannot run")

    page.click("Prices")
    page.click("Add prices")
    page.enter(
        {"start": f"{hours_ago(24):%Y-%m-%dT%H:%M}", "step_minutes": "1440", "values": "0.1\n0.2 0.3 0.4"}
    )
    page.click("Store")
    assert {0.2, 0.3} <= set(page.plotted("Today and tomorrow")["Market price"])
    assert client.prices().items[0].values == [0.1, 0.2, 0.3, 0.4]

    run = aggregator.ended(wait_for(lambda: client.schedule("hourly").last_run))
    result = client.result(run.id)
    page.click("Payments")
    page.sees("By home")
    assert page.tiles()["Homes are paid"][0] == f"{result.settlement.payments:.2f}\xa0EUR"
    paid = sorted([home.id, f"{home.payment:.2f}\xa0EUR"] for home in result.households)
    assert sorted(rows(page, ".card:first-child")) == paid

    before = client.schedule("hourly").schedule | {"min_hours": 3.0}
    client.put_schedule("hourly", before)
    page.click("Schedules")
    page.click("Edit")
    page.enter({"market.max_import_kw": "30"})
    page.click("Save")
    page.until(lambda: not page.texts("dialog"))
    assert client.schedule("hourly").schedule == before | {"market": before["market"] | {"max_import_kw": 30}}
    page.click("Edit")
    page.enter({"rhythm": "daily"})
    page.click("Save")
    page.sees("The next day, at 14:00")
    page.click("Delete")
    page.click("Delete", within="dialog")
    page.sees("No schedules")


def test_now_names_the_utilitys_events_and_why_one_is_not_followed(broker, tmp_path, page):
    with StandIn("3.1") as vtn, Aggregator(broker, tmp_path, **vtn.settings, openadr_poll_s=0.1) as running:
        vtn.put("alert", event(hours_ago(-3), "PT1H", "ALERT_FIRE", "x", eventName=HOSTILE_NAMES[1]))
        (found,) = wait_for(lambda: running.client.openadr().events)
        page.driver.get(f"{running.url}/#token={TOKEN}")
        ((name, state),) = rows(page)
        page.driver.get("about:blank")
    assert name.startswith(HOSTILE_NAMES[1]) and state.startswith("Not followed")
    assert found.reasons[0][1:] in state
