"""Opens and closes kafka-python's clients so that nothing is left behind, whatever the broker does."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors
from kafka.net.compat import KafkaNetClient

from streamsketch.config.loading import ConfigError
from streamsketch.transport.broker import Refused
from streamsketch.transport.kafka.errors import translate
from streamsketch.transport.kafka.options import Options

CLOSE_SECONDS = 2


@contextmanager
def open_admin(options: Options) -> Iterator[Any]:
    admin = _construct(KafkaAdminClient, options)
    try:
        yield admin
    finally:
        with suppress(Exception):
            admin.close()


@contextmanager
def open_consumer(options: Options) -> Iterator[Any]:
    consumer = _construct(KafkaConsumer, options)
    try:
        yield consumer
    finally:
        with suppress(Exception):
            consumer.close(autocommit=False, timeout_ms=1000 * CLOSE_SECONDS)


@contextmanager
def open_producer(options: Options) -> Iterator[Any]:
    producer = _construct(KafkaProducer, options)
    try:
        yield producer
    finally:
        try:
            producer.close(CLOSE_SECONDS)
        except Exception:
            # With records that the broker never took, close() raises and leaves its thread retrying them.
            producer._sender.force_close()
            producer._closed = True


def _construct(kind: Any, options: Options) -> Any:
    # A constructor that fails leaves its network thread and sockets open, unless we get hold of them first.
    networks = []

    def make_network(**configs: Any) -> Any:
        networks.append(KafkaNetClient(**configs))
        return networks[-1]

    with _LastFailure() as failure:
        try:
            return kind(**options, kafka_client=make_network)
        except Exception as error:
            for network in networks:
                with suppress(Exception):
                    network.close()
            raise _explain(error, failure.cause, options) from None


def _explain(error: Exception, cause: BaseException | None, options: Options) -> Exception:
    if isinstance(error, errors.KafkaConfigurationError | ValueError | TypeError | AssertionError):
        return ConfigError(f"kafka-python does not accept the options in kafka.consumer or kafka.producer: {error}")
    servers = options["bootstrap_servers"]
    doing = f"connect to Kafka at {servers if isinstance(servers, str) else ', '.join(servers)}"
    explained = translate(cause or error, "connect", doing)
    if "CERTIFICATE_VERIFY_FAILED" in str(explained):
        return Refused("connect", str(explained))
    return explained


class _LastFailure(logging.Handler):
    """A failed connection raises only a time-out. Its cause, such as a wrong CA, is in kafka-python's log alone."""

    cause: BaseException | None = None
    _logger = logging.getLogger("kafka.net.manager")

    def emit(self, record: logging.LogRecord) -> None:
        if not str(record.msg).startswith("Bootstrap connection to"):
            return
        for error in record.args or ():
            # The last attempt may merely have run out of time.
            if isinstance(error, Exception) and not (self.cause and isinstance(error, errors.KafkaTimeoutError)):
                self.cause = error

    def __enter__(self) -> "_LastFailure":
        self._logger.addHandler(self)
        return self

    def __exit__(self, *exception: object) -> None:
        self._logger.removeHandler(self)
