"""The nearest profiles within a network's limits, against the conditions for an optimum."""

import numpy as np
import pytest
from pytest import approx

from loadweave.problem import RunRequest
from loadweave.validation import validate
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.network.projection import Projection
from loadweave_aggregator.algorithms.weave.places import Places
from loadweave_aggregator.algorithms.weave.scale import Scale
from loadweave_aggregator.coordination import Coordination
from loadweave_aggregator.network import weights
from loadweave_aggregator.network.watch import Watch
from tests.support.networks import PRICES, group, night

IDS, SLOTS = list("abcd"), len(PRICES)
MARGIN_KW = tuning.TANGENT_MARGIN * len(IDS)


def nearest(wanted_kw, groups, **market):
    """For each home. The same is wanted in every slot, and moving a kW costs 1."""
    problem = night([], {"groups": groups}, **market)
    del problem["households"]
    run = Coordination(validate(RunRequest, problem), IDS)
    wanted_kw = np.outer(wanted_kw, np.ones(SLOTS))
    places = Places(run.supply, Watch(run.network, run.supply, np.arange(4), 0 * wanted_kw, {}))
    projection, net_kw = Projection(places, Scale(1.0, 100.0, 1.0, 4, SLOTS, 1.0)), wanted_kw
    for _ in range(5):
        net_kw = projection.nearest(wanted_kw, net_kw, 1.0, np.zeros((0, SLOTS)))
    return net_kw[:, 0]


def test_the_homes_behind_a_limit_share_its_excess():
    assert nearest([7, 3, 9, 9], [group("ab", "ab", 6)]) == approx([5, 1, 9, 9], abs=MARGIN_KW)


@pytest.mark.parametrize("area_places", [60, 1], ids=["one area", "a wide place"])
def test_nested_limits_add_their_prices(area_places, monkeypatch):
    monkeypatch.setattr(weights, "AREA_PLACES", area_places)
    groups = [group("ab", "ab", 6), group("cd", "cd", 17), group("all", IDS, 22)]
    assert nearest([7, 3, 9, 9], groups) == approx([5, 1, 8, 8], abs=MARGIN_KW)


def test_a_square_cost_moves_every_home_by_its_slope():
    # At a total of 20 the slope is 2 × 0.025 × 20 = 1.
    assert nearest([7, 3, 8, 8], [group("ab", "ab", 6)], c2=0.025) == approx([5, 1, 7, 7], abs=MARGIN_KW)


def test_a_limit_of_zero_each_way_leaves_no_room_for_the_margins_and_is_still_met():
    groups = [group("ab", "ab", 0, max_export_kw=0), group("a", "a", 0, max_export_kw=0)]
    assert nearest([7, -9, 1, 1], groups) == approx([0, 0, 1, 1], abs=0.5)
