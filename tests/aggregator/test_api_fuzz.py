"""Schemathesis against a served API that holds a finished run."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from tests.support.aggregators import TOKEN, Aggregator, broker  # noqa: F401
from tests.support.scripted import REQUEST

QUICK = settings(
    max_examples=10,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)


@pytest.fixture(scope="module")
def aggregator(broker, tmp_path_factory):  # noqa: F811
    with Aggregator(broker, tmp_path_factory.mktemp("data"), max_queue=10_000) as running:
        meter = running.meter("north")
        running.finished = running.ended(running.client.submit(REQUEST).id)
        # Generated runs stay in the queue behind this one.
        meter.hold(1)
        running.client.submit(REQUEST)
        yield running


@pytest.mark.parametrize("mode", GenerationMode, ids=lambda mode: mode.value)
def test_no_request_gets_a_server_error(aggregator, mode):
    statuses = set()

    def send(case):
        if len(str((case.path_parameters or {}).get("id", "?"))) % 2 == 0:
            case.path_parameters["id"] = aggregator.finished.id
        if case.path.endswith("/recall") and isinstance((case.query or {}).get("wait_s"), int | float):
            case.query["wait_s"] = min(case.query["wait_s"], 0.1)  # The meter here never answers a recall.
        elif case.path.endswith("/recall") and not case.query:
            case.query = {"wait_s": 0}
        checks = [not_a_server_error, response_schema_conformance]
        answer = case.call_and_validate(headers={"Authorization": f"Bearer {TOKEN}"}, checks=checks)
        statuses.add(answer.status_code)

    schema = schemathesis.openapi.from_url(f"{aggregator.url}/openapi.json")
    for found in schema.get_all_operations():
        operation = found.ok()
        if operation.path.startswith("/v1"):
            QUICK(given(operation.as_strategy(generation_mode=mode))(send))()
    assert {200, 404, 422} <= statuses
