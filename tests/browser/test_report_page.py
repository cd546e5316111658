"""A report, opened from a file."""

import re
from pathlib import Path

import pytest

from loadweave.result import DevicePlan, HouseholdPlan
from loadweave_sim import schedule, write_result
from loadweave_sim.cli import main
from loadweave_sim.generate import generate
from tests.support.browsers import HOSTILE_NAMES


@pytest.fixture(scope="module")
def result():
    scenario = generate(3, seed=1, season="winter")
    for home, id in zip(scenario["households"], HOSTILE_NAMES, strict=False):
        home["id"] = id
        for number, device in enumerate(home["devices"]):
            device["name"] = f"{HOSTILE_NAMES[number % 2]} {number}"
    del scenario["market"]["max_import_kw"]
    return schedule(scenario, max_rounds=3)


def open_report(page, result, folder):
    write_result(result, folder / "result.json")
    assert main(["report", str(folder / "result.json")]) == 0
    page.driver.get((folder / "result.html").as_uri())


def brightness(page):
    color = page.script("return arguments[0].layout.paper_bgcolor", page.plot("Fleet load"))
    return int(re.search(r"\d+", color)[0])


def test_it_shows_the_fleet_and_each_home_with_names_as_text(page, result, tmp_path):
    open_report(page, result, tmp_path)
    assert page.plotted("Fleet load", 24)["Coordinated"] == result.total_kw
    assert f"→ {result.cost:,.2f}" in page.tiles()["Cost"][1]
    assert page.plotted("Objective by round")["Best so far"][-1] == pytest.approx(result.objective)
    for home in result.households:
        page.click(home.id)
        devices = home.devices.values()
        powers = list(page.plotted("Devices and net power", 24).values())
        assert (powers[: len(devices)], powers[-1]) == ([each.power_kw for each in devices], home.net_kw)
        for title, key in [("Stored energy", "stored_kwh"), ("Indoor temperature", "indoor_c")]:
            if states := [getattr(each, key) for each in devices if getattr(each, key)]:
                assert list(page.plotted(title).values()) == states
        assert page.texts("#home .legend bdi")[: len(devices)] == list(home.devices)
    page.step(page.plot("Devices and net power"))
    for name in home.devices:
        page.sees(name, ".hoverlayer")
    assert page.texts("main img, main a, main b") == []
    assert page.script("return performance.getEntriesByType('resource').length") == 0

    assert main(["report", str(tmp_path / "result.json"), "--out", str(tmp_path / "result.csv")]) == 0
    assert page.download("Download CSV") == (tmp_path / "result.csv").read_bytes()


def test_no_two_devices_share_a_colour_and_solar_is_drawn(page, result, tmp_path):
    devices = {f"lamp {number}": DevicePlan(power_kw=[1] * 24) for number in range(40)}
    home = HouseholdPlan(id="sunny", net_kw=[37] * 12 + [40] * 12, devices=devices)
    open_report(page, result.model_copy(update={"households": [home]}), tmp_path)
    assert page.plotted("Devices and net power", 24)["Solar used"] == [-3] * 12 + [0] * 12
    colors = page.script(
        "return arguments[0].data.map(each => each.marker.color)", page.plot("Devices and net power")
    )
    assert len(set(colors)) == len(colors) == 42


def test_it_has_the_network_and_names_the_currency(page, tmp_path, monkeypatch):
    monkeypatch.setenv("LOADWEAVE_CURRENCY", "<b>kr</b>")
    result = schedule(Path(__file__).parents[2] / "examples" / "network" / "scenario.yaml")
    open_report(page, result, tmp_path)
    elm = next(group for group in result.network.groups if group.name == "elm")
    assert page.plotted("Load of elm", 14) == {
        "Alone": elm.alone_kw,
        "Coordinated": elm.net_kw,
        "Import limit": [10] * 14,
    }
    assert f"→ {result.cost:.2f}\xa0<b>kr</b>" in page.tiles()["Cost"][1]
    page.sees("Price (<b>kr</b> per kWh)", ".ytitle")


def test_a_large_fleet_draws_one_home_at_a_time_in_either_theme(page, result, tmp_path):
    car = DevicePlan(power_kw=[1] * 24, stored_kwh=list(range(24)))
    homes = [HouseholdPlan(id=f"home-{n:04}", net_kw=[n] * 24, devices={"car": car}) for n in range(2560)]
    open_report(page, result.model_copy(update={"households": homes}), tmp_path)
    page.sees("1–10 of 2,560")
    page.find("[type=search]").send_keys("2559")
    page.click("home-2559")
    assert page.plotted("Devices and net power", 24)["Net power"] == [2559] * 24
    assert len(page.texts("#home loadweave-chart")) == 2
    page.click("Dark mode")
    assert brightness(page) < 64
    page.click("Light mode")
    assert brightness(page) > 192
    page.resize(360, 700)
    page.until(page.fits)
