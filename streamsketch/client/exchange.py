"""Sends requests, and picks their replies out of everyone's."""

import math
import uuid
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from streamsketch.client.connection import ClientConnection, Connector
from streamsketch.client.limits import SizeLimits
from streamsketch.client.reply_reader import ReplyReader
from streamsketch.config import Config
from streamsketch.errors import AnswerTimeout, BrokerError, DeadLetter, Refused, StreamsketchError
from streamsketch.messages.codec import TOKEN_HEADER
from streamsketch.messages.records import Outgoing, Record
from streamsketch.model.outputs import Outputs
from streamsketch.transport.broker import Broker, Producer, Rejection

IDLE_SECONDS = 5.0
"""A client that has been idle for this long skips the replies that came meanwhile, which are all for others."""
LOOK_SECONDS = 1.0
"""How often the topics are looked at for changes while a reply is late."""
RETRY_SECONDS = 0.2


class Reply(NamedTuple):
    value: bytes
    headers: dict[str, bytes]


ReplyOrError = Reply | StreamsketchError


class Exchange:
    """Connects at once, and again whenever the broker has failed. Belongs to one thread at a time."""

    def __init__(self, broker: Broker, config: Config, outputs: Outputs) -> None:
        self._clock = broker.clock
        self._kafka = config.kafka
        self._tokens = map(f"{uuid.uuid4().hex}-{{}}".format, count())
        self._connector = Connector(broker, config, outputs)
        self._last_read = -math.inf
        self._connect(math.inf, is_awaiting=False)

    def close(self) -> None:
        self._connector.close()

    def ask(
        self, messages: Sequence[Outgoing], timeout: float, spent: float = 0.0
    ) -> Iterator[tuple[int, ReplyOrError]]:
        """The first reply to each message, or why it was refused, with its index and as they come.

        Each message gets a unique token as a header, which comes back in its reply, and as its key if it has none.
        `spent` seconds of the timeout are gone already. Raises `AnswerTimeout` and `Refused`.
        """
        deadline = self._clock.monotonic() + timeout - spent
        waiting = {next(self._tokens).encode(): index for index in range(len(messages))}
        unsent = {token: _marked(messages[index], token) for token, index in waiting.items()}
        is_awaiting = False
        failure = None
        while waiting:
            try:
                connection = self._connect(deadline, is_awaiting)
                is_awaiting = True
                for token, error in self._send(connection.producer, unsent, deadline):
                    yield waiting.pop(token), error
                failure = None
                yield from self._receive(connection.reader, waiting, deadline)
            except BrokerError as error:
                self._connector.drop()
                if isinstance(error, Refused):
                    raise
                failure = error
                self._clock.sleep(max(min(RETRY_SECONDS, deadline - self._clock.monotonic()), 0))
            if waiting and self._clock.monotonic() >= deadline:
                cause = failure or f"is a worker reading topic {self._kafka.costs_topic!r}, and keeping up?"
                raise AnswerTimeout(f"no reply to {len(waiting)} of {len(messages)} messages in {timeout:g} s: {cause}")

    def _connect(self, deadline: float, is_awaiting: bool) -> ClientConnection:
        has_been_idle = self._clock.monotonic() - self._last_read > IDLE_SECONDS
        skips = has_been_idle and not is_awaiting
        connection = self._connector.get(deadline, ReplyReader.skip_to_end if skips else None)
        self._last_read = self._clock.monotonic()
        self.limits = connection.limits
        self.partitions = connection.partitions
        return connection

    def _send(
        self, producer: Producer, unsent: dict[bytes, Outgoing], deadline: float
    ) -> list[tuple[bytes, StreamsketchError]]:
        """Takes out of `unsent` what need not be sent again, and returns the rejections."""

        def give_up_at_deadline() -> None:
            if self._clock.monotonic() >= deadline:
                raise BrokerError("send", "the broker has not acknowledged the requests")

        tokens, messages = list(unsent), list(unsent.values())
        try:
            rejected = producer.deliver(messages, give_up_at_deadline) if messages else {}
        except BrokerError as error:
            for index in error.acknowledged:
                del unsent[tokens[index]]
            raise
        unsent.clear()
        return [(tokens[index], refusal(messages[index], why, self.limits)) for index, why in rejected.items()]

    def _receive(
        self, reader: ReplyReader, waiting: dict[bytes, int], deadline: float
    ) -> Iterator[tuple[int, ReplyOrError]]:
        """Takes each reply's token out of `waiting`. So a repeated reply is ignored, like one to another client."""
        next_look = self._clock.monotonic() + LOOK_SECONDS
        while waiting and (now := self._clock.monotonic()) < deadline:
            if now >= next_look:
                self._connector.get(deadline, ReplyReader.follow_changes)
                next_look = self._clock.monotonic() + LOOK_SECONDS
            for record in reader.poll(min(deadline - now, LOOK_SECONDS)):
                for name, token in record.headers:
                    if name == TOKEN_HEADER and token in waiting:
                        yield waiting.pop(token), self._outcome(record)
            self._last_read = self._clock.monotonic()

    def _outcome(self, record: Record) -> ReplyOrError:
        headers = {name: value or b"" for name, value in record.headers}
        if record.topic == self._kafka.solutions_topic:
            return Reply(record.value or b"", headers)
        reason, error = (headers.get(name, b"").decode(errors="replace") for name in ("reason", "error"))
        return DeadLetter(f"the worker has refused the request ({reason}): {error}", reason)


def refusal(message: Outgoing, rejection: Rejection, limits: SizeLimits) -> StreamsketchError:
    if rejection.is_too_large:
        return limits.rejected(message)
    return Refused("send", f"topic {message.topic!r} rejects the message: {rejection.reason}")


def _marked(message: Outgoing, token: bytes) -> Outgoing:
    return message._replace(key=message.key or token, headers=[*message.headers, (TOKEN_HEADER, token)])
