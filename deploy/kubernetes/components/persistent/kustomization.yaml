# Keeps checkpoints, and with them the certificate, on a volume. Each worker needs a folder of its own, so the
# Deployment becomes a StatefulSet. List this before the keda component.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

configMapGenerator:
  - name: streamsketch-env
    behavior: merge
    literals:
      - STREAMSKETCH_CHECKPOINT__DIRECTORY=/var/lib/streamsketch/state
      - STREAMSKETCH_CHECKPOINT__ON_OTHER_MODEL=subfolder

configurations:
  - name-reference.yaml

patches:
  - target: {kind: Deployment, name: streamsketch}
    path: stateful-set.yaml
    options: {allowKindChange: true}
