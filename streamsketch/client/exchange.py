"""Sends requests, and finds their replies among those that the workers write for all clients."""

import math
import uuid
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple, Self

from streamsketch.client.connection import ClientConnection, Connector
from streamsketch.client.limits import SizeLimits
from streamsketch.client.reply_reader import ReplyReader
from streamsketch.config import Config
from streamsketch.errors import AnswerTimeout, BrokerError, DeadLetter, Refused, StreamsketchError
from streamsketch.messages.codec import TOKEN_HEADER
from streamsketch.messages.records import Outgoing, Record
from streamsketch.model.outputs import Outputs
from streamsketch.transport.broker import Broker, Producer, Rejection
from streamsketch.transport.clock import Clock

IDLE_SECONDS = 1.0
"""After this long away from the end of the reply topics, a call first skips what has piled up for other clients."""
LOOK_SECONDS = 1.0
"""How often the topics are looked at for changes while a reply is late."""
RETRY_SECONDS = 0.2


class Reply(NamedTuple):
    value: bytes
    headers: dict[str, bytes]


ReplyOrError = Reply | StreamsketchError


class CallDeadline(NamedTuple):
    at: float
    """When the call must end, on the monotonic clock."""
    timeout: float
    """The seconds that it was given, for error messages."""

    @classmethod
    def after(cls, timeout: float, clock: Clock) -> Self:
        return cls(clock.monotonic() + timeout, timeout)


class Exchange:
    """Connects when it is first used, and again whenever the broker has failed. Belongs to one thread at a time."""

    def __init__(self, broker: Broker, config: Config, outputs: Outputs) -> None:
        self._clock = broker.clock
        self._kafka = config.kafka
        self._client_id = uuid.uuid4().hex
        self._message_numbers = count()
        self.limits = SizeLimits(config, outputs, broker.clock)
        self.partitions = 1
        """How many the costs topic has."""
        self._connector = Connector(broker, config, self.limits)
        self._caught_up_at = -math.inf

    def connect(self) -> None:
        """Makes one attempt, and raises `BrokerError` if it fails."""
        self._connect(math.inf, is_awaiting=False)

    def close(self) -> None:
        self._connector.close()

    def reread_limits(self, deadline: CallDeadline) -> None:
        """If the broker fails, the limits stay as they were, and it is for `ask` to try again or to say so."""
        try:
            self.partitions = self._connector.get(deadline.at, lambda each: self.limits.read(each.admin)).partitions
        except BrokerError:
            self._connector.drop()

    def ask(self, messages: Sequence[Outgoing], deadline: CallDeadline) -> Iterator[tuple[int, ReplyOrError]]:
        """The first reply to each message, or why it was refused, with its index and as they come.

        Each message gets a unique token as a header, which comes back in its reply, and as its key if it has none.
        Raises `AnswerTimeout` and `Refused`.
        """
        waiting = {self._new_token(): index for index in range(len(messages))}
        unsent = {token: _marked(messages[index], token) for token, index in waiting.items()}
        is_awaiting = False
        while waiting:
            try:
                connection = self._connect(deadline.at, is_awaiting)
                is_awaiting = True
                for token, error in self._send(connection.producer, unsent, deadline.at):
                    yield waiting.pop(token), error
                yield from self._receive(connection.reader, waiting, deadline.at)
                cause = self._why_late(connection.reader) if waiting else ""
            except BrokerError as error:
                self._connector.drop()
                if isinstance(error, Refused):
                    raise
                cause = str(error)
                self._clock.sleep(max(min(RETRY_SECONDS, deadline.at - self._clock.monotonic()), 0))
            if waiting and self._clock.monotonic() >= deadline.at:
                late = f"{len(waiting)} of {len(messages)} messages"
                raise AnswerTimeout(f"no reply to {late} in {deadline.timeout:g} s: {cause}")

    def _new_token(self) -> bytes:
        return f"{self._client_id}-{next(self._message_numbers)}".encode()

    def _connect(self, deadline: float, is_awaiting: bool) -> ClientConnection:
        """`is_awaiting` says that requests may have been sent already, so that no reply may be skipped."""
        may_be_behind = self._clock.monotonic() - self._caught_up_at > IDLE_SECONDS
        if may_be_behind and not is_awaiting:
            connection = self._connector.get(deadline, lambda each: each.reader.skip_to_end())
            self._caught_up_at = self._clock.monotonic()
        else:
            connection = self._connector.get(deadline)
        self.partitions = connection.partitions
        return connection

    def _why_late(self, reader: ReplyReader) -> str:
        if backlog := reader.backlog():
            return (
                f"this client is {backlog:,} records behind in topics {self._kafka.solutions_topic!r} and "
                f"{self._kafka.dead_letter_topic!r}, which fill faster than it reads; the next call skips those"
            )
        return f"is a worker reading topic {self._kafka.costs_topic!r}, and keeping up?"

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
            if now >= next_look or reader.has_lost_its_place:
                self._connector.get(deadline, lambda each: each.reader.follow_changes())
                now = self._clock.monotonic()
                next_look = now + LOOK_SECONDS
            records = reader.poll(max(min(deadline - now, LOOK_SECONDS), 0))
            self._caught_up_at = -math.inf if reader.backlog() else self._clock.monotonic()
            for record in records:
                for name, token in record.headers:
                    if name == TOKEN_HEADER and token in waiting:
                        yield waiting.pop(token), self._outcome(record)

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
