"""Each test runs on SQLite and on Postgres."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, select

from loadweave.errors import InputError, LoadweaveError
from loadweave.problem import RunRequest
from loadweave.rest import NewMeter
from loadweave.result import Iteration, Result
from loadweave_aggregator.broker.access import password_matches
from loadweave_aggregator.errors import ConflictError, NotFoundError, QueueFullError
from loadweave_aggregator.store import database, tables
from loadweave_aggregator.store.journal import Journal, RunEndedError
from loadweave_aggregator.store.lease import Lease, LeaseLostError
from loadweave_aggregator.store.meters import Meters
from loadweave_aggregator.store.networks import Networks
from loadweave_aggregator.store.runs import Profiles, Runs
from tests.support import scripted
from tests.support.databases import database_url, postgres  # noqa: F401

REQUEST = RunRequest.model_validate(scripted.REQUEST)
ITERATION = Iteration(round=1, primal=2, dual=None, excess_kw=0, best=2, prices=[0.1], answered=1)
FIGURES = dict.fromkeys(["rounds", "objective", "cost", "discomfort", "peak_kw"], 1)
RESULT = Result(
    algorithm="weave",
    horizon=REQUEST.horizon,
    feasible=True,
    total_kw=[],
    prices=[],
    households=[],
    **FIGURES,
)
PROFILES = Profiles(["'; DROP TABLE runs; -- é"], np.full((1, 4), 1 / 3), np.ones(1))


@pytest.fixture
def empty(database_url):  # noqa: F811
    engine = database.connect(database_url)
    yield engine
    engine.dispose()


@pytest.fixture
def engine(empty):
    database.ensure_schema(empty)
    return empty


@pytest.fixture
def runs(engine):
    return Runs(engine)


@pytest.fixture
def journal(engine, runs):
    lease = Lease(engine, 60)
    assert lease.acquire()
    return Journal(engine, lease, runs.submit(REQUEST, None, 9).id)


def count(engine, table):
    with engine.connect() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_the_migrations_make_the_same_schema_as_the_models(empty):
    with empty.begin() as connection:
        database.migrate(connection)
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
        assert connection.scalar(tables.version.select()) == tables.REVISION


def test_runs_of_the_first_schema_are_whole_after_the_upgrade(empty):
    with empty.begin() as connection:
        database.migrate(connection, "0001")
        fields = {"status": "queued", "algorithm": "weave", "created_at": 1.0, "rounds": 0}
        horizon = REQUEST.horizon.model_dump(mode="json")
        connection.execute(
            tables.runs.insert().values(
                id="old", request=REQUEST.model_dump_json(), horizon=horizon, **fields
            )
        )
    database.ensure_schema(empty)
    assert Runs(empty).request("old") == REQUEST and Runs(empty).next_id() == "old"
    assert Networks(empty).of_run("old") is None and Networks(empty).page().total == 0


def test_aggregators_may_start_together_on_an_empty_database(empty):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(database.ensure_schema, [empty] * 3))
    assert count(empty, tables.version) == 1


def test_a_database_from_a_newer_version_is_refused(engine):
    with engine.begin() as connection:
        connection.execute(tables.version.update().values(version_num="9999"))
    with pytest.raises(LoadweaveError, match="newer Loadweave"):
        database.ensure_schema(engine)


@pytest.mark.parametrize("url", ["nonsense", "mysql://127.0.0.1/x", "sqlite://"])
def test_an_unusable_database_url_is_bad_input(url):
    with pytest.raises(InputError, match="would do"):
        database.connect(url)


def test_runs_queue_in_order_up_to_the_limit(runs):
    first, second = (runs.submit(REQUEST, None, 2).id for _ in range(2))
    with pytest.raises(QueueFullError):
        runs.submit(REQUEST, None, 2)
    assert (runs.next_id(), runs.request(first)) == (first, REQUEST)
    assert runs.cancel(first).status == runs.cancel(first).status == "cancelled"
    assert runs.next_id() == second
    assert [run.id for run in runs.page(None, 9, 0).items] == [second, first]
    assert [run.id for run in runs.page("cancelled", 9, 0).items] == [first]
    assert runs.page(None, 1, 5).total == 2


def test_a_key_makes_one_run_however_often_it_comes(runs):
    with ThreadPoolExecutor(4) as pool:
        ids = set(pool.map(lambda _: runs.submit(REQUEST, "key", 9).id, range(4)))
    assert ids == {runs.submit(REQUEST, "key", 1).id}
    with pytest.raises(ConflictError, match="another request"):
        runs.submit(REQUEST.model_copy(update={"certify": True}), "key", 9)


def test_a_large_round_is_one_compact_row_and_comes_back_exactly(engine, runs, journal):
    net_kw = np.random.default_rng(0).normal(size=(25_600, 24))
    journal.append("round", {"net_kw": net_kw}, ITERATION)
    ((kind, arrays),) = Journal(engine, None, journal.run_id).replay()
    assert kind == "round" and np.array_equal(arrays["net_kw"], net_kw)
    with engine.connect() as connection:
        assert connection.scalar(select(func.length(tables.steps.c.arrays))) < net_kw.nbytes + 1000
    assert runs.iterations(journal.run_id) == [ITERATION] and runs.iterations(journal.run_id, after=1) == []


def test_a_failed_run_keeps_its_result(runs, journal):
    with pytest.raises(ConflictError, match="it is queued"):
        runs.summary(journal.run_id)
    journal.finish(RESULT, PROFILES, "over the limit")
    info, profiles = runs.get(journal.run_id), runs.profiles(journal.run_id)
    assert (info.status, info.error) == ("failed", "over the limit")
    assert Result(**runs.summary(info.id)) == RESULT
    assert profiles.ids == PROFILES.ids and np.array_equal(profiles.net_kw, PROFILES.net_kw)


def test_a_cancelled_run_takes_no_more_writes(engine, runs, journal):
    journal.enter("committing")
    with pytest.raises(ConflictError, match="telling the homes"):
        runs.cancel(journal.run_id)
    journal.enter("solving")
    runs.cancel(journal.run_id)
    with pytest.raises(RunEndedError):
        journal.append("round", {}, ITERATION)
    assert count(engine, tables.steps) == 0 and runs.get(journal.run_id).status == "cancelled"


def test_retention_takes_replies_first_and_spares_unfinished_runs(engine, runs, journal):
    journal.append("round", {}, ITERATION)
    later = time.time() + 60
    runs.prune(replies_before=later, runs_before=later)
    assert count(engine, tables.steps) == 1
    journal.finish(RESULT, PROFILES, None)
    runs.prune(replies_before=later - 3600, runs_before=later - 3600)
    assert count(engine, tables.steps) == 1
    runs.prune(replies_before=later, runs_before=None)
    assert (
        count(engine, tables.steps) == 0 and runs.iterations(journal.run_id) and runs.summary(journal.run_id)
    )
    runs.prune(replies_before=later, runs_before=later)
    assert [count(engine, table) for table in (tables.runs, tables.iterations, tables.results)] == [0, 0, 0]


def test_a_lease_passes_on_only_when_it_lapses_and_then_fences_the_old_holder(engine, runs):
    now = [0.0]
    first, second = (Lease(engine, 10, lambda: now[0]) for _ in range(2))
    journal = Journal(engine, first, runs.submit(REQUEST, None, 9).id)
    assert first.acquire() and not second.acquire()
    now[0] = 9
    first.renew()
    now[0] = 15
    assert first.held and not second.acquire()
    now[0] = 26
    assert not first.held and second.acquire()
    with pytest.raises(LeaseLostError):
        journal.append("round", {}, ITERATION)
    assert count(engine, tables.steps) == 0
    first.release()
    assert not first.acquire()
    second.release()
    assert first.acquire()


def test_of_many_who_want_a_free_lease_one_gets_it(engine):
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(lambda _: Lease(engine, 60).acquire(), range(4))) == 1


def test_meters_are_enrolled_replaced_and_revoked(engine):
    meters = Meters(engine)
    login = meters.enrol(NewMeter(name="north", homes=["a", "b"], limit_kw=9), replace=False)
    hashed, edition = meters.password_hashes()["north"], meters.edition()
    assert password_matches(login.password, hashed) and login.password not in hashed

    for clash in (NewMeter(name="north"), NewMeter(name="south", homes=["c", "b"])):
        with pytest.raises(ConflictError, match="already"):
            meters.enrol(clash, replace=False)
    assert meters.enrolment() == {"north": {"a": 9, "b": 9}}

    meters.enrol(NewMeter(name="north", homes=["b"], password=login.password), replace=True)
    assert meters.password_hashes() == {"north": hashed} and meters.edition() != edition
    assert [(meter.name, meter.homes) for meter in meters.page(9, 0).items] == [("north", 1)]

    meters.revoke("north")
    assert count(engine, tables.homes) == 0
    for name in ("north", "\0"):
        with pytest.raises(NotFoundError):
            meters.revoke(name)
