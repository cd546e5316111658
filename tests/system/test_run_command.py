"""`loadweave run` with its real child processes."""

import json
import os
import pty
import signal
import socket
from contextlib import suppress

import psutil
import pytest

from loadweave.errors import LoadweaveError
from loadweave.link import Endpoint
from loadweave.one_run import RunFiles
from loadweave.problem import RunOptions
from loadweave_aggregator import once
from loadweave_sim import launch
from loadweave_sim.cli import main
from loadweave_sim.run_stack import cores
from tests.support.brokers import PATIENCE_S, Mosquitto, wait_for
from tests.support.check import check_result
from tests.support.commands import PAPER_10, all_ended, child, started
from tests.support.own_costs import own_scenario
from tests.support.scripted import DAY
from tests.support.wire import household

ENDLESS = ["--algorithm", "subgradient", "--max-rounds", "1000"]


def small_scenario(folder, **changes):
    """One of its cars cannot reach its target."""
    homes = [household("z/é #1"), household("a", final_kwh=40)]
    scenario = {
        "horizon": DAY | {"slots": 8},
        "market": {"c2": 0.02, "c1": 0.1},
        "households": homes,
    } | changes
    path = folder / "scenario.json"
    path.write_text(json.dumps(scenario))
    return path


def result_of(scenario, folder, *flags, status=0):
    assert main(["run", str(scenario), "--out", str(folder / "result.json"), *flags]) == status
    return json.loads((folder / "result.json").read_text()) | {"seconds": None}


def test_a_run_through_the_broker_equals_the_direct_run(tmp_path, monkeypatch):
    monkeypatch.setenv("LOADWEAVE_DATABASE_URL", f"sqlite:///{tmp_path / 'of-a-deployment.db'}")
    others = set(psutil.Process().children())
    result = result_of(PAPER_10, tmp_path)
    assert set(psutil.Process().children()) <= others
    assert result == result_of(PAPER_10, tmp_path, "--direct")
    assert check_result(json.loads(PAPER_10.read_text()), result) == pytest.approx(result["objective"])
    assert not (tmp_path / "of-a-deployment.db").exists()


def test_so_does_a_certified_run_with_warnings_on_another_broker(tmp_path):
    scenario, flags = small_scenario(tmp_path), ["--certify", "--max-rounds", "5"]
    with Mosquitto(tmp_path, anonymous=True) as broker:
        result = result_of(scenario, tmp_path, "--broker", broker.url, *flags)
    assert result == result_of(scenario, tmp_path, "--direct", *flags)
    assert result["lower_bound"] <= result["objective"]
    assert [(each["household"], each["device"]) for each in result["warnings"]] == [("a", "secret-car")]


def test_a_limit_that_cannot_be_kept_is_no_success_and_a_terminal_sees_progress(tmp_path):
    scenario = small_scenario(tmp_path, market={"c1": 0.1, "max_import_kw": 1})
    screen, terminal = pty.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with started(
        "run", scenario, "--rounds", 3, "--out", tmp_path / "r.json", stderr=terminal, env=env
    ) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # This is how a terminal says that it has closed.
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        assert run.wait(PATIENCE_S) == 1
    assert b"round 3, 2 homes" in shown and b"loadweave: no schedule found keeps the grid limit" in shown
    assert json.loads((tmp_path / "r.json").read_text())["feasible"] is False


def test_a_fault_that_only_the_gateway_reads_is_bad_input(tmp_path, capsys):
    scenario = small_scenario(tmp_path, households=[household("a"), household("b", charge_kw=[0, 7400])])
    assert main(["run", str(scenario), "--out", str(tmp_path / "result.json")]) == 2
    error = capsys.readouterr().err
    assert "household 'b', device 'secret-car', charge_kw" in error and "Traceback" not in error
    assert not (tmp_path / "result.json").exists()


@pytest.mark.parametrize(
    "ending", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT], ids=lambda each: each.name
)
def test_no_child_outlives_its_parent(ending, tmp_path):
    with started("run", PAPER_10, *ENDLESS, env=os.environ | {"TMPDIR": str(tmp_path)}) as run:
        children = wait_for(lambda: len(found := run.children()) == 3 and found)
        wait_for(lambda: all(each.num_threads() > 1 for each in children))
        run.send_signal(ending)
        wait_for(lambda: all_ended(children))
        assert "Traceback" not in run.communicate()[1]
    assert ending == signal.SIGKILL or not list(tmp_path.iterdir())


