apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: streamsketch
  labels: {app.kubernetes.io/name: streamsketch}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: streamsketch}
  minReplicaCount: 1
  maxReplicaCount: 8  # KEDA also stops at the number of partitions
  advanced:
    horizontalPodAutoscalerConfig:
      # Each change pauses the group for a rebalance, and a new pod has to learn the sketch before it helps.
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 60
          policies: [{type: Pods, value: 2, periodSeconds: 120}]
        scaleDown:
          stabilizationWindowSeconds: 600
          policies: [{type: Pods, value: 1, periodSeconds: 300}]
  triggers:
    # For TLS or SASL, add an authenticationRef to a TriggerAuthentication that reads the Secret streamsketch-kafka.
    - type: kafka
      metadata:
        bootstrapServersFromEnv: STREAMSKETCH_KAFKA__BOOTSTRAP_SERVERS
        consumerGroupFromEnv: STREAMSKETCH_KAFKA__GROUP_ID
        topicFromEnv: STREAMSKETCH_KAFKA__COSTS_TOPIC
        offsetResetPolicy: earliest
        lagThreshold: "5000"  # waiting messages a pod; set it to what one pod answers in the delay that you accept
