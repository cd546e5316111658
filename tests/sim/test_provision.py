import json

import pytest

from loadweave_sim import provision
from loadweave_sim.cli import main
from loadweave_sim.scenario import load_scenario

CLIENTS = ["--agents", "flat", "--gateways", "north", "south"]


def set_up(root, homes):
    return main(["compose", "setup", str(root), "--homes", str(homes), *CLIENTS])


def new_fleet(root):
    return provision.NewFleet.model_validate_json(
        (root / "aggregator" / provision.NEW_FLEET_FILE).read_text()
    )


def contents(folder):
    return {path: path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_each_client_gets_its_own_homes_and_password_and_the_aggregator_no_devices(tmp_path):
    assert set_up(tmp_path, 6) == 0
    flat, north, south = meters = new_fleet(tmp_path).meters
    assert [json.loads((tmp_path / "flat/agent.json").read_text())["household"]["id"]] == flat.homes
    for gateway in (north, south):
        hosted = load_scenario(tmp_path / gateway.name / "fleet.json").households
        assert [household.id for household in hosted] == gateway.homes
    assert len({id for meter in meters for id in meter.homes}) == new_fleet(tmp_path).first_day.min_homes == 6
    for meter in meters:
        held = "".join(contents(tmp_path / meter.name).values())
        assert [other for other in meters if other.password in held] == [meter]
        assert "network" not in held
    assert "devices" not in "".join(contents(tmp_path / "aggregator").values())


def test_a_second_start_changes_nothing_and_enrols_nobody(tmp_path):
    set_up(tmp_path, 6)
    (tmp_path / "aggregator" / provision.NEW_FLEET_FILE).unlink()
    before = contents(tmp_path)
    assert set_up(tmp_path, 6) == 0
    assert contents(tmp_path) == before


def test_a_larger_fleet_keeps_the_passwords_and_each_home_with_its_client(tmp_path):
    set_up(tmp_path, 6)
    small = new_fleet(tmp_path)
    set_up(tmp_path, 11)
    for before, after in zip(small.meters, new_fleet(tmp_path).meters, strict=True):
        assert after.password == before.password and set(after.homes) >= set(before.homes)
    assert new_fleet(tmp_path).first_day.min_homes == 11


@pytest.mark.parametrize("homes", [-1, 2])
def test_a_fleet_too_small_for_its_clients_is_refused(tmp_path, capsys, homes):
    assert set_up(tmp_path, homes) == 2
    assert "at least 3" in capsys.readouterr().err
