"""Schedules, pushed prices and warm starts, on a served aggregator."""

from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from loadweave.client import ApiError
from loadweave.errors import InputError
from tests.support.aggregators import Aggregator, broker  # noqa: F401
from tests.support.brokers import wait_for
from tests.support.scripted import DAY, REQUEST

NEXT_HOUR = REQUEST | {
    "horizon": DAY | {"start": "2026-01-15T01:00+01:00"},
    "market": {"c2": 0.05, "c1": [0.4, 0.2, 0.3, 0.5]},
}


def test_a_schedule_runs_once_its_prices_come(broker, tmp_path):  # noqa: F811
    now = datetime.now(UTC)
    long_ago = f"{now - timedelta(hours=6):%H:%M}"
    schedule = {"timezone": "UTC", "slot_minutes": 60, "daily_at": long_ago, "pushed_prices": True}
    with Aggregator(broker, tmp_path) as aggregator:
        client = aggregator.client
        aggregator.meter("north")
        with pytest.raises(InputError, match="a file cannot be named here"):
            client.put_schedule("daily", schedule | {"outdoor_c": {"file": str(tmp_path / "weather.csv")}})
        assert client.put_schedule("daily", schedule).next_due > now
        assert "no prices were pushed" in wait_for(lambda: client.schedule("daily").error)
        assert 'loadweave_schedule_blocked{schedule="daily"} 1' in client.metrics()
        client.push_prices({"start": now - timedelta(days=1), "step_minutes": 1440, "values": [0.2] * 4})
        run = aggregator.ended(wait_for(lambda: client.schedule("daily").last_run))
        assert run.status == "completed" and set(client.request(run.id).market.c1) == {0.2}
        assert (client.schedules().total, client.prices().total) == (1, 1)
        client.delete_schedule("daily")
        with pytest.raises(ApiError, match="no schedule"):
            client.schedule("daily")


def test_a_warm_run_starts_from_the_last_prices_and_resumes_as_it_began(broker, tmp_path):  # noqa: F811
    def history(aggregator, id):
        aggregator.ended(id)
        return [(each.prices, each.primal) for each in aggregator.client.iterations(id)]

    with Aggregator(broker, tmp_path) as aggregator:
        client, meter = aggregator.client, aggregator.meter("north", ["a", "b"])
        last_prices = client.result(aggregator.ended(client.submit(REQUEST).id).id).prices
        unbroken = history(aggregator, client.submit(NEXT_HOUR | {"warm_start": True, "commit": False}).id)
        assert unbroken[0][0] == approx([*last_prices[1:], last_prices[3] + 0.2])
        assert history(aggregator, client.submit(REQUEST).id)[0][0] == REQUEST["market"]["c1"]
        meter.hold(2)
        id = client.submit(NEXT_HOUR | {"warm_start": True}).id
        wait_for(meter.holding.is_set)
    with Aggregator(broker, tmp_path) as aggregator:
        aggregator.meter("north", ["a", "b"])
        assert history(aggregator, id) == unbroken
