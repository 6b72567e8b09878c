"""A client's connection to Kafka. What may block for seconds runs in a thread, so that a short timeout holds."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import NamedTuple

from streamsketch.client.limits import SizeLimits
from streamsketch.client.reply_reader import Bookmark, ReplyReader
from streamsketch.config import Config
from streamsketch.errors import BrokerError
from streamsketch.transport.broker import Admin, Broker, NewTopic, Producer
from streamsketch.transport.topics import Grace, create_missing, require_topics

_LONGEST_WAIT_SECONDS = 1.0
"""A wait is made in steps of this length, since its deadline may be infinite."""


class ClientConnection(NamedTuple):
    clients: ExitStack
    admin: Admin
    producer: Producer
    reader: ReplyReader
    partitions: int
    """How many the costs topic has."""


class Connector:
    """Keeps one connection, and opens another after a failure. Belongs to one thread at a time."""

    def __init__(self, broker: Broker, config: Config, limits: SizeLimits) -> None:
        """`limits` are read anew with each connection."""
        self._broker = broker
        self._clock = broker.clock
        self._config = config
        self._limits = limits
        self._bookmark = Bookmark()
        self._latest: Future[ClientConnection] | None = None
        self._is_settled = threading.Event()

    def get(self, deadline: float, step: Callable[[ClientConnection], None] | None = None) -> ClientConnection:
        """The connection, once `step` has run on it. Raises `BrokerError`.

        Work that is not done by the deadline goes on in its thread, and the next call waits for it first.
        """
        connection = self._wait(self._latest, deadline) if self._latest else None
        if connection and not step:
            return connection
        future: Future[ClientConnection] = Future()
        self._latest = future
        self._is_settled.clear()

        def prepare() -> None:
            try:
                with ExitStack() as on_failure:
                    ready = connection or self._open()
                    on_failure.push(ready.clients)
                    if step:
                        step(ready)
                    on_failure.pop_all()
                future.set_result(ready)
            except Exception as error:
                future.set_exception(error)
            self._is_settled.set()

        self._clock.spawn("client-connecting", prepare)
        return self._wait(future, deadline)

    def drop(self) -> None:
        """Call after a failure. Closing takes seconds if the broker is silent, so it is not waited for."""
        if (latest := self._latest) and self._is_settled.is_set():
            self._latest = None
            self._clock.spawn("client-closing", lambda: _close(latest))

    def close(self) -> None:
        if self._latest:
            self._latest.add_done_callback(_close)
            self._latest = None

    def _wait(self, future: Future[ClientConnection], deadline: float) -> ClientConnection:
        while not self._is_settled.is_set():
            if (seconds := deadline - self._clock.monotonic()) <= 0:
                raise BrokerError("connect", "the broker does not answer")
            self._clock.wait(self._is_settled, min(seconds, _LONGEST_WAIT_SECONDS))
        if future.exception():
            self._latest = None
        return future.result()

    def _open(self) -> ClientConnection:
        kafka = self._config.kafka
        with ExitStack() as clients:
            admin = clients.enter_context(self._broker.admin())
            topics = kafka.required_topics
            create_missing(admin, dict.fromkeys(topics.values(), NewTopic()) if kafka.create_topics else {})
            grace = Grace(kafka, self._clock)
            partitions = len(require_topics(admin, topics, grace)[kafka.costs_topic].partitions)
            self._limits.read(admin)
            producer = clients.enter_context(self._broker.producer())
            # The workers write no transactions, and the open one of another producer must not hold their replies back.
            consumer = clients.enter_context(self._broker.consumer(reads_uncommitted=True))
            reader = ReplyReader(admin, consumer, kafka, self._bookmark, grace)
            reader.follow_changes()
            return ClientConnection(clients.pop_all(), admin, producer, reader, max(partitions, 1))


def _close(future: Future[ClientConnection]) -> None:
    if not future.exception():
        future.result().clients.close()
