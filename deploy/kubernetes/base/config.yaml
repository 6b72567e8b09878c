# The repository's config.yaml explains every key.
# The brokers, the group and the costs topic are set in kustomization.yaml.
model:
  path: /etc/streamsketch/model/model   # MPS or LP, also gzipped: the content tells which

solver:
  memory_budget_mb: 512                 # raise the container's memory with it

kafka:
  solutions_topic: solutions
  dead_letter_topic: costs-dead-letters
  sketch_topic: streamsketch-sketch
  # Each key of the Secret streamsketch-kafka is a file in /etc/streamsketch/kafka:
  # tls:
  #   ca_file: /etc/streamsketch/kafka/ca.pem
  # sasl:
  #   mechanism: SCRAM-SHA-512
  #   username: streamsketch
  #   password_file: /etc/streamsketch/kafka/password

worker:
  threads: 1                            # at most the container's CPU limit
  shutdown_seconds: 25                  # below terminationGracePeriodSeconds

checkpoint:
  directory: null                       # a new pod learns the sketch from the sketch topic

metrics:
  host: 0.0.0.0
  port: 9108

logging:
  format: json
