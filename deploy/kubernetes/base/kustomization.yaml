apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - deployment.yaml
  - disruption-budget.yaml
  - service.yaml

labels:
  - pairs: {app.kubernetes.io/name: streamsketch}
    includeSelectors: true

# Each name gets a hash of the content, so a change rolls the pods.
configMapGenerator:
  - name: streamsketch-config
    files: [config.yaml]
  - name: streamsketch-model
    files: [model=example.lp]
  # These override config.yaml. They are variables so that KEDA can read the same values.
  - name: streamsketch-env
    literals:
      - STREAMSKETCH_KAFKA__BOOTSTRAP_SERVERS=kafka.kafka.svc:9092
      - STREAMSKETCH_KAFKA__GROUP_ID=streamsketch
      - STREAMSKETCH_KAFKA__COSTS_TOPIC=costs
