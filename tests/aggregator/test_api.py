"""The HTTP API, through its client where that can say it."""

import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from loadweave.client import ApiError, Client, UnreachableError
from loadweave.errors import InputError
from loadweave.limits import MAX_BODY_BYTES, MAX_SLOTS
from loadweave_aggregator.broker.access import password_matches, read_password_file
from loadweave_aggregator.settings import Settings
from loadweave_sim.cli import main
from tests.support.aggregators import TOKEN, Aggregator, broker  # noqa: F401
from tests.support.brokers import PATIENCE_S, free_port
from tests.support.scripted import DAY, REQUEST

ODD_ID = "../<b>é?#/1"
PRICES = "time,price\n" + "".join(f"2026-01-15T0{hour}:00+01:00,{100 + hour}\n" for hour in range(5))


@pytest.fixture(scope="module")
def aggregator(broker, tmp_path_factory):  # noqa: F811
    with Aggregator(broker, tmp_path_factory.mktemp("data"), max_queue=3) as running:
        running.north = running.meter("north", ["h1", ODD_ID])
        yield running


@pytest.fixture(scope="module")
def finished(aggregator):
    return aggregator.ended(aggregator.client.submit(REQUEST).id)


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer wrong", f"Basic {TOKEN}", "Bearer é"])
def test_only_health_and_the_schema_need_no_token(aggregator, authorization):
    def status(method, path):
        return aggregator.http.request(
            method, path, headers={b"Authorization": authorization.encode()}
        ).status_code

    schema = aggregator.http.get("/openapi.json").json()
    guarded = [
        (method, path)
        for path, methods in schema["paths"].items()
        for method in methods
        if path != "/healthz"
    ]
    assert {status(*route) for route in guarded} == {401}
    assert status("GET", "/healthz") == status("GET", "/openapi.json") == 200


def test_a_finished_run_is_read_in_every_way(aggregator, finished):
    client, id = aggregator.client, finished.id
    result, seen = client.result(id), []
    assert (finished.status, finished.homes, finished.objective) == ("completed", 2, result.objective)
    assert client.wait(id, seen.append) == finished
    assert [each.round for each in seen] == list(range(1, result.rounds + 1))
    assert client.iterations(id, after=1) == seen[1:]
    assert client.result(id, households=False) == result.model_copy(update={"households": []})
    assert [client.profile(id, home.id) for home in result.households] == result.households
    assert client.request(id).market.c1 == REQUEST["market"]["c1"]
    assert finished in client.runs(status="completed").items
    assert "devices" not in aggregator.http.get(f"/v1/runs/{id}/result").text


def test_what_is_not_there_or_is_over_is_refused_clearly(aggregator, finished):
    client = aggregator.client
    for status, words, call in [
        (404, "no run 'nothing'", lambda: client.result("nothing")),
        (404, "no run", lambda: client.run("\0")),
        (404, "not in run", lambda: client.profile(finished.id, "stranger")),
        (404, "no meter", lambda: client.revoke("stranger")),
        (409, "has ended", lambda: client.cancel(finished.id)),
    ]:
        with pytest.raises(ApiError, match=words) as caught:
            call()
        assert caught.value.status == status


def test_the_api_answers_during_a_run_and_the_queue_has_a_limit(aggregator):
    client, meter = aggregator.client, aggregator.north
    meter.hold(2)
    running = client.submit(REQUEST, key="monday")
    assert meter.holding.wait(PATIENCE_S)
    assert client.submit(REQUEST, key="monday").id == running.id
    assert [each.round for each in client.iterations(running.id, wait_s=60)] == [1]
    queued = [client.submit(REQUEST).id for _ in range(3)]
    with pytest.raises(ApiError, match="3 runs are queued") as caught:
        client.submit(REQUEST)
    assert caught.value.status == 429
    assert {client.cancel(id).status for id in queued} == {"cancelled"}
    meter.release()
    assert client.wait(running.id).status == "completed"


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"market": {"c1": [1, 2]}}, "market.c1", "2 values for 4 slots"),
        ({"market": {"c1": [0, float("nan"), 0, 0]}}, "market.c1[1]", "finite"),
        ({"market": {"c2": -1}}, "market.c2", "0 or more"),
        ({"market": {"c1": {"file": "prices.csv"}}}, "market.c1.file", "cannot be named here"),
        ({"horizon": DAY | {"slots": MAX_SLOTS + 1}}, "horizon.slots", str(MAX_SLOTS)),
        ({"algoritm": "weave"}, "algoritm", "did you mean algorithm"),
        ({"algorithm": "central"}, "algorithm", "weave"),
        ({"parameters": {"speed": 1}}, "parameters.speed", "no such parameter"),
        ({"households": []}, "households", "leave them out"),
    ],
)
def test_bad_input_names_its_field(aggregator, change, field, words):
    answer = aggregator.http.post("/v1/runs", content=json.dumps(REQUEST | change))
    (fault,) = answer.json()["errors"]
    assert (answer.status_code, fault["field"]) == (422, field)
    assert words in fault["message"] and field in answer.json()["detail"]


