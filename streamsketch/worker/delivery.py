"""Gets one reply to each record into its topic, whatever the broker rejects."""

import hashlib
import logging
from collections.abc import Callable, Mapping, Sequence

from streamsketch.messages.records import Outgoing, Record
from streamsketch.transport.broker import BrokerError, Refused, Rejection

log = logging.getLogger(__name__)

MAX_REMEMBERED = 50_000

Send = Callable[[list[Outgoing]], dict[int, Rejection]]
Substitutes = Callable[[Record, Outgoing, Rejection], list[Outgoing]]


class Delivery:
    """Outlives the connections, so that a batch which is read again is not also replied to again."""

    def __init__(self, substitutes: Substitutes) -> None:
        """`substitutes` gives what may be sent in place of a rejected reply, the best first."""
        self._substitutes = substitutes
        self._topics_needing_keys: set[str] = set()
        self._records: Sequence[Record] = ()
        self._acknowledged: list[int] = []
        self._replied_to: dict[tuple[int, int], bytes] = {}
        """Digests by partition and offset, since a new topic of the same name has the same offsets."""

    def without_repeats(self, records: list[Record]) -> list[Record]:
        known = self._replied_to
        if not known:
            return records
        return [
            record
            for record in records
            if (digest := known.get((record.partition, record.offset))) is None or digest != _digest(record)
        ]

    def remember_last_batch(self) -> None:
        """For when it is about to be read again."""
        if len(self._replied_to) > MAX_REMEMBERED:
            self._replied_to.clear()
        for record in map(self._records.__getitem__, self._acknowledged):
            self._replied_to[record.partition, record.offset] = _digest(record)
        self._acknowledged = []

    def forget(self) -> None:
        self._replied_to.clear()
        self._acknowledged = []

    def deliver(self, send: Send, records: Sequence[Record], replies: Sequence[Outgoing]) -> None:
        """The replies are to the first records. Raises `BrokerError` unless each, or a substitute, is acknowledged."""
        self._records = records
        self._acknowledged = []
        rejected = self._send_persistently(send, dict(enumerate(replies)))
        choices = {index: self._substitutes(records[index], replies[index], why) for index, why in rejected.items()}
        while rejected:
            attempt = {index: choices[index].pop(0) for index in rejected}
            rejected = self._send_persistently(send, attempt)
            for index, why in rejected.items():
                if not choices[index]:
                    raise Refused("send", f"topic {attempt[index].topic!r} rejects even a short record: {why.reason}")

    def _send_persistently(self, send: Send, messages: Mapping[int, Outgoing]) -> dict[int, Rejection]:
        """Returns the messages that are rejected for a fault of their own, which no key mends."""
        rejected = self._send(send, messages)
        suspects = {index: messages[index] for index, why in rejected.items() if not why.is_too_large}
        if not suspects:
            return rejected
        # A compacted topic rejects a whole batch for one record without a key.
        rejected = {index: why for index, why in rejected.items() if why.is_too_large}
        again = self._send(send, {index: self._with_key(index, message) for index, message in suspects.items()})
        mended = {message.topic for index, message in suspects.items() if message.key is None and index not in again}
        for topic in mended - self._topics_needing_keys:
            log.warning("Topic %r needs keys; a reply without one gets its request's topic/partition/offset", topic)
        self._topics_needing_keys |= mended
        for index in again:
            rejected |= self._send(send, {index: self._with_key(index, messages[index])})
        return rejected

    def _send(self, send: Send, messages: Mapping[int, Outgoing]) -> dict[int, Rejection]:
        if needy := self._topics_needing_keys:
            messages = {i: self._with_key(i, each) if each.topic in needy else each for i, each in messages.items()}
        indices = list(messages)
        try:
            rejected = {indices[place]: why for place, why in send(list(messages.values())).items()}
        except BrokerError as error:
            self._acknowledged += [indices[place] for place in error.acknowledged]
            raise
        self._acknowledged += [index for index in indices if index not in rejected] if rejected else indices
        return rejected

    def _with_key(self, index: int, message: Outgoing) -> Outgoing:
        """The key is the request's own, so that compaction drops nothing but repeats."""
        if message.key is not None:
            return message
        record = self._records[index]
        return message._replace(key=f"{record.topic}/{record.partition}/{record.offset}".encode())


def _digest(record: Record) -> bytes:
    digest = hashlib.blake2b(repr((record.timestamp, record.key, record.headers)).encode(), digest_size=16)
    digest.update(record.value or b"")
    return digest.digest()
