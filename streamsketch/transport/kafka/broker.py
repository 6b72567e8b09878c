"""`Broker` on kafka-python: opens the three kinds of client with the options of the config."""

from collections.abc import Iterator
from contextlib import contextmanager

from streamsketch.config import KafkaSection
from streamsketch.transport.broker import MAX_POLL_RECORDS, MAX_RECORD_BYTES, Admin, Consumer, Producer
from streamsketch.transport.clock import SYSTEM_CLOCK
from streamsketch.transport.kafka.admin import KafkaAdmin
from streamsketch.transport.kafka.clients import open_admin, open_consumer, open_producer
from streamsketch.transport.kafka.consumer import KafkaReader
from streamsketch.transport.kafka.options import admin_options, consumer_options, producer_options
from streamsketch.transport.kafka.producer import WAKE_SECONDS, KafkaWriter, Retries
from streamsketch.transport.kafka.security import Security


class KafkaBroker:
    """Raises `ConfigError` for a bad option at once, and connects only when a client is opened."""

    clock = SYSTEM_CLOCK

    def __init__(self, kafka: KafkaSection) -> None:
        self._kafka = kafka
        self._security = Security(kafka)
        # These two calls only check the options.
        consumer_options(kafka, self._security)
        producer_options(kafka, self._security)

    @contextmanager
    def admin(self) -> Iterator[Admin]:
        with open_admin(admin_options(self._kafka, self._with_token())) as client:
            yield KafkaAdmin(client)

    @contextmanager
    def producer(self) -> Iterator[Producer]:
        options = producer_options(self._kafka, self._with_token())
        metadata_seconds = options["max_block_ms"] / 1000
        with open_producer(options | {"max_block_ms": 1000 * WAKE_SECONDS}) as client:
            yield KafkaWriter(client, self._kafka.timeout_seconds, metadata_seconds, Retries().follow(client))

    @contextmanager
    def consumer(
        self,
        group_id: str | None = None,
        *,
        max_records: int = MAX_POLL_RECORDS,
        max_record_bytes: int = MAX_RECORD_BYTES,
        reads_uncommitted: bool = False,
    ) -> Iterator[Consumer]:
        options = {"max_poll_records": max_records} | consumer_options(self._kafka, self._with_token())
        # With any policy for a reset, kafka-python would pass over a lost position without a word.
        options |= {"group_id": group_id, "auto_offset_reset": "none"}
        if group_id is None:
            options["group_instance_id"] = None
        if reads_uncommitted:
            options["isolation_level"] = "read_uncommitted"
        with open_consumer(options) as client:
            yield KafkaReader(client, max_record_bytes)

    def _with_token(self) -> Security:
        if self._security.tokens:
            self._security.tokens.token()  # fetched here, its time does not count against the connection's
        return self._security
