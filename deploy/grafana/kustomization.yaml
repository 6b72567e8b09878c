# The label is the one that the dashboard sidecar of Grafana's Helm chart looks for.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: streamsketch-dashboard
    files: [streamsketch.json]
    options:
      disableNameSuffixHash: true
      labels: {app.kubernetes.io/name: streamsketch, grafana_dashboard: "1"}
