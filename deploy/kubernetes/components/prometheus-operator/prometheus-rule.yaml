# Generated. After a change to deploy/prometheus/rules.yaml, run:
# deploy/prometheus/wrap-rules > deploy/kubernetes/components/prometheus-operator/prometheus-rule.yaml
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: streamsketch
  labels: {app.kubernetes.io/name: streamsketch}
spec:
  groups:
    - name: streamsketch
      rules:
        - record: job_route:streamsketch_solves:rate5m
          expr: sum by (namespace, job, route) (rate(streamsketch_solves_total[5m]))
        - record: job:streamsketch_solves:rate5m
          expr: sum by (namespace, job) (job_route:streamsketch_solves:rate5m)
        - record: job:streamsketch_replies:rate5m
          expr: |
            sum by (namespace, job) (rate(streamsketch_latency_seconds_count[5m])) > 0
            or job:streamsketch_solves:rate5m
        - record: job:streamsketch_consumer_lag:sum
          expr: sum by (namespace, job) (streamsketch_consumer_lag * (streamsketch_assigned_partitions > bool 0))
        - record: job:streamsketch_failed_solves:increase15m
          expr: |
            sum by (namespace, job) (
              (streamsketch_answers_total{status="failed"} > 0
                and on (namespace, job, instance) time() - process_start_time_seconds < 900)
              or increase(streamsketch_answers_total{status="failed"}[15m])
            )
        - record: job:streamsketch_infeasible_answers:increase15m
          expr: sum by (namespace, job) (increase(streamsketch_answers_total{status="infeasible"}[15m]))
        - record: job_reason:streamsketch_dead_letters:increase15m
          expr: |
            sum by (namespace, job, reason) (
              (streamsketch_dead_letters_total > 0
                and on (namespace, job, instance) time() - process_start_time_seconds < 900)
              or increase(streamsketch_dead_letters_total[15m])
            )
        - record: job:streamsketch_skipped_messages:increase1h
          expr: |
            sum by (namespace, job) (
              (streamsketch_skipped_messages_total > 0
                and on (namespace, job, instance) time() - process_start_time_seconds < 3600)
              or increase(streamsketch_skipped_messages_total[1h])
            )
        - record: job:streamsketch_drift_alarms:increase15m
          expr: |
            sum by (namespace, job) (
              (streamsketch_drift_alarms_total > 0
                and on (namespace, job, instance) time() - process_start_time_seconds < 900)
              or increase(streamsketch_drift_alarms_total[15m])
            )
        - record: instance:streamsketch_warm_solves:rate15m
          expr: |
            sum by (namespace, job, instance) (rate(streamsketch_solves_total[15m])) > 0
            and on (namespace, job, instance) (
              streamsketch_certificate_samples >= 5000
              or sum by (namespace, job, instance) (streamsketch_solves_total) >= 5000
            )
        - alert: StreamsketchHighHardRate
          expr: |
            max by (namespace, job) (
              streamsketch_hard_instance_ratio and on (namespace, job, instance) instance:streamsketch_warm_solves:rate15m
            ) > 0.05
          for: 30m
          labels: {severity: warning}
          annotations:
            summary: "{{ $value | humanizePercentage }} of a warm replica's recent costs are hard."
            runbook: docs/runbook.md#streamsketchhighhardrate
        - alert: StreamsketchCertificateWithdrawn
          expr: job:streamsketch_drift_alarms:increase15m > 0
          labels: {severity: info}
          annotations:
            summary: The costs have drifted, and a replica has withdrawn its certificate.
            runbook: docs/runbook.md#streamsketchcertificatewithdrawn
        - alert: StreamsketchCertificateWeak
          expr: |
            max by (namespace, job) (
              streamsketch_certificate_failure_bound{method="anytime"}
              and on (namespace, job, instance) streamsketch_certificate_samples >= 5000
              and on (namespace, job, instance) instance:streamsketch_warm_solves:rate15m
            ) > 0.15
          for: 1h
          labels: {severity: info}
          annotations:
            summary: A warm replica's anytime bound is still {{ $value | humanizePercentage }}.
            runbook: docs/runbook.md#streamsketchcertificateweak
        - alert: StreamsketchSketchAtCap
          expr: max by (namespace, job, part) (streamsketch_cap_reached) == 1
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: The {{ $labels.part }} has reached its cap.
            runbook: docs/runbook.md#streamsketchsketchatcap
        - alert: StreamsketchSolvesFailing
          expr: job:streamsketch_failed_solves:increase15m > 0
          labels: {severity: warning}
          annotations:
            summary: Costs were answered with the status "failed" in the last 15 minutes.
            runbook: docs/runbook.md#streamsketchsolvesfailing
        - alert: StreamsketchInfeasibleRising
          expr: |
            (job:streamsketch_infeasible_answers:increase15m >= 10)
              / sum by (namespace, job) (increase(streamsketch_answers_total[15m]))
            > 0.05 + 1.5 * sum by (namespace, job) (increase(streamsketch_answers_total{status="infeasible"}[1d]))
              / sum by (namespace, job) (increase(streamsketch_answers_total[1d]))
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: "{{ $value | humanizePercentage }} of the recent answers are infeasible, far more than in the last day."
            runbook: docs/runbook.md#streamsketchinfeasiblerising
        - alert: StreamsketchDeadLetters
          expr: job_reason:streamsketch_dead_letters:increase15m > 0
          labels: {severity: warning}
          annotations:
            summary: Messages went to the dead-letter topic as {{ $labels.reason }} in the last 15 minutes.
            runbook: docs/runbook.md#streamsketchdeadletters
        - alert: StreamsketchLagGrowing
          expr: |
            job:streamsketch_consumer_lag:sum > 60 * job:streamsketch_replies:rate5m
            and deriv(job:streamsketch_consumer_lag:sum[10m]) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: "{{ $value | humanize }} messages are waiting, and the number keeps rising."
            runbook: docs/runbook.md#streamsketchlaggrowing
        - alert: StreamsketchMessagesSkipped
          expr: job:streamsketch_skipped_messages:increase1h > 0
          labels: {severity: critical}
          annotations:
            summary: Retention removed messages before they were read, in the last hour.
            runbook: docs/runbook.md#streamsketchmessagesskipped
        - alert: StreamsketchNothingCommitted
          expr: streamsketch_stalled_seconds > 180
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: "{{ $labels.instance }} has had work, and committed nothing, for {{ $value | humanizeDuration }}."
            runbook: docs/runbook.md#streamsketchnothingcommitted
        - alert: StreamsketchPartitionsOffline
          expr: max by (namespace, job) (streamsketch_leaderless_partitions) > 0
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: Partitions of the workers' topics have had no leader for 5 minutes.
            runbook: docs/runbook.md#streamsketchpartitionsoffline
        - alert: StreamsketchKafkaErrors
          expr: sum by (namespace, job, operation) (rate(streamsketch_kafka_errors_total[5m])) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: The Kafka operation {{ $labels.operation }} has kept failing for 15 minutes.
            runbook: docs/runbook.md#streamsketchkafkaerrors
        - alert: StreamsketchModelFileChanged
          expr: max by (namespace, job) (streamsketch_model_file_changed) == 1
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: A worker still solves the model that it read, although its file has changed.
            runbook: docs/runbook.md#streamsketchmodelfilechanged
        - alert: StreamsketchCheckpointStale
          expr: streamsketch_unsaved_seconds > 600
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "{{ $labels.instance }} has saved nothing for {{ $value | humanizeDuration }}."
            runbook: docs/runbook.md#streamsketchcheckpointstale
        - alert: StreamsketchWorkerStalled
          expr: |
            timestamp(streamsketch_last_progress_timestamp_seconds) - streamsketch_last_progress_timestamp_seconds > 180
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: The loop of {{ $labels.instance }} has stood still for {{ $value | humanizeDuration }}.
            runbook: docs/runbook.md#streamsketchworkerstalled
        - alert: StreamsketchWorkerNotReady
          expr: up{job=~".*streamsketch.*"} * 0 unless on (namespace, job, instance) streamsketch_ready == 1
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: "{{ $labels.instance }} has been down or not ready for 15 minutes."
            runbook: docs/runbook.md#streamsketchworkernotready
        - alert: StreamsketchNoWorkerReady
          expr: |
            group by (namespace, job) (last_over_time(up{job=~".*streamsketch.*"}[1d]))
            unless on (namespace, job) streamsketch_ready == 1
          for: 10m
          labels: {severity: critical}
          annotations:
            summary: No worker is ready, so no cost is being answered.
            runbook: docs/runbook.md#streamsketchnoworkerready
