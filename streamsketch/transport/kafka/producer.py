"""`Producer` on kafka-python."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from kafka import errors
from kafka.future import Future

from streamsketch.errors import BrokerError
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import Rejection
from streamsketch.transport.kafka.errors import rejection, translate
from streamsketch.transport.kafka.options import PRODUCER_BATCH_BYTES

_WAKE_SECONDS = 0.25
_BYTES_BESIDE_VALUE = 300
"""A rough allowance for a record's key, headers and framing. A wrong guess costs only speed."""


class KafkaWriter:
    def __init__(self, client: Any, timeout_seconds: float) -> None:
        self._client = client
        self._timeout_seconds = timeout_seconds

    def deliver(
        self, messages: Sequence[Outgoing], while_waiting: Callable[[], None] = lambda: None
    ) -> dict[int, Rejection]:
        """kafka-python has no back-pressure of its own: waiting here bounds its memory."""
        futures: list[Any] = []
        rejected = {}
        try:
            for chunk in _chunks(messages):
                for index in chunk:
                    futures.append(self._send(messages[index]))
                for index in chunk:
                    if not futures[index].is_done:
                        self._wait_for(futures[index], messages[index].topic, while_waiting)
                for index in chunk:
                    if (error := futures[index].exception) is not None:
                        rejected[index] = _rejection_or_raise(error, messages[index].topic)
        except BrokerError as error:
            with suppress(Exception):  # what is on its way will arrive all the same
                self._client.flush(_WAKE_SECONDS)
            error.acknowledged = [index for index, future in enumerate(futures) if future.succeeded()]
            raise
        return rejected

    def _send(self, message: Outgoing) -> Any:
        try:
            future = self._client.send(*message)
        except Exception as error:
            # With its traceback it would form a cycle, which holds the message until the next collection.
            future = Future().failure(error.with_traceback(None))
        if future.exception is not None:  # each further send could block for as long as this one did
            _rejection_or_raise(future.exception, message.topic)
        return future

    def _wait_for(self, future: Any, topic: str, while_waiting: Callable[[], None]) -> None:
        deadline = time.monotonic() + self._timeout_seconds
        while True:
            with suppress(errors.KafkaError):  # only the futures tell what became of the records
                self._client.flush(_WAKE_SECONDS)
            if future.is_done:
                return
            while_waiting()
            if time.monotonic() > deadline:
                waited = f"no acknowledgement within {self._timeout_seconds:g} s"
                raise BrokerError("send", f"cannot write to topic {topic!r}: {waited}")


def _rejection_or_raise(error: BaseException, topic: str) -> Rejection:
    if found := rejection(error):
        return found
    raise translate(error, "send", f"write to topic {topic!r}") from error


def _chunks(messages: Sequence[Outgoing]) -> Iterator[range]:
    """Runs that fit in one of the producer's batches. Past that, each send would wake its network thread."""
    start = size = 0
    for index, message in enumerate(messages):
        own_size = len(message.value or b"") + _BYTES_BESIDE_VALUE
        size += own_size
        if size > PRODUCER_BATCH_BYTES:
            yield range(start, index)
            start = index
            size = own_size
    yield range(start, len(messages))