def test_a_signal_that_a_library_wraps_in_its_own_error_is_still_a_stop(tmp_path, monkeypatch, capsys):
    def await_result(*_):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise ValueError("cannot build the model") from None

    monkeypatch.setattr(launch, "await_result", await_result)
    others = set(psutil.Process().children())
    assert main(["run", str(small_scenario(tmp_path))]) == 1
    assert not capsys.readouterr().err and set(psutil.Process().children()) <= others


def test_a_child_that_dies_ends_the_run_with_the_reason():
    with started("run", PAPER_10, *ENDLESS) as run:
        children = wait_for(lambda: len(found := run.children()) == 3 and found)
        child(run, "gateway").kill()
        assert "the gateway stopped, with status -9" in run.communicate(timeout=PATIENCE_S)[1]
        assert run.returncode == 1 and all_ended(children)


def test_a_run_that_settles_is_the_same_through_the_broker(tmp_path):
    data = own_scenario(3, homes=3)
    data["households"][0]["asset"], data["market"]["c2"] = True, 0.004
    path = tmp_path / "scenario.json"
    path.write_text(json.dumps(data))
    result = result_of(path, tmp_path, "--settle", "--max-rounds", "8")
    assert result == result_of(path, tmp_path, "--settle", "--max-rounds", "8", "--direct")
    assert result["own_costs"] and result["alone"]["homes"] == 3
    assert result["households"][0]["payment"] == 0 < result["settlement"]["payments"]


def test_several_gateways_give_the_same_result_and_name_a_fault_in_the_users_file(tmp_path, capsys):
    homes = [household(id, final_kwh=40 if id == "c" else 10) for id in "fbdcea"]
    network = {"groups": [{"name": "street", "homes": ["a", "f"], "max_import_kw": 50}]}
    for changes in ({}, {"network": network}):
        scenario = small_scenario(tmp_path, households=homes, **changes)
        assert result_of(scenario, tmp_path, "--gateways", "3") == result_of(scenario, tmp_path, "--direct")
    scenario = small_scenario(tmp_path, households=[*homes, household("g", charge_kw=[0, 7400])])
    capsys.readouterr()
    assert main(["run", str(scenario), "--gateways", "2"]) == 2
    assert "scenario.json: household 'g', device 'secret-car'" in capsys.readouterr().err


@pytest.mark.skipif(cores() < 2, reason="one core gets one gateway")
def test_a_large_fleet_is_shared_between_the_cores_unasked(tmp_path):
    scenario = small_scenario(tmp_path, households=[household(f"home-{n}") for n in range(400)])
    flags = ["--algorithm", "subgradient", "--max-rounds", "20"]
    with started("run", scenario, *flags, "--out", tmp_path / "shared.json") as run:
        wait_for(lambda: len(run.children()) == 4)
        assert run.wait(PATIENCE_S) == 0
    shared = json.loads((tmp_path / "shared.json").read_text()) | {"seconds": None}
    assert shared == result_of(scenario, tmp_path, *flags, "--direct")


@pytest.mark.parametrize(("pv_kw", "cause"), [(".nan", "finite"), ("[1, 2, 3]", "3 values")])
def test_sharing_out_hides_no_fault(pv_kw, cause, tmp_path, capsys):
    homes = [household(id) for id in "abc"] + [household("d") | {"pv_kw": "FAULT"}]
    text = small_scenario(tmp_path, households=homes).read_text().replace('"FAULT"', pv_kw)
    (tmp_path / "street.yaml").write_text(text)
    assert main(["run", str(tmp_path / "street.yaml"), "--gateways", "2"]) == 2
    error = capsys.readouterr().err
    assert "street.yaml: household 'd'" in error and cause in error


def test_a_broker_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(once, "BROKER_WAIT_S", 0.2)
    files = RunFiles(tmp_path)
    request, ids = launch.read_request(PAPER_10, RunOptions())
    files.submit(request, {"gateway": ids})
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(LoadweaveError, match=r"cannot serve a run: .*broker"):
            once.serve_once(tmp_path, Endpoint.parse(f"mqtt://127.0.0.1:{deaf.getsockname()[1]}"))
