apiVersion: 1
providers:
  - name: streamsketch
    type: file
    options: {path: /etc/grafana/dashboards}
