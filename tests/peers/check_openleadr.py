"""The demo's homes, following the real openleadr-vtn. `scripts/check-openleadr` runs this."""

import os
import secrets
import socket
import subprocess
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psycopg
import pytest
from pwdlib.hashers.argon2 import Argon2Hasher

from loadweave import lifetime
from loadweave.client import Client, UnreachableError
from tests.support.brokers import free_port, wait_for
from tests.support.databases import postgres  # noqa: F401
from tests.support.vtn import event, figures

SCOPES = {
    "utility": ["read_all", "write_programs", "write_events", "write_vens_bl"],
    "loadweave": ["read_targets", "read_ven_objects", "write_reports_ven"],
}
SECRET, TOKEN = secrets.token_urlsafe(), secrets.token_urlsafe()


def answers(url):
    with suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False, timeout=60).is_success


@pytest.fixture
def utility(postgres):  # noqa: F811
    """A client of the server, logged in as the utility."""
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
    database, port = postgres.new_database(), free_port()
    url = f"http://127.0.0.1:{port}"
    with psycopg.connect(database, autocommit=True) as connection:
        # Its own migrations stop on Postgres 15, which wants a name for each subquery.
        for path in sorted(Path(os.environ["OPENLEADR_MIGRATIONS"]).glob("*.sql")):
            connection.execute(path.read_text().replace("AS scope)\n", "AS scope) AS listed\n"))
    env = {
        "DATABASE_URL": database,
        "PORT": str(port),
        "OAUTH_TOKEN_URL": f"{url}/auth/token",
        "RUST_LOG": "error",
    }
    with ExitStack() as stack:
        server = stack.enter_context(subprocess.Popen([os.environ["OPENLEADR_VTN"]], env=env))
        stack.callback(server.terminate)
        wait_for(lambda: answers(f"{url}/health"))
        with psycopg.connect(database, autocommit=True) as connection:
            for name, scopes in SCOPES.items():
                user = 'INSERT INTO "user" (id, reference, scopes, created, modified)'
                connection.execute(f"{user} VALUES (%s, %s, %s::scope[], now(), now())", (name, name, scopes))
                login = name, name, Argon2Hasher().hash(SECRET)
                connection.execute("INSERT INTO user_credentials VALUES (%s, %s, %s)", login)
        http = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))
        form = {"grant_type": "client_credentials", "client_id": "utility", "client_secret": SECRET}
        http.headers["Authorization"] = f"Bearer {http.post('/auth/token', data=form).json()['access_token']}"
        yield http


def test_a_limit_changes_the_plans_and_a_report_arrives(utility, tmp_path):
    def post(path, body):
        answer = utility.post(path, json=body)
        assert answer.is_success, answer.text
        return answer.json()["id"]

    def is_up():
        with suppress(UnreachableError):
            return client.health().status == "ok" and client.runs(status="completed").total

    program, port = post("/programs", {"programName": "Homes"}), free_port()
    post(
        "/vens",
        {"objectType": "BL_VEN_REQUEST", "clientID": "loadweave", "venName": "fleet", "targets": ["fleet"]},
    )
    login = {
        "URL": str(utility.base_url),
        "CLIENT_ID": "loadweave",
        "CLIENT_SECRET": SECRET,
        "PROGRAM": "Homes",
    }
    env = {
        f"LOADWEAVE_OPENADR_{name}": value
        for name, value in (login | {"NAMES": "fleet", "POLL_S": "1"}).items()
    }
    words = ["-m", "loadweave_sim", "demo", "--homes", "30", "--port", str(port), "--data", tmp_path]
    with ExitStack() as stack:
        stack.callback(lifetime.stop, lifetime.spawn(words, env=env | {"LOADWEAVE_API_TOKEN": TOKEN}))
        client = stack.enter_context(Client(f"http://127.0.0.1:{port}", TOKEN))
        wait_for(is_up)
        start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
        about = {"programID": program, "targets": ["fleet"]}
        post("/events", event(start, "PT6H", "PRICE", 0.3, 0.1, 0.2, 0.4, duration="P9999Y", **about))
        wait_for(lambda: client.openadr().total)
        rolling = {"timezone": "UTC", "slot_minutes": 60, "every_minutes": 1440, "hours": 48}
        client.put_schedule("s", rolling | {"openadr": True})
        assert client.wait(wait_for(lambda: client.schedule("s").last_run)).status == "completed"
        before_kw = client.plan(start, 60, 24).planned_kw
        slot = max(range(1, 24), key=before_kw.__getitem__)
        limit_kw = round(0.6 * before_kw[slot])

        asked = [{"payloadType": "DEMAND", "historical": False, "aggregate": True}]
        limit = event(start + timedelta(hours=slot), "PT1H", "IMPORT_CAPACITY_LIMIT", limit_kw, **about)
        id = post("/events", limit | {"reportDescriptors": asked})
        (report,) = wait_for(lambda: utility.get("/reports").json())
        after_kw = client.plan(start, 60, 24).planned_kw[slot]
        print(f"\nPlanned {before_kw[slot]:.1f} kW; under a limit of {limit_kw} kW, {after_kw:.1f} kW.")
        print(f"The server holds the report {report['reportName']}: {figures(report)} kW.")
        assert after_kw <= limit_kw + 1e-6 and figures(report) == [[pytest.approx(after_kw, abs=1e-3)]]

        # It refuses to delete an event that has reports.
        void = {"intervalPeriod": {"start": "0001-01-01T00:00:00Z", "duration": "PT0S"}}
        assert utility.put(f"/events/{id}", json=limit | void).is_success
        wait_for(lambda: client.plan(start, 60, 24).planned_kw[slot] > limit_kw + 1)
        state = client.openadr()
        print(f"Once it is cancelled: {[each.status for each in state.events]}, on OpenADR {state.version}.")
        assert not state.trouble
