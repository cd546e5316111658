"""The fleet in the dashboard, in a real browser against a real aggregator."""

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from loadweave import topics
from loadweave.messages import Reply
from loadweave_aggregator.broker.access import password_matches
from tests.support.aggregators import TOKEN, Aggregator
from tests.support.brokers import wait_for
from tests.support.browsers import HOSTILE_NAMES
from tests.support.scripted import REQUEST


@pytest.fixture
def aggregator(broker, tmp_path, page):
    with Aggregator(broker, tmp_path / "data") as running:
        page.driver.get(f"{running.url}/#token={TOKEN}")
        page.sees("No runs yet")
        yield running
        page.driver.get("about:blank")


def test_each_home_shows_its_state_and_profile_whatever_its_name(aggregator, page):
    aggregator.meter("north", HOSTILE_NAMES)
    run = aggregator.ended(aggregator.client.submit(REQUEST).id)
    page.click("Fleet")
    page.sees("Slowest reply")
    assert page.tiles()["Online"] == ["4", "0 offline"]
    assert page.texts("td bdi") == sorted(HOSTILE_NAMES)
    for home in aggregator.client.result(run.id).households:
        page.click(home.id)
        assert page.plotted("Net power", 4) == {"Net power": home.net_kw}
        assert page.texts("#dialog-title") == [home.id]
        from_api = aggregator.http.get(f"/v1/runs/{run.id}/schedule.csv", params={"household": home.id})
        assert page.download("Download CSV") == from_api.content
        page.driver.switch_to.active_element.send_keys(Keys.ESCAPE)
        page.until(lambda: not page.texts("dialog"))
    page.resize(360, 700)
    assert page.fits()


def test_refused_replies_are_counted_and_come_first(aggregator, page):
    aggregator.meter("north", ["a"])
    aggregator.meter("south", ["b"]).link.publish(topics.from_client("south", Reply.kind), b"not JSON")
    wait_for(lambda: aggregator.client.households(search="south").items[0].refused)
    page.click("Fleet")
    assert page.tiles()["Most refused"] == ["1", "b"]
    Select(page.find("[aria-label=Order]")).select_by_value("refused")
    page.until(lambda: page.texts("td bdi") == ["b", "a"])


def test_a_large_fleet_is_paged_and_searched(aggregator, page):
    aggregator.client.enrol("city", [f"home-{number:05}" for number in range(25_000)])
    page.click("Fleet")
    page.sees("1–25 of 25,000")
    page.click("Next")
    page.sees("home-00049")
    assert len(page.texts("tbody tr")) == 25
    assert page.driver.switch_to.active_element.text == "Next"
    page.find("[type=search]").send_keys("24999")
    page.until(lambda: page.texts("td bdi") == ["home-24999"])
    assert page.texts("td .badge") == ["Offline"]
    page.find("[type=search]").send_keys("x")
    page.sees("No home matches")


def test_a_meter_is_enrolled_and_revoked(aggregator, page):
    aggregator.client.enrol("oak")
    page.click("Meters")
    page.click("Enrol a meter")
    page.enter({"name": "elm street", "homes": "e1\n\ne2\n", "limit_kw": "25"})
    page.click("Enrol")
    assert "cannot name a meter" in page.fault("name")
    assert all("422" in error for error in page.console_errors())
    page.enter({"name": "elm"})
    page.click("Enrol")
    password = page.find("[name=password]").get_attribute("value")
    assert password_matches(password, aggregator.service.meters.password_hashes()["elm"])
    assert aggregator.service.meters.enrolment()["elm"] == {"e1": 25, "e2": 25}
    page.click("Done")
    page.until(lambda: password not in page.driver.page_source)

    page.find("[type=search]").send_keys("EL")
    page.until(lambda: page.texts("td bdi") == ["elm"])
    page.click("Revoke")
    page.click("Revoke", within="dialog")
    page.sees("No meter matches")
    assert [meter.name for meter in aggregator.client.meters().items] == ["oak"]


def test_the_page_rides_out_a_lost_connection(aggregator, page):
    page.driver.set_network_conditions(offline=True, latency=0, throughput=-1)
    page.find("#offline:not([hidden])")
    page.driver.delete_network_conditions()
    page.find("#offline[hidden]")
    assert all("ERR_INTERNET_DISCONNECTED" in error for error in page.console_errors())


def test_a_home_is_suspended_and_resumed_whatever_its_name(aggregator, page):
    aggregator.client.enrol("north", HOSTILE_NAMES, limit_kw=1e9)
    page.click("Fleet")
    for count, _ in enumerate(HOSTILE_NAMES, 1):
        page.click("Suspend", within="td")
        page.click("Suspend", within="dialog")
        page.until(lambda count=count: page.texts("td .badge").count("Suspended") == count)
    assert aggregator.client.suspended() == sorted(HOSTILE_NAMES)
    page.click("Resume")
    page.until(lambda: aggregator.client.suspended() == sorted(HOSTILE_NAMES)[1:])
    page.click("Meters")
    page.sees("No limit", "td")
