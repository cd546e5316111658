"""The dashboard's files and the CSV route, without a browser."""

import csv
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from tests.support.aggregators import Aggregator, broker  # noqa: F401
from tests.support.brokers import EmbeddedBroker
from tests.support.scripted import REQUEST


@pytest.fixture(scope="module")
def aggregator(broker, tmp_path_factory):  # noqa: F811
    with Aggregator(broker, tmp_path_factory.mktemp("data")) as running:
        yield running


def test_the_files_need_no_token_and_allow_no_other_source(aggregator):
    with httpx.Client(base_url=aggregator.url, trust_env=False) as anyone:
        for path, kind in [
            ("/", "html"),
            ("/static/app.js", "javascript"),
            ("/static/plotly.min.js", "javascript"),
        ]:
            answer = anyone.get(path)
            assert kind in answer.headers["content-type"]
            policy = dict(
                part.split(" ", 1) for part in answer.headers["content-security-policy"].split("; ")
            )
            assert (policy["default-src"], policy["script-src"]) == ("'none'", "'self'")
            assert "unsafe" not in str(policy)
            assert anyone.get(path, headers={"If-None-Match": answer.headers["etag"]}).status_code == 304
        assert anyone.get("/static/%2e%2e/__init__.py").status_code == 404


def test_a_run_downloads_as_csv(aggregator):
    def rows(**query):
        answer = aggregator.http.get(f"/v1/runs/{result_id}/schedule.csv", params=query)
        _, *found = csv.reader(answer.raise_for_status().content.decode("utf-8-sig").splitlines())
        return {(home, quantity): list(map(float, values)) for home, _, quantity, *values in found}

    aggregator.meter("north", ["=h1", "h2"])
    result_id = aggregator.ended(aggregator.client.submit(REQUEST).id).id
    result = aggregator.client.result(result_id)
    assert rows()["", "total_kw"] == pytest.approx(result.total_kw, abs=1e-6)
    assert rows()["'=h1", "net_kw"] == pytest.approx(result.households[0].net_kw, abs=1e-6)
    assert rows(household="h2") == {("h2", "net_kw"): rows()["h2", "net_kw"]}
    with pytest.raises(httpx.HTTPStatusError, match="404"):
        rows(household="h3")


def test_now_has_the_limits_of_the_newest_plan_for_each_slot_and_forgets_a_recalled_one(tmp_path):
    def carry_out(start, slots, market):
        horizon = {"start": start.isoformat(), "slot_minutes": 30, "slots": slots}
        return running.ended(running.client.submit({"horizon": horizon, "market": market}).id).id

    def limits_kw():
        return [kw for kw in running.client.now().max_import_kw if kw is not None]

    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    with EmbeddedBroker(tmp_path) as own, Aggregator(own, tmp_path / "data") as running:
        running.meter("north")
        assert running.client.now().run is None
        first = carry_out(hour, 6, {"c1": 0.1, "max_import_kw": 9})
        second = carry_out(
            hour + timedelta(hours=2), 60, {"c1": 0.1, "max_import_kw": [7] + [1e9] * 58 + [8]}
        )
        assert (running.client.now().run.id, limits_kw()) == (first, [9, 9, 9, 9, 7, 8])
        running.client.recall(second, wait_s=0)
        assert limits_kw() == [9] * 6
        assert running.http.get(f"/v1/runs/{first}/payments").status_code == 409
