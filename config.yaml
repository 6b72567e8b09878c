# Settings of the worker and of its clients. Only model.path is required; the rest show their defaults.
# A relative path is taken from this file's folder.
# Any key can be set from the environment: kafka.group_id is STREAMSKETCH_KAFKA__GROUP_ID (two underscores).

model:
  path: plan.mps              # MPS or LP, also gzipped
  parameters: null            # a parameter file, YAML or JSON; requests then hold parameters instead of costs
  sense: null                 # min or max overrides the file's sense
  relax_integrality: false    # true solves the linear relaxation of a model with integer columns

outputs:                      # what x and the duals of an answer hold, in the model's order; null is everything
  columns: null               # names in which * stands for any text, for example ["unit*", spill]
  rows: null                  # likewise, for the duals

solver:
  delta: 0.05                 # the certificate's bounds hold at confidence 1 - delta
  max_rank: null              # the most directions in the sketch; null leaves the cap to the memory budget
  memory_budget_mb: 512       # MiB for the sketch and the reduced LP together
  time_limit: 60              # seconds for one cost, after which its status is "failed"
  rho: null                   # the share of costs that the calibrated prior may rule out; null turns it off
  prior_delta: 0.05           # the prior covers 1 - rho of the costs at confidence 1 - prior_delta
  pilot_size: null            # costs spent on the prior; null picks enough for rho and prior_delta
  drift_detection: true       # withdraw the certificate when the stream contradicts it
  forgetting: true            # start a new generation of the sketch when the old one no longer fits
  containment_budget: 0.15    # the share of the solving that the sketch may take; null searches every face to its end
  learning: true              # false gives answers only: no sketch, nothing is hard, both bounds read 1
  on_hard: widen              # who answers a hard cost: widen (the reduced LP) or full (HiGHS)
  tolerance: 0                # each row and bound may be missed by this much; 1e-7 suits rounded data, as in HiGHS
  threads: 1                  # threads that share each large batch; give the worker as many cores

kafka:
  bootstrap_servers: 127.0.0.1:9092   # host:port; several as a list or with commas
  group_id: streamsketch
  costs_topic: costs
  solutions_topic: solutions
  dead_letter_topic: costs-dead-letters
  sketch_topic: null          # a compacted topic through which replicas share what they learn; created if missing
  sketch_warm_up_seconds: 5   # the longest that a starting worker learns from it before it joins the group
  create_topics: false        # true also creates the other three topics, with the broker's defaults
  timeout_seconds: 30         # reconnect after the broker has been silent for this long
  startup_seconds: 10         # at start, exit once a topic has been missing or access refused for this long
  commit_interval_seconds: null   # the least time between two commits, up to 10; null: 0.25 on Event Hubs, else 0
  tls:
    enabled: null             # null: on if ca_file or cert_file is set; true without ca_file uses the system's CAs
    ca_file: null
    cert_file: null           # with key_file, for mutual TLS
    key_file: null
    key_password: null        # better set from the environment, or use the next key
    key_password_file: null
    check_hostname: true
    strict: null              # false accepts certificates without key identifiers; null: strict from Python 3.13
  sasl:
    mechanism: null           # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER
    username: null
    password: null            # better set from the environment, or use the next key
    password_file: null       # read again at each reconnection
    token_file: null          # OAUTHBEARER: a file that another program keeps fresh, or else the next five keys
    token_url: null           # an OAuth token endpoint, for the client credentials grant
    client_id: null
    client_secret: null       # better set from the environment, or use the next key
    client_secret_file: null
    scope: null
    extensions: []            # sent with the token, each as name=value
  consumer: {}                # handed on to kafka-python, for example {session_timeout_ms: 30000}
  producer: {}                # likewise, for example {compression_type: zstd}

worker:
  batch_size: 500             # the most messages between two commits; fewer for a large model
  batch_seconds: 2            # a batch of slow costs is cut short after this long
  max_message_bytes: null     # null: 1 MiB plus 256 bytes a column or parameter
  max_rows: 1000              # the most costs in one rows message
  require_fingerprint: false  # true makes a dead letter of each request that does not say which model it is for
  duals: false                # true puts the duals in every answer, not only where a request asks
  # Request headers that are passed on to the answer: shell patterns, in any letter case.
  forward_headers: ["*correlation*", "*trace*", "*request?id", "*requestid", baggage, b3, "x-b3-*", "x-datadog-*"]
  threads: 1                  # for BLAS
  stall_seconds: null         # /healthz fails once the worker has been stuck this long; null: max(poll interval, 120)
  shutdown_seconds: 25        # the process ends at the latest this long after SIGTERM

checkpoint:
  directory: state            # one folder a worker; null keeps nothing on disk
  interval_seconds: 30
  on_other_model: exit        # if the folder holds another model's checkpoint; subfolder goes on in DIRECTORY/FINGERPRINT

metrics:                      # serves /metrics, /healthz and /readyz
  host: 127.0.0.1
  port: 9108                  # 0 picks a free port and logs it

logging:
  level: info                 # debug, info, warning or error
  format: text                # or json
