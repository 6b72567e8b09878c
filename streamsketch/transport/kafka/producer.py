"""`Producer` on kafka-python."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from kafka import errors
from kafka.future import Future

from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import BrokerError, Rejection
from streamsketch.transport.kafka.errors import translate
from streamsketch.transport.kafka.options import PRODUCER_BATCH_BYTES

_TOO_LARGE = errors.MessageSizeTooLargeError, errors.RecordListTooLargeError
_WAKE_SECONDS = 0.25
_BYTES_BESIDE_VALUE = 300


class KafkaWriter:
    def __init__(self, client: Any, timeout_seconds: float) -> None:
        self._client = client
        self._timeout_seconds = timeout_seconds

    def deliver(
        self, messages: Sequence[Outgoing], while_waiting: Callable[[], None] = lambda: None
    ) -> dict[int, Rejection]:
        """kafka-python has no back-pressure of its own: waiting here bounds its memory."""
        rejected = {}
        for chunk in _chunks(messages):
            futures = [self._send(messages[index]) for index in chunk]
            for index, future in zip(chunk, futures, strict=True):
                if not future.is_done:
                    self._wait_for(future, messages[index].topic, while_waiting)
                if isinstance(future.exception, _TOO_LARGE):
                    rejected[index] = Rejection(True, str(future.exception))
                elif future.exception is not None:
                    raise translate(future.exception, "send", f"write to topic {messages[index].topic!r}")
        return rejected

    def _send(self, message: Outgoing) -> Any:
        try:
            return self._client.send(*message)
        except _TOO_LARGE as error:
            return Future().failure(error)
        except Exception as error:
            raise translate(error, "send", f"write to topic {message.topic!r}") from error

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
