"""Runs in the dashboard, in a real browser against a real aggregator."""

import pytest

from loadweave.series import FileOptions
from tests.support.aggregators import TOKEN, Aggregator
from tests.support.browsers import HOSTILE_NAMES
from tests.support.scripted import DAY, REQUEST

FOUR_HOURS = {
    "horizon.start": "2026-01-15T00:00",
    "horizon.end": "2026-01-15T04:00",
    "horizon.timezone": "Europe/Berlin",
}
TWO_AREAS = "time,North,South\n" + "".join(f"2026-01-15 0{hour}:00,1,{100 + hour}\n" for hour in range(5))


@pytest.fixture(scope="module")
def aggregator(broker, tmp_path_factory):
    with Aggregator(broker, tmp_path_factory.mktemp("data")) as running:
        running.north = running.meter("north", HOSTILE_NAMES)
        yield running


@pytest.fixture
def visit(aggregator, page):
    def open_view(path):
        page.driver.get(f"{aggregator.url}/#token={TOKEN}")
        page.find("nav:not([hidden])")
        page.script("location.hash = arguments[0]", path)

    yield open_view
    aggregator.north.hold(None)


def finished(aggregator, **changes):
    return aggregator.ended(aggregator.client.submit(REQUEST | changes).id)


def shown_run_id(page):
    return page.until(lambda: page.driver.current_url.partition("#/runs/")[2])


def test_a_user_signs_in_starts_a_run_and_watches_it_finish(aggregator, page):
    page.driver.get(aggregator.url)
    page.find("[name=token]").send_keys(f"{TOKEN}\n")
    page.click("New run")
    page.enter(FOUR_HOURS | {"market.c1": "[0.1, 0.4, 0.2, 0.3]", "market.c2": "0.05"})
    page.enter({"market.max_import_kw": "3"})
    page.find("[name=certify]").click()
    aggregator.north.hold(2)
    page.click("Preview")

    page.sees("Running", "h1")
    id = shown_run_id(page)
    assert page.plotted("Objective by round")["This round"] == [aggregator.client.iterations(id)[0].primal]
    aggregator.north.release(hold=3)
    page.until(lambda: len(page.plotted("Objective by round")["This round"]) == 2)
    aggregator.north.release()
    page.sees("Completed", "h1")

    result, tiles = aggregator.client.result(id), page.tiles()
    alone = result.alone
    assert tiles["Cost"] == [
        f"{1 - result.cost / alone.cost:.1%} lower",
        f"{alone.cost:.2f} → {result.cost:.2f}\n{alone.cost - result.cost:.2f} saved",
    ]
    assert tiles["Peak"][0] == f"{1 - result.peak_kw / alone.peak_kw:.1%} lower"
    assert tiles["Discomfort"][0] == f"{result.discomfort / alone.discomfort - 1:.1%} higher"
    assert f"→ {result.objective:.2f}" in tiles["Cost + discomfort"][1]
    assert 0 <= float(tiles["Proved gap"][0].strip("≤ %")) - 100 * result.gap <= 0.001
    assert page.plotted("Fleet load", 4) == {
        "Alone": alone.total_kw,
        "Coordinated": result.total_kw,
        "Import limit": [3] * 4,
    }
    assert page.plotted("Prices", 4) == {
        "Price to the homes": result.prices,
        "Market price": [0.1, 0.4, 0.2, 0.3],
    }
    rounds = page.plotted("Objective by round")["This round"]
    assert rounds == [each.primal for each in aggregator.client.iterations(id)]
    assert page.download("Download CSV") == aggregator.http.get(f"/v1/runs/{id}/schedule.csv").content

    page.resize(360, 700)
    page.until(lambda: page.script("return arguments[0].layout.width", page.plot("Fleet load")) < 360)
    assert page.fits()


def test_the_link_signs_in_and_a_wrong_token_does_not(aggregator, page):
    page.driver.get(f"{aggregator.url}/#token=wrong")
    assert "does not accept" in page.fault("token")
    assert all("401" in error for error in page.console_errors())
    page.driver.get(f"{aggregator.url}/#token={TOKEN}")
    page.find("nav:not([hidden])")
    assert page.driver.current_url == f"{aggregator.url}/#/"
    page.click("Sign out")
    page.driver.refresh()
    page.sees("Sign in", "h1")


def test_faults_stand_beside_their_fields(page, visit):
    visit("/new")
    for name, value, words in [
        ("market.c1", "0,25", "is not a number"),
        ("market.max_import_kw", "-1", "must be 0 or more"),
        ("horizon.timezone", "Berlin", "Europe/Berlin"),
        ("horizon.end", "2026-01-14T00:00", "after start"),
        ("max_rounds", "0", "greater than or equal to 1"),
    ]:
        page.enter(FOUR_HOURS | {"market.c1": "0.2", "market.max_import_kw": "", name: value})
        page.click("Preview")
        assert words in page.fault(name)
        assert page.driver.switch_to.active_element.get_attribute("name") == name
    assert all("422" in error for error in page.console_errors())


