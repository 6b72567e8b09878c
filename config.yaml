# The settings of the worker and of its clients. Only model.path is required, and the other keys show their defaults.
# A relative path starts from this file's folder. Any key can also be set in the environment, with two underscores
# for each dot: kafka.group_id is STREAMSKETCH_KAFKA__GROUP_ID. docs/configuration.md has more.

model:
  path: plan.mps              # The LP, as an MPS or LP file. It may be gzipped.
  parameters: null            # A parameter file in YAML or JSON. Requests then hold parameters in place of costs.
  sense: null                 # Set min or max to override the direction given in the model file.
  relax_integrality: false    # If true, integer columns are treated as continuous. Otherwise they are refused.

outputs:                      # The variables and duals that an answer holds, in the model's order. Null means all.
  columns: null               # Column names, in which * stands for any text, such as ["unit*", spill].
  rows: null                  # Row names in the same form, for the duals.

# A cost is one request's objective vector. The sketch records the directions in which the optimum has moved, and a cost
# is hard if it needs a new one. The certificate bounds the chance of that. docs/method.md explains these terms.
solver:
  delta: 0.05                 # The certificate's bounds hold with confidence 1 - delta.
  max_rank: null              # The most directions that the sketch may have. With null, only the memory limits it.
  memory_budget_mb: 512       # The MiB that the solver may use for everything it learns.
  time_limit: 60              # The seconds that one request may take before its status is "failed".
  rho: null                   # The share of unusual costs that the sketch may ignore (docs/prior.md). Null means none.
  prior_delta: 0.05           # With rho: at most that share is ignored, with confidence 1 - prior_delta.
  pilot_size: null            # With rho: how many costs are used to learn what is usual. Null chooses enough.
  drift_detection: true       # Start a new certificate when more costs are hard than the present one allows.
  forgetting: true            # Replace the sketch when it no longer fits the recent costs.
  containment_budget: 0.15    # The work allowed for the sketch, as a share of the solving. Null sets no limit.
  learning: true              # If false, there is no sketch: no request is hard, and the certificate's bounds are 1.
  on_hard: widen              # Who answers a hard request: widen is the fast simplex, and full is HiGHS.
  tolerance: 0                # How far each row and bound may be violated. For rounded data use 1e-7, as HiGHS does.
  threads: 1                  # How many threads share a large batch. Give the worker as many cores.

kafka:
  bootstrap_servers: 127.0.0.1:9092  # Each is host:port. Give several as a list or with commas.
  group_id: streamsketch      # Workers with the same consumer group share the requests.
  costs_topic: costs          # The topic of the requests.
  solutions_topic: solutions  # The topic of the answers.
  dead_letter_topic: costs-dead-letters  # The topic of the messages that cannot be answered.
  sketch_topic: null          # A compacted topic in which workers share what they learn. It is created if missing.
  sketch_warm_up_seconds: 5   # How long a new worker may learn from that topic before it joins the group.
  create_topics: false        # If true, the other three topics are created too, with the broker's defaults.
  timeout_seconds: 30         # Reconnect after the broker has been silent for this long.
  startup_seconds: 10         # A starting worker exits once a topic is missing or access is refused for this long.
  commit_interval_seconds: null  # The least time between commits, up to 10. Null means 0, or 0.25 on Event Hubs.
  tls:
    enabled: null             # With null, TLS is on if ca_file or cert_file is set.
    ca_file: null             # Without this, the system's CAs are used.
    cert_file: null           # Set this and key_file for mutual TLS.
    key_file: null
    key_password: null        # Prefer to set this from the environment, or use the next key.
    key_password_file: null
    check_hostname: true
    strict: null              # False accepts certificates without key identifiers. Null is strict from Python 3.13.
  sasl:
    mechanism: null           # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER.
    username: null
    password: null            # Prefer to set this from the environment, or use the next key.
    password_file: null       # This file is read again at each reconnection.
    token_file: null          # For OAUTHBEARER: a file in which another program keeps a valid token.
    token_url: null           # Or an OAuth endpoint for the client credentials grant, with the next four keys.
    client_id: null
    client_secret: null       # Prefer to set this from the environment, or use the next key.
    client_secret_file: null
    scope: null
    extensions: []            # These are sent with the token. Write each as name=value.
  consumer: {}                # Options for kafka-python's consumer, such as {session_timeout_ms: 30000}.
  producer: {}                # Options for its producer, such as {compression_type: zstd}.

worker:
  batch_size: 500             # The most messages in one batch. For a large model the worker takes fewer.
  batch_seconds: 2            # After this long, the worker ends a slow batch and commits what it has answered.
  max_message_bytes: null     # The largest message. Null means 1 MiB plus 256 bytes for each column or parameter.
  max_rows: 1000              # The most requests in one message.
  require_fingerprint: false  # If true, a request that does not say which model it is for becomes a dead letter.
  duals: false                # If true, every answer has the duals, even if its request did not ask for them.
  # The request headers that are copied to the answer. These are shell patterns, and match in any letter case.
  forward_headers: ["*correlation*", "*trace*", "*request?id", "*requestid", baggage, b3, "x-b3-*", "x-datadog-*"]
  threads: 1                  # The threads of the linear algebra library, BLAS. To solve in parallel, see solver.threads.
  stall_seconds: null         # /healthz fails after the worker has been stuck for this long. Null means the
                              # consumer's poll interval (300 s by default), but at least 120 s.
  shutdown_seconds: 25        # After SIGTERM, the process ends within this time.

checkpoint:                   # A checkpoint saves what the solver has learned, so that it survives a restart.
  directory: state            # Each worker needs its own folder. With null, nothing is kept on disk.
  interval_seconds: 30        # How often a worker saves, if it has something new.
  on_other_model: exit        # What to do if the folder holds another model's checkpoint: exit, or subfolder,
                              # which goes on in DIRECTORY/FINGERPRINT.

metrics:                      # The address that serves /metrics, /healthz and /readyz.
  host: 127.0.0.1
  port: 9108                  # With 0, the worker picks a free port and logs it.

logging:
  level: info                 # One of debug, info, warning and error.
  format: text                # Either text or json.
