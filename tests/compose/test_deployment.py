import json
import os
from contextlib import closing

import httpx

from tests.compose.stack import CLIENTS, JOBS, eventually
from tests.support.scripted import ScriptedMeter


def test_the_first_day_is_scheduled_and_the_log_says_where_to_look(stack):
    token = stack.read("aggregator", "/data/api-token").strip()
    assert f"{stack.url}/#token={token}" in stack.first_log
    assert "<html" in httpx.get(stack.url, trust_env=False).text
    result = stack.completed(stack.first_run.id)
    assert len(result.households) == 23 and not result.unconfirmed
    assert result.objective < result.uncoordinated.cost + result.uncoordinated.discomfort
    assert result.network.name == "streets" and result.network.coordinated.highest_loading.value <= 1
    stack.check(stack.first_run.id)


def test_services_are_healthy_unprivileged_and_on_loopback(stack):
    for service in stack.containers().keys() - JOBS:
        eventually(lambda name=service: stack.container(name).health == "healthy")
        assert stack.execute(service, "stat", "--format", "%u", "/proc/1").strip() != "0"
    published = [
        (service, binding["HostIp"])
        for service, container in stack.containers().items()
        for bindings in container.ports.values()
        for binding in bindings or ()
    ]
    assert set(published) == {("aggregator", "127.0.0.1"), ("broker", "127.0.0.1")}


def test_mosquitto_owns_the_files_of_its_logins_and_rules(stack):
    lines = stack.read("broker", stack.read("broker", "/proc/1/cmdline").split("\0")[2]).splitlines()
    files = [line.split()[1] for line in lines if line.startswith(("password_file", "acl_file"))]
    owner = stack.execute("broker", "stat", "--format", "%u %g", "/proc/1").strip()
    assert (
        stack.execute("broker", "stat", "--format", "%u %g %a", *files).splitlines() == [f"{owner} 600"] * 2
    )


def test_the_kernels_were_compiled_by_the_build(stack):
    def cached(*conditions):
        return stack.execute("gateway-1", "find", "/var/cache/loadweave", "-type", "f", *conditions)

    # Docker writes /etc/hostname when it starts the container.
    assert cached("-name", "kernels.bin", "-writable") and not cached("-newer", "/etc/hostname")


def test_a_client_holds_only_its_own_secret_and_homes_and_the_aggregator_no_devices(stack):
    def mounted(service):
        folders = [mount["Destination"] for mount in stack.container(service).attrs["Mounts"]]
        return stack.execute(service, "find", *folders, "-type", "f", "-exec", "cat", "{}", "+")

    private = {
        service: [stack.read(service, "/data/broker-password").strip()]
        + [f'"{home["id"]}"' for home in stack.households(service)]
        for service in CLIENTS
    }
    private["aggregator"] = [stack.read("aggregator", "/data/api-token").strip()]
    private["postgres"] = [stack.read("postgres", "/secret/password").strip()]
    for service in CLIENTS:
        held = mounted(service)
        assert [owner for owner, words in private.items() if any(word in held for word in words)] == [service]
    held = mounted("aggregator")
    assert "devices" not in held and not any(private[service][0] in held for service in CLIENTS)


def test_the_builds_certificates_are_not_in_the_image(stack):
    image = stack.container("aggregator").image
    assert not any("CA_CERTIFICATES" in layer["CreatedBy"] for layer in image.history())
    trusted = stack.read("aggregator", "/etc/ssl/certs/ca-certificates.crt")
    given = os.environ["CA_CERTIFICATES"].split("-----")
    assert not any(part in trusted for part in given if len(part) > 64)


def test_a_meter_is_enrolled_joins_over_tls_and_is_revoked_with_no_restart(stack, day):
    def start_times():
        return {service: each.attrs["State"]["StartedAt"] for service, each in stack.containers().items()}

    before = start_times()
    login = json.loads(stack.execute("aggregator", "loadweave", "meter", "enrol", "flat-4"))
    with closing(ScriptedMeter(stack.endpoint(login["password"], tls=True), "flat-4")) as meter:
        stack.await_fleet()
        result = stack.completed(stack.client.submit(day).id)
        assert "flat-4" in [home.id for home in result.households] and not result.unconfirmed
        assert len(meter.commits) == 1
        stack.execute("aggregator", "loadweave", "meter", "revoke", "flat-4")
        eventually(lambda: "refused the login" in (meter.link.trouble or ""))
    assert start_times() == before