def test_an_ambiguous_price_file_is_settled_in_the_form(aggregator, page, visit, tmp_path):
    (tmp_path / "prices.csv").write_text(TWO_AREAS)
    visit("/new")
    page.enter(FOUR_HOURS | {"source": "file", "prices": tmp_path / "prices.csv"})
    offered = page.script("return [...document.querySelectorAll('[name]')].map(control => control.name)")
    assert set(FileOptions.model_fields) - set(offered) == {"energy"}  # That one is for meter files.
    page.click("Preview")
    assert "several columns" in page.fault("prices")
    assert page.fault("column")
    page.enter({"column": "South", "unit": "per_mwh", "timezone": "Europe/Berlin"})
    page.click("Preview")
    page.sees("Completed", "h1")
    assert aggregator.client.request(shown_run_id(page)).market.c1 == pytest.approx(
        [0.1, 0.101, 0.102, 0.103]
    )
    assert all("422" in error for error in page.console_errors())


def test_a_run_is_repeated_and_cancelled(aggregator, page, visit):
    first = finished(aggregator, warm_start=True, certify=True, label="again", reserve=0.9)
    visit(f"/runs/{first.id}")
    aggregator.north.hold(2)
    page.click("Edit and rerun")
    page.click("Preview")
    page.plot("Objective by round")
    page.click("Cancel run")
    page.sees("The run was cancelled")
    second = shown_run_id(page)
    assert aggregator.client.run(second).status == "cancelled"
    assert aggregator.client.request(second) == aggregator.client.request(first.id).model_copy(
        update={"commit": False}
    )


def test_two_runs_are_compared_and_a_broken_limit_is_no_success(aggregator, page, visit):
    runs = [finished(aggregator), finished(aggregator, market={"c1": 0.1, "max_import_kw": [9, 1, 1, 9]})]
    results = [aggregator.client.result(run.id) for run in runs]
    visit(f"/runs/{runs[1].id}")
    page.sees("Failed", "h1")
    assert "Proved gap" not in page.tiles()
    page.sees(f"up to {results[1].warnings[0].shortfall:.2f} kW: Thu 15 Jan 01:00 to 03:00", "[role=alert]")
    assert page.texts(".tile.good") == []

    page.click("Runs")
    for run in runs:
        page.find(f'[data-key="pick {run.id}"]').send_keys(" ")
    page.click("Compare")
    page.sees("Run B breaks its grid limit")
    page.sees("differ in: market prices, grid limits.")
    assert page.texts("tbody tr:first-child td")[:3] == ["Cost", *(f"{each.cost:.2f}" for each in results)]
    for letter, result in zip("AB", results, strict=True):
        assert page.plotted(f"{letter}: Fleet load", 4)["Coordinated"] == result.total_kw


def test_unconfirmed_homes_and_warnings_are_named_as_text(aggregator, page, visit, monkeypatch):
    monkeypatch.setattr(aggregator.north, "warnings", ["target_unreachable"])
    visit(f"/runs/{finished(aggregator).id}")
    page.sees("Warnings (4)")
    assert page.texts("td bdi") == sorted(HOSTILE_NAMES)

    forgetful = aggregator.meter("forgetful", ["<i>lost</i>"])
    forgetful.plans_to_lose = 100
    run = finished(aggregator)
    aggregator.client.revoke("forgetful")
    visit(f"/runs/{run.id}")
    page.sees("Unconfirmed homes (1)")
    assert page.texts("td")[-2:] == ["<i>lost</i>", aggregator.client.result(run.id).unconfirmed[0].assumed]


def test_times_follow_the_local_clock_through_its_change(aggregator, page, visit):
    autumn = DAY | {"start": "2026-10-25T01:00+02:00", "timezone": "Europe/Berlin"}
    visit(f"/runs/{finished(aggregator, horizon=autumn).id}")
    page.sees("Sun 25 Oct 2026, 01:00 to 04:00", "h1")
    plot = page.plot("Fleet load")
    page.sees("Local time (Europe/Berlin, UTC+02:00 to UTC+01:00)", ".tall .xtitle")
    assert [tick[:5] for tick in page.texts(".tall .xtick")] == ["01:00", "02:00", "02:00", "03:00", "04:00"]
    for span in ("01:00–02:00 UTC+02:00", "02:00 UTC+02:00 – 02:00 UTC+01:00", "02:00–03:00 UTC+01:00"):
        page.step(plot)
        page.sees(f"Sun 25 Oct, {span}", ".hoverlayer")


def test_a_missing_run_is_said_to_be_missing(page, visit):
    visit("/runs/nothing")
    page.sees("There is no run 'nothing'")
    assert all("404" in error for error in page.console_errors())
