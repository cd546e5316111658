import re
import signal

from loadweave.client import Client
from loadweave_sim.cli import main
from tests.support.brokers import PATIENCE_S, free_port, wait_for
from tests.support.commands import all_ended, child, started


def signed_in(demo):
    line = demo.stdout.readline()
    link = re.search(r"(http://127\.0\.0\.1:\d+)/#token=(\w+)$", line)
    assert link, line or demo.stderr.read()
    return link[0], Client(*link.groups())


def test_a_demo_killed_in_the_middle_of_its_first_day_finishes_it_on_restart(tmp_path, capsys):
    flags = ["--port", free_port(), "--data", tmp_path]
    with started("demo", "--homes", 40, *flags) as demo:
        link, client = signed_in(demo)
        gateway, everything = child(demo, "gateway"), [demo, *demo.children()]
        (run,) = wait_for(lambda: client.runs().items)
        client.iterations(run.id, after=2, wait_s=PATIENCE_S)
        gateway.suspend()
        assert client.run(run.id).status == "running"
        assert main(["demo", "--port", "0", "--data", str(tmp_path)]) == 1
        assert "another demo" in capsys.readouterr().err
        for process in everything:
            process.kill()
        wait_for(lambda: all_ended(everything))

    with started("demo", *flags) as demo, client:
        assert signed_in(demo)[0] == link
        assert client.wait(run.id).status == "completed"
        result = client.result(run.id)
        assert len(result.households) == 40 and not result.unconfirmed
        assert result.objective < result.uncoordinated.cost + result.uncoordinated.discomfort
        assert result.network.version == 1 and len(client.network("streets").grid.connections) == 40
        assert any("uncoordinated" in line for line in demo.stdout)
        assert client.runs().total == 1

        children = demo.children()
        demo.send_signal(signal.SIGINT)
        assert demo.wait(PATIENCE_S) == 0 and all_ended(children)
