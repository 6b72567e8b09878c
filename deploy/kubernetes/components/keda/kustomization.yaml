# Scales on the consumer group's lag. Needs KEDA in the cluster.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - scaled-object.yaml

configurations:
  - name-reference.yaml

patches:
  # Otherwise every apply would undo the scaling.
  - target: {kind: Deployment|StatefulSet, name: streamsketch}
    patch: "- {op: remove, path: /spec/replicas}"

replacements:
  - source: {group: apps, name: streamsketch, fieldPath: kind}
    targets:
      - select: {kind: ScaledObject}
        fieldPaths: [spec.scaleTargetRef.kind]
