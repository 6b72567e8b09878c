"""Gets one reply to each record into its topic, whatever the broker rejects."""

import hashlib
import logging
from collections.abc import Callable, Mapping, Sequence

from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing, Record
from streamsketch.transport.broker import Rejection

log = logging.getLogger(__name__)

MAX_REMEMBERED = 50_000
"""Past this many records, all are forgotten. At worst, some requests are then answered twice."""

Send = Callable[[list[Outgoing]], dict[int, Rejection]]
Substitutes = Callable[[Record, Outgoing, Rejection], list[Outgoing]]


class Delivery:
    """Outlives the connections, so that a batch which is read again after an error is not replied to twice."""

    def __init__(self, substitutes: Substitutes) -> None:
        """`substitutes` gives what may be sent in place of a rejected reply, the best first."""
        self._substitutes = substitutes
        self._topics_needing_keys: set[str] = set()
        self._records: Sequence[Record] = ()
        """The last batch. A reply is known by the index of its record in here."""
        self._acknowledged: list[int] = []
        self._replied_to: dict[tuple[int, int], bytes] = {}
        """The digests of the records that need no second reply, by partition and offset."""

    def without_repeats(self, records: list[Record]) -> list[Record]:
        """Leaves out the records that were remembered as replied to."""
        if not self._replied_to:
            return records
        return [record for record in records if not self._was_replied_to(record)]

    def remember_last_batch(self) -> None:
        """Call when the batch is about to be read again. Only records with an acknowledged reply are remembered."""
        if len(self._replied_to) > MAX_REMEMBERED:
            self._replied_to.clear()
        for index in self._acknowledged:
            record = self._records[index]
            self._replied_to[record.partition, record.offset] = _digest(record)
        self._acknowledged = []

    def forget(self) -> None:
        self._replied_to.clear()
        self._acknowledged = []

    def deliver(self, send: Send, records: Sequence[Record], replies: Sequence[Outgoing]) -> None:
        """Returns once the broker has acknowledged each reply, or a substitute for it. Raises `BrokerError` otherwise.

        The replies are in the order of the records, and may be fewer.
        """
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

    def _was_replied_to(self, record: Record) -> bool:
        """The offset alone cannot tell, since a new topic of the same name has other records at the same offsets."""
        digest = self._replied_to.get((record.partition, record.offset))
        return digest is not None and digest == _digest(record)

    def _send_persistently(self, send: Send, messages: Mapping[int, Outgoing]) -> dict[int, Rejection]:
        """Sends the messages, and retries the rejected ones with keys and then alone. Returns those still rejected."""
        rejected = self._send(send, messages)
        too_large = {index: why for index, why in rejected.items() if why.is_too_large}
        suspects = {index: messages[index] for index in rejected if index not in too_large}
        if not suspects:
            return too_large
        # A compacted topic rejects a whole batch for one record without a key, so keys are tried first.
        with_keys = {index: self._with_key(index, message) for index, message in suspects.items()}
        still_rejected = self._send(send, with_keys)
        accepted = [message for index, message in suspects.items() if index not in still_rejected]
        self._note_need_of_keys({message.topic for message in accepted if message.key is None})
        # Sent one by one, no message can be rejected for the fault of another.
        invalid: dict[int, Rejection] = {}
        for index in still_rejected:
            invalid |= self._send(send, {index: with_keys[index]})
        return too_large | invalid

    def _note_need_of_keys(self, topics: set[str]) -> None:
        for topic in topics - self._topics_needing_keys:
            log.warning("Topic %r needs keys; a reply without one gets its request's topic/partition/offset", topic)
        self._topics_needing_keys |= topics

    def _send(self, send: Send, messages: Mapping[int, Outgoing]) -> dict[int, Rejection]:
        """Makes one attempt, and notes what the broker has acknowledged, even if the attempt fails."""
        if self._topics_needing_keys:
            messages = {
                index: self._with_key(index, message) if message.topic in self._topics_needing_keys else message
                for index, message in messages.items()
            }
        indices = list(messages)
        try:
            rejected = {indices[place]: why for place, why in send(list(messages.values())).items()}
        except BrokerError as error:
            self._acknowledged += [indices[place] for place in error.acknowledged]
            raise
        if rejected:
            indices = [index for index in indices if index not in rejected]
        self._acknowledged += indices
        return rejected

    def _with_key(self, index: int, message: Outgoing) -> Outgoing:
        """A missing key becomes the request's place in its topic, so that compaction drops nothing but repeats."""
        if message.key is not None:
            return message
        record = self._records[index]
        return message._replace(key=f"{record.topic}/{record.partition}/{record.offset}".encode())


def _digest(record: Record) -> bytes:
    digest = hashlib.blake2b(repr((record.timestamp, record.key, record.headers)).encode(), digest_size=16)
    digest.update(record.value or b"")
    return digest.digest()
