"""`Producer` on kafka-python."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

from kafka import errors
from kafka.future import Future

from streamsketch.errors import BrokerError
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import Rejection
from streamsketch.transport.kafka.errors import code_of, rejection, translate
from streamsketch.transport.kafka.options import PRODUCER_BATCH_BYTES

WAKE_SECONDS = 0.25
"""No call into kafka-python blocks for longer, so that the caller can give up."""
_BYTES_BESIDE_VALUE = 300
"""A rough allowance for a record's key, headers and framing. A wrong guess costs only speed."""


class Retries:
    """Notes the errors after which kafka-python silently sends a batch again, and makes it retry throttled ones too."""

    def __init__(self) -> None:
        self.last_errors: dict[str, BaseException] = {}
        """By topic: what the broker has answered in place of an acknowledgement."""

    def follow(self, client: Any) -> Self:
        sender = client._sender
        can_retry = sender._can_retry

        def note_and_decide(batch: Any, kind: Any) -> Any:
            if issubclass(kind, errors.BrokerResponseError) and code_of(kind()) is not None:
                self.last_errors[batch.topic_partition.topic] = kind()
            is_throttled = kind is errors.PolicyViolationError
            return can_retry(batch, errors.ThrottlingQuotaExceededError if is_throttled else kind)

        sender._can_retry = note_and_decide
        return self


class KafkaWriter:
    def __init__(
        self, client: Any, timeout_seconds: float, metadata_seconds: float = 0, retries: Retries | None = None
    ) -> None:
        """`metadata_seconds` is how long to wait for a topic's first metadata.

        The client's own max_block_ms should be only `WAKE_SECONDS`, so that this wait can be given up.
        """
        self._client = client
        self._timeout_seconds = timeout_seconds
        self._metadata_seconds = metadata_seconds
        self._retries = retries or Retries()

    def deliver(
        self, messages: Sequence[Outgoing], while_waiting: Callable[[], None] = lambda: None
    ) -> dict[int, Rejection]:
        """kafka-python has no back-pressure of its own: waiting here bounds its memory."""
        self._retries.last_errors.clear()
        futures: list[Any] = []
        rejected = {}
        try:
            for chunk in _chunks(messages):
                for index in chunk:
                    futures.append(self._send(messages[index], while_waiting))
                for index in chunk:
                    if not futures[index].is_done:
                        self._wait_for(futures[index], messages[index].topic, while_waiting)
                for index in chunk:
                    if (error := futures[index].exception) is not None:
                        rejected[index] = self._rejection_or_raise(error, messages[index].topic)
        except BrokerError as error:
            with suppress(Exception):  # what is on its way will arrive all the same
                self._client.flush(WAKE_SECONDS)
            error.acknowledged = [index for index, future in enumerate(futures) if future.succeeded()]
            raise
        return rejected

    def _send(self, message: Outgoing, while_waiting: Callable[[], None]) -> Any:
        future = self._try_to_send(message)
        if _lacks_metadata(future):
            deadline = time.monotonic() + self._metadata_seconds - WAKE_SECONDS
            while _lacks_metadata(future) and time.monotonic() < deadline:
                while_waiting()
                future = self._try_to_send(message)
            if _lacks_metadata(future):
                raise self._timed_out(message.topic, f"no metadata within {self._metadata_seconds:g} s")
        if future.exception is not None:  # each further send could block for as long as this one did
            self._rejection_or_raise(future.exception, message.topic)
        return future

    def _try_to_send(self, message: Outgoing) -> Any:
        try:
            return self._client.send(*message)
        except Exception as error:
            # With its traceback it would form a cycle, which holds the message until the next collection.
            return Future().failure(error.with_traceback(None))

    def _wait_for(self, future: Any, topic: str, while_waiting: Callable[[], None]) -> None:
        deadline = time.monotonic() + self._timeout_seconds
        while True:
            with suppress(errors.KafkaError):  # only the futures tell what became of the records
                self._client.flush(WAKE_SECONDS)
            if future.is_done:
                return
            while_waiting()
            if time.monotonic() > deadline:
                raise self._timed_out(topic, f"no acknowledgement within {self._timeout_seconds:g} s")

    def _rejection_or_raise(self, error: BaseException, topic: str) -> Rejection:
        if found := rejection(error):
            return found
        if isinstance(error, errors.KafkaTimeoutError):  # kafka-python has stopped its retries
            raise self._timed_out(topic, str(error)) from error
        raise translate(error, "send", f"write to topic {topic!r}") from error

    def _timed_out(self, topic: str, waited: str) -> BrokerError:
        answer = self._retries.last_errors.get(topic)
        cause = f"{waited}; the broker has answered {answer}" if answer else waited
        return BrokerError("send", f"cannot write to topic {topic!r}: {cause}", code_of(answer))


def _lacks_metadata(future: Any) -> bool:
    """For a future that has just come from `send`, which waits for nothing else."""
    return isinstance(future.exception, errors.KafkaTimeoutError)


def _chunks(messages: Sequence[Outgoing]) -> Iterator[range]:
    """Ranges of messages that fit in one batch of the producer. Past that, each send would wake its network thread."""
    start = size = 0
    for index, message in enumerate(messages):
        own_size = len(message.value or b"") + _BYTES_BESIDE_VALUE
        size += own_size
        if size > PRODUCER_BATCH_BYTES:
            yield range(start, index)
            start = index
            size = own_size
    yield range(start, len(messages))
