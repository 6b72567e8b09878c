apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: streamsketch
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow  # no pod is ready while Kafka is away, and that must not block a drain
  selector:
    matchLabels: {app.kubernetes.io/name: streamsketch}
