import json

from loadweave.client import Client
from loadweave_sim.generate import generate
from tests.compose.pods import Pods, published
from tests.compose.stack import PATIENCE_S, eventually
from tests.support.manifests import SETTINGS

GATEWAYS = 2


def operators_volumes(folder):
    files = {f"passwords/gateway-{number}": f"the password of gateway {number}" for number in range(GATEWAYS)}
    files["fleet/fleet.json"] = json.dumps({"households": generate(7, 1)["households"]})
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
        for path in (folder / name, (folder / name).parent):
            path.chmod(0o755)
    return {name: folder / name for name in ("fleet", "passwords")}


def test_the_manifests_containers_schedule_a_fleet_and_the_standby_takes_over(stack, day, tmp_path):
    stack.execute("postgres", "createdb", "--username", "loadweave", "pods")
    password, postgres = stack.read("postgres", "/secret/password").strip(), stack.container("postgres")
    secrets = {"api-token": "a token for this test", "broker-password": "a password for this test"}
    secrets = {key: value.replace(" ", "-") for key, value in secrets.items()}
    secrets["database-url"] = f"postgresql://loadweave:{password}@postgres/pods"
    settings = SETTINGS | {"GATEWAYS": str(GATEWAYS)}
    with Pods(stack, tmp_path, secrets, settings, operators_volumes(tmp_path)) as pods:
        pods.network.connect(postgres, aliases=["postgres"])
        pods.callback(pods.network.disconnect, postgres)
        try:
            pods.start("broker")
            aggregators = [pods.start("aggregator", number) for number in range(2)]
            eventually(pods.probes_pass)
            for _ in range(2):  # The second time it finds them enrolled.
                assert pods.start("enrolment").wait(timeout=PATIENCE_S)["StatusCode"] == 0
            gateways = [pods.start("gateway", number) for number in range(GATEWAYS)]
            eventually(pods.probes_pass)

            clients = [
                Client(f"http://127.0.0.1:{published(each, 8000)}", secrets["api-token"])
                for each in aggregators
            ]
            roles = [client.health().role for client in clients]
            aggregators[roles.index("driver")].stop()
            standby = clients[roles.index("standby")]
            run = standby.submit(day.model_copy(update={"min_homes": 7})).id
            eventually(lambda: standby.run(run, wait_s=5).finished)
            result = standby.result(run)
            assert result.feasible and len(result.households) == 7 and not result.unconfirmed
            held = [
                json.loads(each.exec_run(["cat", "/data/state/commits.json"]).output) for each in gateways
            ]
            ids = [home.id for home in result.households]
            for shard, state in enumerate(held):
                assert [plan["id"] for plan in state["commitments"][-1]["households"]] == ids[shard::GATEWAYS]
        finally:
            for container, spec in pods.started:  # Pytest shows this only if the test has failed.
                print(f"--- {spec['name']}\n{container.logs(tail=10).decode()}")