@pytest.mark.parametrize(
    "body", [b"", b'{"horizon": ', b"\xff", b"[]", b"[" * 100_000, b'{"\\ud800": 1}'], ids=len
)
def test_a_body_that_is_no_request_is_refused(aggregator, body):
    answer = aggregator.http.post("/v1/runs", content=body)
    assert answer.status_code == 422 and answer.json()["errors"]


def test_a_large_body_is_refused_before_it_is_sent(aggregator):
    head = f"POST /v1/runs HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n"
    with socket.create_connection(("127.0.0.1", aggregator.settings["port"]), PATIENCE_S) as connection:
        connection.sendall(f"{head}Content-Length: {MAX_BODY_BYTES + 1}\r\n\r\n".encode())
        assert connection.recv(12) == b"HTTP/1.1 413"
    undeclared = (b" " * 2**20 for _ in range(MAX_BODY_BYTES // 2**20 + 1))
    assert aggregator.http.post("/v1/runs", content=undeclared).status_code == 413


def test_a_price_file_is_uploaded_with_a_run(aggregator, tmp_path):
    client, file, request = aggregator.client, tmp_path / "prices.csv", {"horizon": DAY, "max_rounds": 1}
    file.write_text(PRICES)
    info = client.wait(client.submit(request, prices=file, unit="per_mwh", column="").id)
    assert info.status == "completed"
    assert client.request(info.id).market.c1 == pytest.approx([0.1, 0.101, 0.102, 0.103])
    for changes, options, words in [
        ({"horizon": DAY | {"slots": 9}}, {"unit": "per_mwh"}, "^prices: prices.csv"),
        ({}, {"unit": "furlongs"}, "^unit: "),
        ({"market": {"c1": 1}}, {}, "^market.c1: "),
    ]:
        with pytest.raises(InputError, match=words):
            client.submit(request | changes, prices=file, **options)


def test_doubts_about_an_uploaded_file_reach_the_uploader(aggregator, tmp_path):
    (file := tmp_path / "prices.csv").write_text(PRICES)
    request = {"horizon": DAY, "max_rounds": 1}
    form = {"request": json.dumps(request), "unit": "per_kwh"}
    answer = aggregator.http.post("/v1/runs/upload", data=form, files={"prices": PRICES.encode()})
    assert "looks like a price per MWh" in answer.headers["Loadweave-Warning"]
    # The first clients refuse fields that they do not know.
    assert "warnings" not in answer.json()
    assert "input_warnings" not in aggregator.http.get(f"{answer.headers['Location']}/request").json()
    again = aggregator.http.get(f"{answer.headers['Location']}/request?extended=true").json()
    assert again["input_warnings"] == [answer.headers["Loadweave-Warning"]]
    info = aggregator.client.submit(request, prices=file, unit="per_kwh")
    assert info.warnings == [answer.headers["Loadweave-Warning"]]
    result = aggregator.client.result(aggregator.ended(info.id).id)
    assert [warning.code for warning in result.warnings] == ["input_doubtful", "prices_look_per_mwh"]


def test_the_examples_in_the_schema_work(aggregator):
    paths = aggregator.http.get("/openapi.json").json()["paths"]

    def posted(path):
        examples = paths[path]["post"]["requestBody"]["content"]["application/json"]["examples"]
        return [
            aggregator.http.post(path, json=each["value"]).raise_for_status().json()
            for each in examples.values()
        ]

    assert {aggregator.ended(run["id"]).status for run in posted("/v1/runs")} == {"completed"}
    for login in posted("/v1/meters"):
        aggregator.client.revoke(login["username"])


def test_a_large_fleet_is_paged_searched_and_sorted(aggregator, finished):
    client = aggregator.client
    client.enrol("big", [f"Home-{number:05}" for number in range(25_000)])
    try:
        page = client.households(search="home-1", limit=2, offset=9_999)
        assert (page.total, [home.id for home in page.items]) == (10_000, ["Home-19999"])
        assert client.households(online=False, limit=1).total == 25_000
        slowest = client.households(order="reply_s", limit=2).items
        assert {(home.meter, home.online, home.refused) for home in slowest} == {("north", True, 0)}
        assert slowest[0].reply_s > 0
    finally:
        client.revoke("big")
    assert client.households().total == 2


def test_metrics_are_in_prometheus_format(aggregator, finished):
    families = text_string_to_metric_families(aggregator.client.metrics())
    values = {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
    assert values["loadweave_runs", "completed"] >= 1
    assert values["loadweave_round_seconds_count",] >= finished.rounds
    assert values["loadweave_homes_online",] == 2 and values["loadweave_broker_connected",] == 1
    assert values["loadweave_refused_replies_total", "malformed"] == 0


def test_the_meter_command_enrols_lists_and_revokes(aggregator, monkeypatch, capsys):
    monkeypatch.setenv("LOADWEAVE_API_TOKEN", TOKEN)
    monkeypatch.setenv("LOADWEAVE_URL", aggregator.url)
    assert main(["meter", "enrol", "elm-12", "--limit-kw", "25"]) == 0
    assert json.loads(capsys.readouterr().out)["username"] == "elm-12"
    assert main(["meter", "list"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:3] == ["elm-12", "1", "25"]
    assert [main(["meter", "revoke", "elm-12"]) for _ in range(2)] == [0, 1]
    assert [main(["meter", "enrol", name]) for name in ("a/b", "aggregator")] == [2, 2]


def test_enrolment_rewrites_the_password_file_and_health_follows_the_broker(broker, tmp_path):  # noqa: F811
    file, nowhere = tmp_path / "passwords", f"mqtt://127.0.0.1:{free_port()}"
    with Aggregator(broker, tmp_path, healthy=False, broker_passwords=file, broker=nowhere) as aggregator:
        own = read_password_file(file)
        login = aggregator.client.enrol("elm-12")
        assert password_matches(login.password, read_password_file(file)["elm-12"])
        aggregator.client.revoke("elm-12")
        assert read_password_file(file) == own
        assert aggregator.http.get("/healthz").status_code == 503


def test_the_client_says_when_nothing_answers():
    with Client(f"http://127.0.0.1:{free_port()}", TOKEN) as client, pytest.raises(UnreachableError):
        client.runs()
    with pytest.raises(InputError, match="http://HOST:PORT"):
        Client("aggregator:8000", TOKEN)


def test_settings_come_from_the_environment_and_the_token_is_kept(monkeypatch, tmp_path):
    monkeypatch.setenv("LOADWEAVE_DATA", str(tmp_path))
    monkeypatch.setenv("LOADWEAVE_API_TOKEN", "")
    assert Settings.load().token() == Settings.load(port=None).token() != ""
    assert (tmp_path / "api-token").stat().st_mode & 0o077 == 0
    monkeypatch.setenv("LOADWEAVE_MAX_QUEUE", "many")
    with pytest.raises(InputError, match="LOADWEAVE_MAX_QUEUE: is 'many'"):
        Settings.load()


def test_new_fields_are_given_only_when_asked_for(aggregator, finished):
    def fields(route, **query):
        return set(aggregator.http.get(f"/v1/runs/{finished.id}/{route}", params=query).json())

    assert fields("result", extended=True) - fields("result") == {
        "alone",
        "own_costs",
        "settlement",
        "network",
        "reserves",
        "market_prices",
    }
    assert "settle" not in fields("request") and "payment" not in fields("households/h1")


def test_meters_that_know_nothing_of_payments_are_compared_and_paid(aggregator):
    client = aggregator.client
    id = aggregator.ended(client.submit(REQUEST | {"settle": True}).id).id
    result = aggregator.http.get(f"/v1/runs/{id}/result").json()
    assert client.iterations(id)[-1].prices == result["alone"]["prices"] and result["alone"]["homes"] == 2
    assert result["settlement"]["payments"] == pytest.approx(
        sum(home["payment"] for home in result["households"])
    )
    assert client.profile(id, "h1").payment > 0 and client.request(id).settle


def test_the_client_takes_answers_with_fields_that_it_does_not_know(aggregator, finished, monkeypatch):
    client = aggregator.client
    answer = aggregator.http.get(f"/v1/runs/{finished.id}").json()
    newer = answer | {"colour": "x", "horizon": answer["horizon"] | {"week": 3}}
    monkeypatch.setattr(client, "_send", lambda *_, **__: json.dumps(newer).encode())
    assert client.run(finished.id) == finished
