"""A large gateway packs what it holds, and plans just as a small one does."""

import json

import numpy as np
import pytest

from loadweave.errors import InputError
from loadweave.rounds import Signal
from loadweave.validation import validate
from loadweave_household.fast.calls import Plans
from loadweave_household.fleet import Fleet
from loadweave_household.kept_plans import KeptPlans
from loadweave_household.shelf import ById, Shelf
from loadweave_sim.direct import prepare_homes
from loadweave_sim.generate import generate
from loadweave_sim.hosted_file import load_hosted, shard_ids
from loadweave_sim.scenario import Scenario


@pytest.mark.parametrize("seed", range(20))
def test_kept_plans_come_back_exactly(seed):
    rng = np.random.default_rng(seed)
    start = np.cumsum([0, *rng.integers(0, 20, 6)])
    cells_kw = rng.normal(size=start[-1]) * (rng.random(start[-1]) < rng.random())
    kept = KeptPlans(Plans(cells_kw, np.zeros((6, 2)), np.zeros(6)), start)
    for first in range(6):
        for stop in range(first, 7):
            assert kept.cells_kw(first, stop).tolist() == cells_kw[start[first] : start[stop]].tolist()


@pytest.mark.parametrize("mix", ["paper", "present-day"])
def test_homes_that_are_shelved_and_packed_in_parts_give_the_same_plans(mix, monkeypatch):
    homes, shelf = prepare_homes(validate(Scenario, generate(11, 3, mix=mix))), Shelf(packs=True)
    for home in homes:
        shelf.append(home)
    whole = Fleet(homes)
    monkeypatch.setattr("loadweave_household.sites._PACKED_TOGETHER", 4)
    parted = Fleet(shelf)
    for round in (1, 2):
        signal = Signal(np.random.default_rng(round).random(24), effort=4)
        assert parted.respond(signal, round).net_kw.tolist() == whole.respond(signal, round).net_kw.tolist()
        parted.shrink()
    for index, home in enumerate(homes):
        assert shelf[index] is not home
        assert shelf[index].report(parted.plan(index, 1)) == home.report(whole.plan(index, 1))


def test_a_large_file_is_read_in_parts_with_the_same_homes_and_errors(tmp_path, monkeypatch):
    data, path = generate(9, 1), tmp_path / "fleet.json"
    data["households"].reverse()
    path.write_text(json.dumps(data))
    small = load_hosted(path, tmp_path, 2, 2)[0]
    monkeypatch.setattr("loadweave_sim.hosted_file.MANY", 3)
    monkeypatch.setattr("loadweave_sim.hosted_file._CHECKED_TOGETHER", 3)
    large = load_hosted(path, tmp_path, 2, 2)[0]
    assert isinstance(large, Shelf) and list(large) == small
    assert (
        list(ById(large)) == shard_ids(path, 2, 2) == sorted(each["id"] for each in data["households"])[1::2]
    )

    data["households"][7]["pv_kw"] = [1, 2]
    path.write_text(json.dumps(data))
    with pytest.raises(InputError, match=f"{data['households'][7]['id']}.*has 2 values for 24 slots"):
        load_hosted(path, tmp_path, 1, 1)
    with pytest.raises(InputError, match="too few households for shard 10"):
        shard_ids(path, 10, 10)
