# A deployment is one pair of namespace and job; the namespace may be absent. The job's name must contain
# "streamsketch". Counts add up over replicas, but each replica has its own certificate, so the worst one stands for all.
# One group, so that the alerts see the records of the same evaluation.
groups:
  - name: streamsketch
    rules:
      - record: job_route:streamsketch_solves:rate5m
        expr: sum by (namespace, job, route) (rate(streamsketch_solves_total[5m]))

      - record: job:streamsketch_solves:rate5m
        expr: sum by (namespace, job) (job_route:streamsketch_solves:rate5m)

      # The lag is in messages, and a rows message is many solves. Requests without a timestamp have no latency.
      - record: job:streamsketch_replies:rate5m
        expr: |
          sum by (namespace, job) (rate(streamsketch_latency_seconds_count[5m])) > 0
          or job:streamsketch_solves:rate5m

      # A worker that has lost its partitions still shows its last lag, which another worker now reports too.
      - record: job:streamsketch_consumer_lag:sum
        expr: sum by (namespace, job) (streamsketch_consumer_lag * (streamsketch_assigned_partitions > bool 0))

      # increase() misses what a process counted before its first scrape, so a young one gives its whole count.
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

      # The replicas whose hard rate and bounds mean something: at work, and past the first 5,000 costs, of which many
      # are rightly hard. The process's count keeps a replica in when drift starts its certificate again and again.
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

      # Some streams always have infeasible requests, so their recent share is compared with that of the last day.
      # It fires at 1.5 times that share plus 5 percentage points, and only for 10 or more answers in 15 minutes.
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

      # More than a minute's work, and rising. The wait outlasts the window, so one burst that drains stays quiet.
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

      # Longer than any one cost may take.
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

      # The wait outlasts the window, so a broker's restart or one rebalance stays quiet.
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

      # Not the checkpoint's age: an idle worker writes none, and neither does one without a folder.
      - alert: StreamsketchCheckpointStale
        expr: streamsketch_unsaved_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has saved nothing for {{ $value | humanizeDuration }}."
          runbook: docs/runbook.md#streamsketchcheckpointstale

      # Longer than any one cost may take, and soon enough to fire before the liveness probe ends the process.
      - alert: StreamsketchWorkerStalled
        expr: |
          timestamp(streamsketch_last_progress_timestamp_seconds) - streamsketch_last_progress_timestamp_seconds > 180
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The loop of {{ $labels.instance }} has stood still for {{ $value | humanizeDuration }}.
          runbook: docs/runbook.md#streamsketchworkerstalled

      # A worker that cannot be scraped has no streamsketch_ready, and counts as not ready.
      - alert: StreamsketchWorkerNotReady
        expr: up{job=~".*streamsketch.*"} * 0 unless on (namespace, job, instance) streamsketch_ready == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has been down or not ready for 15 minutes."
          runbook: docs/runbook.md#streamsketchworkernotready

      # Looks back a day, so that it also fires when every pod has gone from service discovery.
      - alert: StreamsketchNoWorkerReady
        expr: |
          group by (namespace, job) (last_over_time(up{job=~".*streamsketch.*"}[1d]))
          unless on (namespace, job) streamsketch_ready == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready, so no cost is being answered.
          runbook: docs/runbook.md#streamsketchnoworkerready
