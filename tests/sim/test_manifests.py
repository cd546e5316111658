import shutil
import subprocess

import kubernetes_validate
import pytest
import yaml
from kubernetes_validate.utils import latest_version

from tests.support.manifests import FOLDER, RESOURCES, SETTINGS, WORKLOADS


@pytest.mark.parametrize("resource", RESOURCES, ids=lambda each: f"{each['kind']}-{each['metadata']['name']}")
def test_a_resource_fits_the_schema_and_a_misspelt_one_does_not(resource):
    assert kubernetes_validate.validate(resource, latest_version(), strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(resource | {"spec": {"replica": 1}}, latest_version(), strict=True)


def test_there_is_a_shard_for_each_replica_and_every_container_is_confined():
    assert int(SETTINGS["GATEWAYS"]) == WORKLOADS["gateway"]["replicas"]
    for pod in (each["template"]["spec"] for each in WORKLOADS.values()):
        assert pod["securityContext"]["runAsNonRoot"]
        for container in pod["containers"]:
            assert container["resources"]["limits"].keys() == {"cpu", "memory"}
            assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}
            assert "readinessProbe" in container or pod.get("restartPolicy") == "OnFailure"


@pytest.mark.skipif(not shutil.which("kubectl"), reason="kubectl is not installed")
def test_kustomize_builds_them():
    built = subprocess.run(["kubectl", "kustomize", FOLDER], capture_output=True, text=True, check=True)
    resources = list(yaml.safe_load_all(built.stdout))
    assert len(resources) == len(RESOURCES) + 1
    assert all(kubernetes_validate.validate(each, latest_version(), strict=True) for each in resources)
