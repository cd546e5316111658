"""Runs the manifests' containers on Docker, with the commands, settings, users and mounts that they state."""

import socket
from contextlib import ExitStack, suppress

import httpx

from tests.support.manifests import WORKLOADS


class Pods(ExitStack):
    """`given` are the folders that stand for the operator's volumes, by the volume's name."""

    def __init__(self, stack, folder, secrets, settings, given):
        super().__init__()
        self._stack, self._folder = stack, folder
        self._secrets, self._settings, self._given = secrets, settings, given
        self._labels = {"loadweave.test": stack.project}
        self.network = stack.engine.networks.create(f"{stack.project}-pods", labels=self._labels)
        self.callback(self.network.remove)
        self.started = []

    def start(self, workload, ordinal=0):
        pod, name = WORKLOADS[workload]["template"]["spec"], f"{workload}-{ordinal}"
        first, *_ = (self._start(workload, name, pod, each) for each in pod["containers"])
        return first

    def _start(self, workload, name, pod, spec):
        user, rules = pod["securityContext"], spec["securityContext"]
        is_reached = "ports" in spec
        container = self._stack.engine.containers.create(
            spec["image"].replace("loadweave", self._stack.project),
            entrypoint=spec.get("command"),
            command=spec.get("args"),
            environment=(self._settings if "envFrom" in spec else {})
            | {each["name"]: self._value(each, name, spec) for each in spec.get("env", ())},
            user=f"{user['runAsUser']}:{user['runAsGroup']}",
            read_only=rules["readOnlyRootFilesystem"],
            cap_drop=rules["capabilities"]["drop"],
            volumes=[
                f"{self._volume(name, pod, each['name'])}:{each['mountPath']}"
                + (":ro" if each.get("readOnly") else "")
                for each in spec["volumeMounts"]
            ],
            ports={each["containerPort"]: ("127.0.0.1", None) for each in spec.get("ports", ())},
            network=self.network.name,
            dns=["127.0.0.1"],
            labels=self._labels,
            use_config_proxy=False,
        )
        self.callback(container.remove, force=True, v=True)
        self.network.disconnect(container)
        self.network.connect(container, aliases=[workload] * is_reached)
        container.start()
        container.reload()
        self.started.append((container, spec))
        return container

    def _value(self, variable, pod_name, spec):
        match variable.get("valueFrom"):
            case {"secretKeyRef": {"key": key}}:
                return self._secrets[key]
            case {"fieldRef": {"fieldPath": "metadata.name"}}:
                return pod_name
            case {"resourceFieldRef": {"resource": "limits.cpu"}}:
                return spec["resources"]["limits"]["cpu"]
        return variable["value"]

    def _volume(self, pod_name, pod, name):
        if any(each["name"] == name and "emptyDir" not in each for each in pod["volumes"]):
            return self._given[name]
        (folder := self._folder / pod_name / name).mkdir(parents=True, exist_ok=True)
        folder.chmod(0o777)
        return folder

    def probes_pass(self):
        probes = ("startupProbe", "livenessProbe", "readinessProbe")
        return all(
            _passes(each, spec[kind]) for each, spec in self.started for kind in probes if kind in spec
        )


def published(container, port):
    return int(container.ports[f"{port}/tcp"][0]["HostPort"])


def _passes(container, probe):
    with suppress(OSError, httpx.HTTPError):
        match probe:
            case {"exec": {"command": command}}:
                return container.exec_run(command).exit_code == 0
            case {"httpGet": {"path": path, "port": port}}:
                return httpx.get(
                    f"http://127.0.0.1:{published(container, port)}{path}", trust_env=False
                ).is_success
            case {"tcpSocket": {"port": port}}:
                socket.create_connection(("127.0.0.1", published(container, port))).close()
                return True
    return False
