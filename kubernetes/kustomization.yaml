# The base. docs/kubernetes.md says what an overlay must add: the images, the secrets and the fleet's volume.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - aggregator.yaml
  - broker.yaml
  - gateways.yaml
  - enrolment.yaml

configMapGenerator:
  - name: fleet
    literals:
      - GATEWAYS=4  # Keep it equal to the replicas in gateways.yaml.
      - LIMIT_KW=50
