"""Sends replies and waits until the broker has them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from kafka import errors
from kafka.future import Future

from streamsketch.worker.client_options import PRODUCER_BATCH_BYTES
from streamsketch.worker.trouble import KafkaTrouble, trouble_from

Headers = list[tuple[str, bytes]]

_TOO_LARGE = errors.MessageSizeTooLargeError, errors.RecordListTooLargeError
_WAKE_SECONDS = 0.25
_BYTES_BESIDE_VALUE = 300


class Outgoing(NamedTuple):
    """In the order of the arguments of `KafkaProducer.send`."""

    topic: str
    value: bytes | None
    key: bytes | None
    headers: Headers


class Outbox:
    def __init__(self, producer: Any, timeout_seconds: float, while_waiting: Callable[[], None] = lambda: None) -> None:
        """`while_waiting` is called a few times a second while the broker is slow, and may raise `KafkaTrouble`."""
        self._producer, self._timeout_seconds, self._while_waiting = producer, timeout_seconds, while_waiting

    def deliver(self, messages: Sequence[Outgoing]) -> list[int]:
        """Returns the indices of the messages that are too large, once all the others are acknowledged.

        Raises `KafkaTrouble` otherwise. The producer has no back-pressure of its own: waiting here bounds its memory.
        """
        too_large = []
        for chunk in _chunks(messages):
            futures = [self._send(messages[index]) for index in chunk]
            for index, future in zip(chunk, futures, strict=True):
                if not future.is_done:
                    self._wait_for(future, messages[index].topic)
                if isinstance(future.exception, _TOO_LARGE):
                    too_large.append(index)
                elif future.exception is not None:
                    raise trouble_from(future.exception, "send", f"write to topic {messages[index].topic!r}")
        return too_large

    def _send(self, message: Outgoing) -> Any:
        try:
            return self._producer.send(*message)
        except _TOO_LARGE as error:
            return Future().failure(error)
        except Exception as error:
            raise trouble_from(error, "send", f"write to topic {message.topic!r}") from error

    def _wait_for(self, future: Any, topic: str) -> None:
        deadline = time.monotonic() + self._timeout_seconds
        while True:
            with suppress(errors.KafkaError):  # only the futures tell what became of the records
                self._producer.flush(_WAKE_SECONDS)
            if future.is_done:
                return
            self._while_waiting()
            if time.monotonic() > deadline:
                waited = f"no acknowledgement within {self._timeout_seconds:g} s"
                raise KafkaTrouble("send", f"cannot write to topic {topic!r}: {waited}")


def _chunks(messages: Sequence[Outgoing]) -> Iterator[range]:
    """Runs that fit in one of the producer's batches. Past that, each send would wake its network thread."""
    start = size = 0
    for index, message in enumerate(messages):
        own_size = len(message.value or b"") + _BYTES_BESIDE_VALUE
        size += own_size
        if size > PRODUCER_BATCH_BYTES:
            yield range(start, index)
            start, size = index, own_size
    yield range(start, len(messages))
