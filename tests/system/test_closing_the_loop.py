"""Overrides and measurements in a real home, and what the aggregator makes of metered load."""

import json
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count

import pytest
from pytest import approx

from loadweave import topics
from loadweave.link import Endpoint
from loadweave.messages import Metered
from loadweave.validation import validate
from loadweave_household.agent.circumstances import Circumstances
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.gateway import Gateway
from loadweave_household.agent.local import LocalBroker
from loadweave_household.household import Household
from tests.support.aggregators import Aggregator, broker  # noqa: F401
from tests.support.brokers import PATIENCE_S, Mosquitto, wait_for
from tests.support.clients import Probe
from tests.support.networks import car_home, group
from tests.system.test_service_faults import completed

HOUR = timedelta(hours=1)
START = (datetime.now(UTC) + 2 * HOUR).replace(minute=0, second=0, microsecond=0)
PRICES = [0.4, 0.35, 0.2, 0.1, 0.3, 0.45]
REQUEST = {"horizon": {"start": START.isoformat(), "slot_minutes": 60, "slots": 6}, "market": {"c1": PRICES}}
CHEAPEST = [0, 0, 7, 7, 0, 0]


@pytest.fixture
def aggregator(broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path) as running:
        yield running


class Home(ExitStack):
    """A car that needs 14 kWh, behind an agent with a broker of its own. It is a minute past `START`."""

    def __init__(self, aggregator, folder):
        super().__init__()
        self.aggregator, self.commits, known = aggregator, CommitStore(folder / "state"), Circumstances()
        ticks = count()

        def clock():
            return START + timedelta(seconds=60, milliseconds=next(ticks))

        homes = [validate(Household, car_home("flat"))]
        aggregator.client.enrol("flat")
        (folder / "local").mkdir()
        own = self.enter_context(Mosquitto(folder / "local", anonymous=True))
        take = partial(known.take_override, self.commits, "UTC")
        local = LocalBroker(
            homes, Endpoint.parse(own.url), "flat", known.measurements, clock=clock, on_override=take
        )
        assert self.enter_context(local)._link.ready.wait(PATIENCE_S)
        endpoint = aggregator.broker.endpoint("flat")
        self.enter_context(Gateway(homes, endpoint, "flat", self.commits, clock=clock, known=known))
        self._probe = self.enter_context(Probe(own, None, client_id="owner"))

    def run(self, **market):
        request = REQUEST | {"market": REQUEST["market"] | market}
        return completed(self.aggregator, self.aggregator.client.submit(request).id)

    def tell(self, topic, **fields):
        self._probe.publish(f"loadweave/home/flat/{topic}", json.dumps(fields))

    def comes_to(self, expected_kw):
        """Both in the home and at the aggregator."""
        wait_for(lambda: self.aggregator.client.plan(START, 60, 6).planned_kw == approx(expected_kw, abs=0.2))
        followed = self.commits.in_force("flat", START + HOUR / 2)
        return followed.plans["flat"].net_kw == approx(expected_kw, abs=0.2)


@pytest.fixture
def home(aggregator, tmp_path):
    with Home(aggregator, tmp_path) as running:
        running.run()
        assert running.comes_to(CHEAPEST)
        yield running


def test_charge_now_takes_effect_at_once_outlasts_a_run_and_can_be_taken_back(home, tmp_path):
    home.tell("car/override", charge_now=True)
    assert home.comes_to([7, 7, 0, 0, 0, 0])
    assert CommitStore(tmp_path / "state").in_force("flat", START).plans["flat"].net_kw[0] == approx(7)
    home.tell("car/override")
    assert home.comes_to(CHEAPEST)
    home.tell("car/override", charge_now=True)
    assert home.comes_to([7, 7, 0, 0, 0, 0])
    assert home.run().total_kw == approx([7, 7, 0, 0, 0, 0])


def test_an_earlier_departure_keeps_what_it_can_of_the_commit(home):
    home.tell("car/override", departure=(START + 3 * HOUR).isoformat(), target_kwh=17)
    assert home.comes_to([0, 0, 7, 0, 0, 0])


def test_a_lower_target_buys_no_more_than_it_needs(home):
    home.tell("car/override", target_kwh=17, departure=(START + 6 * HOUR).isoformat())
    assert home.comes_to([0, 0, 3.5, 3.5, 0, 0])


def test_an_unplugged_car_loses_its_setpoint(home):
    home.tell("car/measured", plugged_in=False)
    assert home.comes_to([0] * 6)


def test_a_home_that_has_opted_out_heeds_no_price_until_it_is_back(home):
    home.tell("override", opt_out_until=(START + 9 * HOUR).isoformat())
    wait_for(lambda: home.commits.in_force("flat", START).amends)
    assert home.run().total_kw == approx(home.run(c1=PRICES[::-1]).total_kw)
    home.tell("override")
    wait_for(lambda: home.commits.in_force("flat", START).amends)
    assert home.run().total_kw == approx(CHEAPEST)


def report(meter, start, homes, net_kw):
    payload = Metered.encode(homes=homes, start=start, net_kw=net_kw)
    meter.link.publish(topics.from_client("gateway", Metered.kind), payload)


def test_a_reserve_is_learnt_for_the_fleet_and_for_each_group(aggregator):
    client, meter = aggregator.client, aggregator.meter("gateway", ["a", "b"])
    past = START - 8 * HOUR
    horizon = {"start": past.isoformat(), "slot_minutes": 60, "slots": 4}
    completed(aggregator, client.submit({"horizon": horizon, "market": {"c1": 0.2}}).id)
    limited = REQUEST | {"market": {"c1": 0.2, "max_import_kw": 20}, "reserve": 0.99, "commit": False}
    limited |= {"network": {"groups": [group("left", ["a"], 10)]}}

    def reserves():
        return {
            each.group: each.import_kw for each in completed(aggregator, client.submit(limited).id).reserves
        }

    assert reserves() == approx({None: 2, "left": 1})
    planned_kw = client.plan(past, 60, 4, household="a").planned_kw
    report(meter, past, ["a", "b"], [[kw + over for kw in planned_kw for _ in range(12)] for over in (3, 2)])
    wait_for(lambda: client.plan(past, 60, 4).metered_kw[0])
    assert reserves() == approx({None: 5, "left": 3}, abs=0.01)


def test_a_plan_keeps_its_reserve_free(aggregator, tmp_path):
    with Home(aggregator, tmp_path):
        request = REQUEST | {"market": {"c1": PRICES, "max_import_kw": 5}, "reserve": 0.99}
        result = completed(aggregator, aggregator.client.submit(request).id)
    assert result.feasible and result.total_kw == approx([0, 0.5, 4.5, 4.5, 4.5, 0], abs=0.02)


def test_the_latest_deviation_counts_only_readings_since_the_last_run(aggregator):
    client, meter, now = aggregator.client, aggregator.meter("gateway", ["a", "b"]), START - 4 * HOUR
    horizon = {"start": (now - HOUR).isoformat(), "slot_minutes": 60, "slots": 4}
    completed(aggregator, client.submit({"horizon": horizon, "market": {"c1": 0.2}}).id)
    planned_kw = client.plan(now - HOUR, 60, 1, household="a").planned_kw[0]
    report(meter, now - HOUR, ["a", "b"], [[planned_kw] * 11 + [planned_kw + over] for over in (3, -1)])
    strayed_kw = aggregator.service._strayed_kw
    assert wait_for(lambda: strayed_kw(now, now - HOUR)) == approx(2)
    assert strayed_kw(now, now - timedelta(minutes=4)) is None
