"""The Kubernetes manifests, read without Kustomize."""

from pathlib import Path

import yaml

FOLDER = Path(__file__).parents[2] / "kubernetes"
KUSTOMIZATION = yaml.safe_load((FOLDER / "kustomization.yaml").read_text())
RESOURCES = [
    each for name in KUSTOMIZATION["resources"] for each in yaml.safe_load_all((FOLDER / name).read_text())
]
WORKLOADS = {each["metadata"]["name"]: each["spec"] for each in RESOURCES if "template" in each["spec"]}
SETTINGS = dict(each.split("=") for each in KUSTOMIZATION["configMapGenerator"][0]["literals"])
