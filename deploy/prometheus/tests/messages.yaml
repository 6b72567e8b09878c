rule_files: [../rules.yaml]

tests:
  - name: one failed solve fires for a while, and unbounded costs never do
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="streamsketch",instance="a"}', values: 0x60}
      - {series: 'streamsketch_answers_total{job="streamsketch",instance="a",status="failed"}', values: 0x20 1x39}
      - {series: 'streamsketch_answers_total{job="streamsketch",instance="a",status="unbounded"}', values: 0+5x60}
    alert_rule_test:
      - {alertname: StreamsketchSolvesFailing, eval_time: 10m, exp_alerts: []}
      - alertname: StreamsketchSolvesFailing
        eval_time: 23m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: warning}
            exp_annotations:
              summary: Costs were answered with the status "failed" in the last 15 minutes.
              runbook: docs/runbook.md#streamsketchsolvesfailing
      - {alertname: StreamsketchSolvesFailing, eval_time: 40m, exp_alerts: []}

  - name: what a new pod counted before its first scrape is seen, but an old pod's old count is not
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="streamsketch",instance="new"}', values: _x20 1190x40}
      - {series: 'streamsketch_dead_letters_total{job="streamsketch",instance="new",reason="empty"}', values: _x20 2x40}
      - {series: 'streamsketch_answers_total{job="streamsketch",instance="new",status="failed"}', values: _x20 3x40}
      - {series: 'streamsketch_drift_alarms_total{job="streamsketch",instance="new"}', values: _x20 1x40}
      - {series: 'process_start_time_seconds{job="streamsketch",instance="old"}', values: -9000x60}
      - {series: 'streamsketch_dead_letters_total{job="streamsketch",instance="old",reason="malformed"}', values: 7x60}
    promql_expr_test:
      - expr: job:streamsketch_failed_solves:increase15m + job:streamsketch_drift_alarms:increase15m
        eval_time: 22m
        exp_samples: [{labels: '{job="streamsketch"}', value: 4}]
    alert_rule_test:
      - {alertname: StreamsketchDeadLetters, eval_time: 10m, exp_alerts: []}
      - alertname: StreamsketchDeadLetters
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: streamsketch, reason: empty, severity: warning}
            exp_annotations:
              summary: Messages went to the dead-letter topic as empty in the last 15 minutes.
              runbook: docs/runbook.md#streamsketchdeadletters
      - {alertname: StreamsketchDeadLetters, eval_time: 40m, exp_alerts: []}

  - name: a steady flow of dead letters keeps firing
    interval: 1m
    input_series:
      - {series: 'streamsketch_dead_letters_total{job="streamsketch",instance="a",reason="too_large"}', values: 0+1x60}
      - {series: 'streamsketch_dead_letters_total{job="streamsketch",instance="b",reason="too_large"}', values: 0+2x60}
    alert_rule_test:
      - alertname: StreamsketchDeadLetters
        eval_time: 60m
        exp_alerts:
          - exp_labels: {job: streamsketch, reason: too_large, severity: warning}
            exp_annotations:
              summary: Messages went to the dead-letter topic as too_large in the last 15 minutes.
              runbook: docs/runbook.md#streamsketchdeadletters

  - name: lag adds up over the replicas that have partitions
    interval: 1m
    input_series:
      - {series: 'streamsketch_solves_total{job="streamsketch",instance="a",route="reduced"}', values: 0+600x40}
      - {series: 'streamsketch_consumer_lag{job="streamsketch",instance="a"}', values: 0+100x40}
      - {series: 'streamsketch_assigned_partitions{job="streamsketch",instance="a"}', values: 2x40}
      - {series: 'streamsketch_consumer_lag{job="streamsketch",instance="b"}', values: 0+50x40}
      - {series: 'streamsketch_assigned_partitions{job="streamsketch",instance="b"}', values: 1x40}
      - {series: 'streamsketch_consumer_lag{job="streamsketch",instance="cut-off"}', values: 9000x40}
      - {series: 'streamsketch_assigned_partitions{job="streamsketch",instance="cut-off"}', values: 0x40}
    alert_rule_test:
      - alertname: StreamsketchLagGrowing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: warning}
            exp_annotations:
              summary: 4.5k messages are waiting, and the number keeps rising.
              runbook: docs/runbook.md#streamsketchlaggrowing

  - name: a minute's work is counted in messages, even if each has 100 rows
    interval: 1m
    input_series:
      - {series: 'streamsketch_solves_total{job="streamsketch",instance="a",route="reduced"}', values: 0+60000x40}
      - {series: 'streamsketch_latency_seconds_count{job="streamsketch",instance="a"}', values: 0+600x40}
      - {series: 'streamsketch_consumer_lag{job="streamsketch",instance="a"}', values: 0+100x40}
      - {series: 'streamsketch_assigned_partitions{job="streamsketch",instance="a"}', values: 1x40}
    alert_rule_test:
      - alertname: StreamsketchLagGrowing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: warning}
            exp_annotations:
              summary: 3k messages are waiting, and the number keeps rising.
              runbook: docs/runbook.md#streamsketchlaggrowing

  - name: neither a backlog that drains nor a rise of a few seconds' work is growing lag
    interval: 1m
    input_series:
      - {series: 'streamsketch_solves_total{job="streamsketch-backlog",instance="a"}', values: 0+600x60}
      - {series: 'streamsketch_consumer_lag{job="streamsketch-backlog",instance="a"}', values: 0x10 900000-600x49}
      - {series: 'streamsketch_assigned_partitions{job="streamsketch-backlog",instance="a"}', values: 1x60}
      - {series: 'streamsketch_solves_total{job="streamsketch-fast",instance="a"}', values: 0+600000x60}
      - {series: 'streamsketch_consumer_lag{job="streamsketch-fast",instance="a"}', values: 0+500x60}
      - {series: 'streamsketch_assigned_partitions{job="streamsketch-fast",instance="a"}', values: 1x60}
    alert_rule_test:
      - {alertname: StreamsketchLagGrowing, eval_time: 20m, exp_alerts: []}
      - {alertname: StreamsketchLagGrowing, eval_time: 60m, exp_alerts: []}

  - name: a rise in infeasible answers fires, over all replicas and also from a usual share
    interval: 1m
    input_series:
      - {series: 'streamsketch_answers_total{job="streamsketch",instance="a",status="optimal"}', values: 0+100x700}
      - {series: 'streamsketch_answers_total{job="streamsketch",instance="a",status="infeasible"}', values: 0x700}
      - {series: 'streamsketch_answers_total{job="streamsketch",instance="b",status="optimal"}', values: 0+80x700}
      - {series: 'streamsketch_answers_total{job="streamsketch",instance="b",status="infeasible"}', values: 0x600 20+20x39 800x59}
      - {series: 'streamsketch_answers_total{job="streamsketch-usual",instance="a",status="optimal"}', values: 0+80x600 48040+40x39 49680+80x59}
      - {series: 'streamsketch_answers_total{job="streamsketch-usual",instance="a",status="infeasible"}', values: 0+20x600 12060+60x39 14420+20x59}
    alert_rule_test:
      - {alertname: StreamsketchInfeasibleRising, eval_time: 600m, exp_alerts: []}
      - alertname: StreamsketchInfeasibleRising
        eval_time: 630m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: warning}
            exp_annotations:
              summary: 10% of the recent answers are infeasible, far more than in the last day.
              runbook: docs/runbook.md#streamsketchinfeasiblerising
          - exp_labels: {job: streamsketch-usual, severity: warning}
            exp_annotations:
              summary: 60% of the recent answers are infeasible, far more than in the last day.
              runbook: docs/runbook.md#streamsketchinfeasiblerising
      - {alertname: StreamsketchInfeasibleRising, eval_time: 670m, exp_alerts: []}

  - name: neither a steady share of infeasible answers nor a handful on a quiet stream is a rise
    interval: 1m
    input_series:
      - {series: 'streamsketch_answers_total{job="streamsketch-steady",instance="a",status="optimal"}', values: 0+60x120}
      - {series: 'streamsketch_answers_total{job="streamsketch-steady",instance="a",status="infeasible"}', values: 0+40x120}
      - {series: 'streamsketch_answers_total{job="streamsketch-quiet",instance="a",status="optimal"}', values: 0+1x120}
      - {series: 'streamsketch_answers_total{job="streamsketch-quiet",instance="a",status="infeasible"}', values: 0x100 5x19}
    alert_rule_test:
      - {alertname: StreamsketchInfeasibleRising, eval_time: 20m, exp_alerts: []}
      - {alertname: StreamsketchInfeasibleRising, eval_time: 113m, exp_alerts: []}
