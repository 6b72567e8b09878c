# promtool test rules deploy/prometheus/tests/*.yaml
rule_files: [../rules.yaml]

tests:
  - name: one warm replica with many hard costs is not averaged away, nor blamed on another deployment
    interval: 1m
    input_series:
      - {series: 'streamsketch_solves_total{namespace="x",job="streamsketch",instance="a"}', values: 0+10x60}
      - {series: 'streamsketch_certificate_samples{namespace="x",job="streamsketch",instance="a"}', values: 9000x60}
      - {series: 'streamsketch_hard_instance_ratio{namespace="x",job="streamsketch",instance="a"}', values: 0.08x60}
      - {series: 'streamsketch_solves_total{namespace="x",job="streamsketch",instance="b"}', values: 9000+900x60}
      - {series: 'streamsketch_hard_instance_ratio{namespace="x",job="streamsketch",instance="b"}', values: 0x60}
      - {series: 'streamsketch_solves_total{namespace="y",job="streamsketch",instance="a"}', values: 9000+900x60}
      - {series: 'streamsketch_hard_instance_ratio{namespace="y",job="streamsketch",instance="a"}', values: 0x60}
    alert_rule_test:
      - {alertname: StreamsketchHighHardRate, eval_time: 25m, exp_alerts: []}
      - alertname: StreamsketchHighHardRate
        eval_time: 35m
        exp_alerts:
          - exp_labels: {namespace: x, job: streamsketch, severity: warning}
            exp_annotations:
              summary: 8% of a warm replica's recent costs are hard.
              runbook: docs/runbook.md#streamsketchhighhardrate

  - name: drift that keeps the certificate young does not hide a high hard rate, and weakens no settled certificate
    interval: 1m
    input_series:
      - {series: 'streamsketch_solves_total{job="streamsketch",instance="a"}', values: 9000+100x90}
      - {series: 'streamsketch_certificate_samples{job="streamsketch",instance="a"}', values: 300x90}
      - {series: 'streamsketch_hard_instance_ratio{job="streamsketch",instance="a"}', values: 0.2x90}
      - series: streamsketch_certificate_failure_bound{job="streamsketch",instance="a",method="anytime"}
        values: 0.4x90
    alert_rule_test:
      - {alertname: StreamsketchCertificateWeak, eval_time: 90m, exp_alerts: []}
      - alertname: StreamsketchHighHardRate
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: warning}
            exp_annotations:
              summary: 20% of a warm replica's recent costs are hard.
              runbook: docs/runbook.md#streamsketchhighhardrate

  - name: a replica that is warming up, and one that stands idle, raise nothing beside a warm one
    interval: 1m
    input_series:
      - {series: 'streamsketch_solves_total{job="streamsketch",instance="warm"}', values: 9000+900x90}
      - {series: 'streamsketch_certificate_samples{job="streamsketch",instance="warm"}', values: 9000+900x90}
      - {series: 'streamsketch_hard_instance_ratio{job="streamsketch",instance="warm"}', values: 0.001x90}
      - {series: 'streamsketch_solves_total{job="streamsketch",instance="new"}', values: 0+10x90}
      - {series: 'streamsketch_certificate_samples{job="streamsketch",instance="new"}', values: 0+10x90}
      - {series: 'streamsketch_hard_instance_ratio{job="streamsketch",instance="new"}', values: 0.5x90}
      - series: streamsketch_certificate_failure_bound{job="streamsketch",instance="new",method="anytime"}
        values: 1x90
      - {series: 'streamsketch_solves_total{job="streamsketch",instance="idle"}', values: 9000x90}
      - {series: 'streamsketch_certificate_samples{job="streamsketch",instance="idle"}', values: 9000x90}
      - {series: 'streamsketch_hard_instance_ratio{job="streamsketch",instance="idle"}', values: 0.5x90}
      - series: streamsketch_certificate_failure_bound{job="streamsketch",instance="idle",method="anytime"}
        values: 1x90
    alert_rule_test:
      - {alertname: StreamsketchHighHardRate, eval_time: 90m, exp_alerts: []}
      - {alertname: StreamsketchCertificateWeak, eval_time: 90m, exp_alerts: []}

  - name: a settled certificate is weak by its anytime bound, whatever the paper bound says
    interval: 1m
    input_series:
      - {series: 'streamsketch_solves_total{job="streamsketch",instance="a"}', values: 0+10x90}
      - {series: 'streamsketch_certificate_samples{job="streamsketch",instance="a"}', values: 9000+10x90}
      - {series: 'streamsketch_certificate_failure_bound{job="streamsketch",instance="a",method="paper"}', values: 1x90}
      - series: streamsketch_certificate_failure_bound{job="streamsketch",instance="a",method="anytime"}
        values: 0.25x70 0.01x19
    alert_rule_test:
      - alertname: StreamsketchCertificateWeak
        eval_time: 65m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: info}
            exp_annotations:
              summary: A warm replica's anytime bound is still 25%.
              runbook: docs/runbook.md#streamsketchcertificateweak
      - {alertname: StreamsketchCertificateWeak, eval_time: 75m, exp_alerts: []}

  - name: drift that two replicas see is one alert, which ends by itself; a restart is no drift
    interval: 1m
    input_series:
      - {series: 'streamsketch_drift_alarms_total{job="streamsketch",instance="a"}', values: 0x9 1x30 0x20}
      - {series: 'streamsketch_drift_alarms_total{job="streamsketch",instance="b"}', values: 3x10 4x50}
    alert_rule_test:
      - {alertname: StreamsketchCertificateWithdrawn, eval_time: 9m, exp_alerts: []}
      - alertname: StreamsketchCertificateWithdrawn
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: streamsketch, severity: info}
            exp_annotations:
              summary: The costs have drifted, and a replica has withdrawn its certificate.
              runbook: docs/runbook.md#streamsketchcertificatewithdrawn
      - {alertname: StreamsketchCertificateWithdrawn, eval_time: 45m, exp_alerts: []}

  - name: a cap counts once for all replicas, and not if a new generation soon lifts it
    interval: 1m
    input_series:
      - {series: 'streamsketch_cap_reached{job="streamsketch",instance="a",part="sketch"}', values: 1x5 0x14 1x30}
      - {series: 'streamsketch_cap_reached{job="streamsketch",instance="b",part="sketch"}', values: 0x20 1x30}
      - {series: 'streamsketch_cap_reached{job="streamsketch",instance="a",part="working_set"}', values: 0x50}
    alert_rule_test:
      - {alertname: StreamsketchSketchAtCap, eval_time: 5m, exp_alerts: []}
      - alertname: StreamsketchSketchAtCap
        eval_time: 40m
        exp_alerts:
          - exp_labels: {job: streamsketch, part: sketch, severity: warning}
            exp_annotations:
              summary: The sketch has reached its cap.
              runbook: docs/runbook.md#streamsketchsketchatcap
