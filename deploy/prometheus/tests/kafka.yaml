rule_files: [../rules.yaml]

tests:
  - name: skipped messages fire even if they were counted before the first scrape, and are forgotten after an hour
    interval: 1m
    input_series:
      - {series: 'streamsketch_skipped_messages_total{job="streamsketch",instance="a"}', values: 7x90}
      - {series: 'process_start_time_seconds{job="streamsketch",instance="a"}', values: 0x200}
      - {series: 'streamsketch_skipped_messages_total{job="streamsketch",instance="old"}', values: 0x100 5x30}
    alert_rule_test:
      - alertname: StreamsketchMessagesSkipped
        eval_time: 2m
        exp_alerts: &skipped
          - exp_labels: {job: streamsketch, severity: critical}
            exp_annotations:
              summary: Retention removed messages before they were read, in the last hour.
              runbook: docs/runbook.md#streamsketchmessagesskipped
      - {alertname: StreamsketchMessagesSkipped, eval_time: 70m, exp_alerts: []}
      - {alertname: StreamsketchMessagesSkipped, eval_time: 105m, exp_alerts: *skipped}

  - name: a replica that commits nothing fires, but not one with slow costs
    interval: 1m
    input_series:
      - {series: 'streamsketch_stalled_seconds{job="streamsketch",instance="stuck"}', values: 0+60x10}
      - {series: 'streamsketch_stalled_seconds{job="streamsketch",instance="slow"}', values: 150x10}
    alert_rule_test:
      - {alertname: StreamsketchNothingCommitted, eval_time: 3m, exp_alerts: []}
      - alertname: StreamsketchNothingCommitted
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: streamsketch, instance: stuck, severity: critical}
            exp_annotations:
              summary: stuck has had work, and committed nothing, for 5m 0s.
              runbook: docs/runbook.md#streamsketchnothingcommitted

  - name: an election is nothing, but a partition that stays without a leader fires
    interval: 1m
    input_series:
      - {series: 'streamsketch_leaderless_partitions{job="streamsketch",instance="a"}', values: 0 2 2 0x6 1x10}
    alert_rule_test:
      - {alertname: StreamsketchPartitionsOffline, eval_time: 7m, exp_alerts: []}
      - alertname: StreamsketchPartitionsOffline
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: critical}
            exp_annotations:
              summary: Partitions of the workers' topics have had no leader for 5 minutes.
              runbook: docs/runbook.md#streamsketchpartitionsoffline

  - name: errors that last fire, and a burst does not
    interval: 1m
    input_series:
      - {series: 'streamsketch_kafka_errors_total{job="streamsketch",instance="a",operation="share"}', values: 0+10x20}
      - {series: 'streamsketch_kafka_errors_total{job="streamsketch",instance="a",operation="send"}', values: 0 9 30x18}
    alert_rule_test:
      - {alertname: StreamsketchKafkaErrors, eval_time: 10m, exp_alerts: []}
      - alertname: StreamsketchKafkaErrors
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job: streamsketch, operation: share, severity: warning}
            exp_annotations:
              summary: The Kafka operation share has kept failing for 15 minutes.
              runbook: docs/runbook.md#streamsketchkafkaerrors

  - name: a changed model file leaves time for a rollout
    interval: 1m
    input_series:
      - {series: 'streamsketch_model_file_changed{job="streamsketch",instance="a"}', values: 0 1x20}
    alert_rule_test:
      - {alertname: StreamsketchModelFileChanged, eval_time: 10m, exp_alerts: []}
      - alertname: StreamsketchModelFileChanged
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: warning}
            exp_annotations:
              summary: A worker still solves the model that it read, although its file has changed.
              runbook: docs/runbook.md#streamsketchmodelfilechanged
