# A whole stack on one machine, for trying things out: nothing is replicated, and nothing asks for a password.
# MODEL=/path/to/plan.mps [PARAMETERS=/path/to/plan.yaml] docker compose --file deploy/compose/compose.yaml up --build
name: streamsketch

services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  worker:
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    environment:
      STREAMSKETCH_MODEL__PATH: /etc/streamsketch/model
      STREAMSKETCH_MODEL__PARAMETERS: ${PARAMETERS:+/etc/streamsketch/parameters}  # empty stands for none
      STREAMSKETCH_KAFKA__BOOTSTRAP_SERVERS: kafka:19092
      STREAMSKETCH_KAFKA__CREATE_TOPICS: "true"
      STREAMSKETCH_CHECKPOINT__DIRECTORY: /var/lib/streamsketch/state
      STREAMSKETCH_CHECKPOINT__ON_OTHER_MODEL: subfolder  # the volume outlives the model
      STREAMSKETCH_METRICS__HOST: 0.0.0.0
    volumes:
      - type: bind
        source: ${MODEL:-../kubernetes/base/example.lp}
        target: /etc/streamsketch/model
        read_only: true
      - type: bind
        source: ${PARAMETERS:-/dev/null}
        target: /etc/streamsketch/parameters
        read_only: true
      - {type: volume, source: state, target: /var/lib/streamsketch}
    tmpfs: [/tmp]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    restart: unless-stopped
    depends_on:
      kafka: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9108/readyz')"]
      interval: 10s
      start_period: 2m

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/rules.yaml:/etc/prometheus/rules.yaml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/streamsketch.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana-datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/streamsketch.yaml:ro
      - ../grafana/streamsketch.json:/etc/grafana/dashboards/streamsketch.json:ro
    depends_on: [prometheus]

volumes:
  kafka:
  prometheus:
  state:
