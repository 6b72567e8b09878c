rule_files: [../rules.yaml]

tests:
  - name: only the replica that cannot save has a stale checkpoint, not one that is idle or has no folder
    interval: 1m
    input_series:
      - {series: 'streamsketch_unsaved_seconds{job="streamsketch",instance="full"}', values: 0+60x30}
      - {series: 'streamsketch_unsaved_seconds{job="streamsketch",instance="busy"}', values: 29x30}
      - {series: 'streamsketch_unsaved_seconds{job="streamsketch",instance="idle"}', values: 0x30}
    alert_rule_test:
      - {alertname: StreamsketchCheckpointStale, eval_time: 10m, exp_alerts: []}
      - alertname: StreamsketchCheckpointStale
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: streamsketch, instance: full, severity: warning}
            exp_annotations:
              summary: full has saved nothing for 20m 0s.
              runbook: docs/runbook.md#streamsketchcheckpointstale

  - name: a loop that stands still is stalled, but not one slow cost, nor a pod that has gone
    interval: 1m
    input_series:
      - {series: 'streamsketch_last_progress_timestamp_seconds{job="streamsketch",instance="a"}', values: 0+60x5 300x9}
      - series: streamsketch_last_progress_timestamp_seconds{job="streamsketch",instance="slow"}
        values: 0+60x7 420 420 600+60x5
      - {series: 'streamsketch_last_progress_timestamp_seconds{job="streamsketch",instance="gone"}', values: 0+60x5}
    alert_rule_test:
      - {alertname: StreamsketchWorkerStalled, eval_time: 8m, exp_alerts: []}
      - alertname: StreamsketchWorkerStalled
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: streamsketch, instance: a, severity: critical}
            exp_annotations:
              summary: The loop of a has stood still for 5m 0s.
              runbook: docs/runbook.md#streamsketchworkerstalled

  - name: a crashing replica beside a ready one is a warning, and a slow start is nothing
    interval: 1m
    input_series:
      - {series: 'up{job="streamsketch",instance="slow"}', values: 0 1x29}
      - {series: 'streamsketch_ready{job="streamsketch",instance="slow"}', values: _ 0x6 1x22}
      - {series: 'up{job="streamsketch",instance="crashing"}', values: 0x5 1 0x23}
      - {series: 'streamsketch_ready{job="streamsketch",instance="crashing"}', values: _x6 0 stale}
      - {series: 'up{job="database",instance="other"}', values: 0x30}
    alert_rule_test:
      - {alertname: StreamsketchWorkerNotReady, eval_time: 7m, exp_alerts: []}
      - {alertname: StreamsketchNoWorkerReady, eval_time: 7m, exp_alerts: []}
      - {alertname: StreamsketchNoWorkerReady, eval_time: 20m, exp_alerts: []}
      - alertname: StreamsketchWorkerNotReady
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: streamsketch, instance: crashing, severity: warning}
            exp_annotations:
              summary: crashing has been down or not ready for 15 minutes.
              runbook: docs/runbook.md#streamsketchworkernotready

  - name: no worker is ready, whether Kafka is away or the pods have gone, and another deployment does not hide it
    interval: 1m
    input_series:
      - {series: 'up{namespace="no-kafka",job="streamsketch",instance="a"}', values: 1x30}
      - {series: 'streamsketch_ready{namespace="no-kafka",job="streamsketch",instance="a"}', values: 1x5 0x24}
      - {series: 'up{namespace="no-pods",job="streamsketch",instance="a"}', values: 1x5 stale}
      - {series: 'streamsketch_ready{namespace="no-pods",job="streamsketch",instance="a"}', values: 1x5 stale}
      - {series: 'up{namespace="well",job="streamsketch",instance="a"}', values: 1x30}
      - {series: 'streamsketch_ready{namespace="well",job="streamsketch",instance="a"}', values: 1x30}
    alert_rule_test:
      - alertname: StreamsketchNoWorkerReady
        eval_time: 20m
        exp_alerts:
          - exp_labels: {namespace: no-kafka, job: streamsketch, severity: critical}
            exp_annotations: &no_worker
              summary: No worker is ready, so no cost is being answered.
              runbook: docs/runbook.md#streamsketchnoworkerready
          - exp_labels: {namespace: no-pods, job: streamsketch, severity: critical}
            exp_annotations: *no_worker
