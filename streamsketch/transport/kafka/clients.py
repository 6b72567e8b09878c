"""Opens and closes kafka-python's clients so that nothing is left behind, whatever the broker does."""

import os
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors

from streamsketch.errors import ConfigError, Refused, StreamsketchError
from streamsketch.transport.kafka.errors import is_bad_certificate, translate
from streamsketch.transport.kafka.network import Network
from streamsketch.transport.kafka.options import Options
from streamsketch.transport.kafka.races import settle_response_classes

CLOSE_SECONDS = 2
HEAD_START_SECONDS = 0.25
"""How long a bootstrap server has before the next one is tried beside it."""

_STRICTNESS_ERRORS = "Key Identifier", "key usage extension", "not marked"
"""Words from the errors that OpenSSL gives only in its strict mode."""

Close = Callable[[Any], None]

_open_clients: set[Any] = set()


def _disown_after_fork() -> None:
    """In a child, closing a client would wait for a thread that is gone, or shut the parent's sockets down.

    Every way to close one, the producer's own at exit included, does nothing if it counts as closed already.
    """
    for client in _open_clients:
        client._closed = True


settle_response_classes()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_after_fork)


def open_admin(options: Options) -> Any:
    return _open(KafkaAdminClient, options, lambda admin: admin.close())


def open_consumer(options: Options) -> Any:
    return _open(KafkaConsumer, options, lambda each: each.close(autocommit=False, timeout_ms=1000 * CLOSE_SECONDS))


def open_producer(options: Options) -> Any:
    return _open(KafkaProducer, options, _close_producer)


def _close_producer(producer: Any) -> None:
    try:
        producer.close(CLOSE_SECONDS)
    except Exception:
        # With records that the broker never took, close() raises and leaves its thread retrying them.
        producer._sender.force_close()
        producer._closed = True


@contextmanager
def _open(kind: Any, options: Options, close: Close) -> Iterator[Any]:
    client = _first_to_connect(kind, options, close)
    _open_clients.add(client)
    try:
        yield client
    finally:
        with suppress(Exception):
            close(client)
        _open_clients.discard(client)


def _first_to_connect(kind: Any, options: Options, close: Close) -> Any:
    """kafka-python picks one bootstrap server at random, and a silent one takes its whole deadline.

    So each server gets an attempt of its own, a little after the one before, and the first client to connect is kept.
    """
    given = options["bootstrap_servers"]
    servers = given.split(",") if isinstance(given, str) else list(given)
    if len(servers) == 1:
        return _construct(kind, options)
    outcomes: queue.SimpleQueue[Any] = queue.SimpleQueue()
    winner = threading.Lock()

    def attempt(server: str) -> None:
        try:
            client = _construct(kind, options | {"bootstrap_servers": [server]})
        except Exception as error:
            outcomes.put(error)
            return
        if winner.acquire(blocking=False):
            outcomes.put(client)
        else:
            with suppress(Exception):
                close(client)

    failures: list[Exception] = []
    untried = servers.copy()
    while len(failures) < len(servers):
        if untried:
            threading.Thread(target=attempt, args=(untried.pop(0),), name="bootstrap", daemon=True).start()
        with suppress(queue.Empty):
            outcome = outcomes.get(timeout=HEAD_START_SECONDS if untried else None)
            if not isinstance(outcome, Exception):
                return outcome
            failures.append(outcome)
    # A refusal or a bad option says more than a time-out.
    raise max(failures, key=lambda failure: isinstance(failure, Refused | ConfigError))


def _construct(kind: Any, options: Options) -> Any:
    # A constructor that fails leaves its network thread and sockets open, unless we get hold of them first.
    networks = []

    def make_network(**configs: Any) -> Any:
        networks.append(Network(**configs))
        return networks[-1]

    try:
        return kind(**options, kafka_client=make_network)
    except Exception as error:
        cause = networks[-1].last_failure if networks else None
        for network in networks:
            with suppress(Exception):
                network.close()
        raise _explain(error, cause, options) from None


def _explain(error: Exception, cause: BaseException | None, options: Options) -> BaseException:
    if isinstance(cause, StreamsketchError):  # from the source of tokens
        return cause
    if isinstance(error, errors.KafkaConfigurationError | ValueError | TypeError | AssertionError):
        return ConfigError(f"kafka-python does not accept the options in kafka.consumer or kafka.producer: {error}")
    servers = options["bootstrap_servers"]
    doing = f"connect to Kafka at {servers if isinstance(servers, str) else ', '.join(servers)}"
    explained = translate(cause or error, "connect", doing)
    if not is_bad_certificate(explained):
        return explained
    is_strictness = any(words in str(explained) for words in _STRICTNESS_ERRORS)
    advice = "; kafka.tls.strict: false accepts such certificates" if is_strictness else ""
    return Refused("connect", f"{explained}{advice}")
