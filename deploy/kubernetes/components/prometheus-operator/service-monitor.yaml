apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: streamsketch
  labels: {app.kubernetes.io/name: streamsketch}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: streamsketch}
  endpoints:
    - {port: metrics, path: /metrics, interval: 15s}
