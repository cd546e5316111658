"""A utility's events, all the way to homes on a real broker. A scripted home wishes for 2 kW."""

from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from loadweave.errors import InputError
from loadweave_aggregator.openadr.events import IMPORT_LIMIT, PRICE
from tests.support.aggregators import Aggregator, broker  # noqa: F401
from tests.support.brokers import wait_for
from tests.support.networks import group
from tests.support.scripted import DAY
from tests.support.vtn import SECRET, StandIn, event, figures

SCHEDULE = {"timezone": "UTC", "slot_minutes": 60, "every_minutes": 1440, "hours": 48, "openadr": True}


@pytest.mark.parametrize("version", ["3.0", "3.1"])
def test_a_limit_on_a_group_changes_the_plans_and_a_report_tells_of_it(broker, tmp_path, version):  # noqa: F811
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(hours=3)
    with (
        StandIn(version) as vtn,
        Aggregator(broker, tmp_path, **vtn.settings, openadr_poll_s=0.1) as aggregator,
    ):
        client = aggregator.client

        def becomes(*total_kw):
            wait_for(lambda: client.plan(start, 60, 2).planned_kw == approx(total_kw, abs=0.03))

        aggregator.meter("pacer", ["a", "b", "c"])
        client.put_network("town", {"groups": [group("T1", "ab")]})
        vtn.put("tariff", event("0001-01-01", "P9999Y", PRICE, 0.5))
        wait_for(lambda: client.openadr().total)
        client.put_schedule("s", SCHEDULE | {"network": "town", "market": {"c1": 0.2}})
        becomes(4.5, 4.5)

        targets = ["T1"] if version == "3.1" else [{"type": "GROUP", "values": ["T1"]}]
        asked = [{"payloadType": "DEMAND", "historical": False}]
        vtn.put("cap", event(start, "PT1H", IMPORT_LIMIT, 2, 9, targets=targets, reportDescriptors=asked))
        vtn.put("alert", event(start, "PT1H", "ALERT_FIRE", "<b>"))
        becomes(3.5, 4.5)
        (report,) = wait_for(lambda: vtn.reports)
        assert report["resources"][0]["resourceName"] == "T1"
        assert [kw for (kw,) in figures(report)] == approx([2, 3], abs=0.03)

        del vtn.events["cap"]
        becomes(4.5, 4.5)
        state, metrics = client.openadr(), client.metrics()
        statuses = {each.id: each.status for each in state.events}
        assert statuses == {"tariff": "followed", "cap": "cancelled", "alert": "not_followed"}
        assert 'loadweave_openadr_events{status="not_followed"} 1.0' in metrics
        assert "loadweave_openadr_up 1.0" in metrics and "loadweave_openadr_reports_total 1.0" in metrics
        assert SECRET not in state.model_dump_json() + metrics


def test_without_a_utility(broker, tmp_path):  # noqa: F811
    with Aggregator(broker, tmp_path) as aggregator:
        assert not aggregator.client.openadr().configured
        with pytest.raises(InputError, match="LOADWEAVE_OPENADR_URL"):
            aggregator.client.put_schedule("s", SCHEDULE)
        with pytest.raises(InputError, match="has no group 'T1'"):
            aggregator.client.submit({"horizon": DAY, "group_limits": {"T1": {"max_import_kw": 1}}})
