"""Turns the config into the keywords of kafka-python's clients."""

from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from streamsketch.config.sections import POLL_INTERVAL_MS, KafkaSection
from streamsketch.errors import ConfigError
from streamsketch.model.names import suggestion
from streamsketch.transport.kafka.security import Security

Options = dict[str, Any]
MIB = 1 << 20
PRODUCER_BATCH_BYTES = 900_000
"""Just under the most that a broker takes by default."""

_COMMON: Options = {
    "client_id": "streamsketch",
    "bootstrap_timeout_ms": 5000,
    "metadata_max_age_ms": 3000,  # nothing else tells a client of added partitions
    "reconnect_backoff_ms": 100,
    "reconnect_backoff_max_ms": 2000,
}
_CONSUMER: Options = {
    "enable_auto_commit": False,
    "auto_offset_reset": "earliest",
    "isolation_level": "read_committed",
    "allow_auto_create_topics": False,
    "session_timeout_ms": 10_000,
    "heartbeat_interval_ms": 1000,
    "max_poll_interval_ms": POLL_INTERVAL_MS,
    "max_partition_fetch_bytes": 4 * MIB,
    "fetch_max_bytes": 16 * MIB,
    "receive_message_max_bytes": 256 * MIB,
    "metrics_enabled": False,
}
_PRODUCER: Options = {
    "acks": -1,  # all in-sync replicas: a reply that only the leader has could be lost after its request is committed
    # Repeats are allowed, so idempotence would only add state for a broker to lose. One request at a time keeps order.
    "enable_idempotence": False,
    "max_in_flight_requests_per_connection": 1,
    "allow_auto_create_topics": False,
    "linger_ms": 50,  # never waited for: each batch ends with a flush
    "batch_size": PRODUCER_BATCH_BYTES,
    "max_request_size": 64 * MIB,  # the broker decides what is too large
    "max_block_ms": 5000,
    "metrics_enabled": False,
}
_FORBIDDEN = {
    "group_id": "set kafka.group_id instead",
    "transactional_id": "the worker does not use transactions",
    "kafka_client": "the worker sets it",
    **{
        f"{part}_{step}": "the worker needs the raw bytes"
        for part in ("key", "value")
        for step in ("serializer", "deserializer")
    },
}


def consumer_options(kafka: KafkaSection, security: Security | None = None) -> Options:
    options = (
        _connection(kafka, security) | _CONSUMER | _checked("consumer", kafka.consumer, KafkaConsumer.DEFAULT_CONFIG)
    )
    if options["enable_auto_commit"]:
        raise ConfigError("kafka.consumer.enable_auto_commit must stay false, or messages could be lost")
    if kafka.offset_reset not in ("earliest", "latest", "none"):
        raise ConfigError("kafka.consumer.auto_offset_reset must be earliest, latest or none")
    return options


def producer_options(kafka: KafkaSection, security: Security | None = None) -> Options:
    options = (
        _connection(kafka, security) | _PRODUCER | _checked("producer", kafka.producer, KafkaProducer.DEFAULT_CONFIG)
    )
    if options["acks"] not in (1, -1, "all"):
        raise ConfigError("kafka.producer.acks must be all or 1, or messages could be lost")
    return options | {"batch_size": min(options["batch_size"], options["max_request_size"])}


def admin_options(kafka: KafkaSection, security: Security | None = None) -> Options:
    """The admin client connects the way the others do. Whoever only sends may have set the producer's options alone."""
    producer = _checked("producer", kafka.producer, KafkaProducer.DEFAULT_CONFIG)
    consumer = _checked("consumer", kafka.consumer, KafkaConsumer.DEFAULT_CONFIG)
    options = _connection(kafka, security) | {"metrics_enabled": False} | producer | consumer
    shared = {name: value for name, value in options.items() if name in KafkaAdminClient.DEFAULT_CONFIG}
    return shared | {"request_timeout_ms": options["bootstrap_timeout_ms"]}


def _checked(client: str, options: Options, defaults: Options) -> Options:
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        key = f"kafka.{client}.{name}"
        if name not in defaults:
            raise ConfigError(f"unknown key {key}{suggestion(name, defaults)}")
        if name in _FORBIDDEN:
            raise ConfigError(f"{key} cannot be set: {_FORBIDDEN[name]}")
        if name != "acks":  # which may also be -1 or "all"
            _check_type(key, value, defaults[name])
        if name.endswith(("password", "username")):
            given[name] = str(value)
        elif name == "api_version" and isinstance(value, list):
            given[name] = tuple(value)
    return given


def _check_type(key: str, value: Any, default: Any) -> None:
    """kafka-python declares no types, so an option's default stands for its type."""
    if isinstance(default, bool) and not isinstance(value, bool):
        raise ConfigError(f"{key} must be true or false")
    if _is_number(default) and not (_is_number(value) and value >= 0):
        raise ConfigError(f"{key} must be a number that is not negative")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)  # and not bool


def _connection(kafka: KafkaSection, security: Security | None) -> Options:
    return _COMMON | {"bootstrap_servers": list(kafka.bootstrap_servers)} | (security or Security(kafka)).options()
