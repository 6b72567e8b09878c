# Headless, since each pod has metrics of its own and nothing is gained by balancing between them.
apiVersion: v1
kind: Service
metadata:
  name: streamsketch
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # a pod that is not ready is the one whose metrics matter
  ports:
    - {name: metrics, port: 9108, targetPort: metrics}
