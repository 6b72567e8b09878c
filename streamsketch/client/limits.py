"""How many rows fit into a message, and what to say of one that is too large."""

import math
from typing import NamedTuple

from streamsketch.config import Config
from streamsketch.errors import MessageTooLarge
from streamsketch.messages.codec import max_message_bytes
from streamsketch.messages.records import Outgoing
from streamsketch.messages.rows import FLOAT64, MAX_ANSWER_BYTES, NOTE_BYTES, NOTE_BYTES_A_ROW, answer_row_bytes
from streamsketch.model.outputs import Outputs
from streamsketch.transport.broker import Admin
from streamsketch.transport.clock import Clock

ASSUMED_BYTES = 1_000_000
"""The limit of a topic whose settings cannot be read. It is below the defaults of Kafka and of Event Hubs."""
FRESH_SECONDS = 30.0
"""The topics' limits are read again when they are older than this."""
_SPARE_BYTES = 1500  # for the batch's and the record's framing, the key, and the headers of a request or a dead letter


class _Limit(NamedTuple):
    size: int
    setting: str


class SizeLimits:
    """Knows nothing of the topics until `read` is called."""

    def __init__(self, config: Config, outputs: Outputs, clock: Clock) -> None:
        self._config = config
        self._outputs = outputs
        self._clock = clock
        self._topics: dict[str, int] = {}
        self._read_at = -math.inf
        self._is_compressed = bool(config.kafka.producer.get("compression_type"))
        """Kafka's limits apply after compression, so a message that seems too large may then still fit."""
        self._worker = _Limit(max_message_bytes(config, outputs.model), "worker.max_message_bytes")

    @property
    def are_stale(self) -> bool:
        return self._clock.monotonic() - self._read_at > FRESH_SECONDS

    def read(self, admin: Admin) -> None:
        """A limit that cannot be read stays as it was last seen."""
        self._topics = self._topics | {
            topic: int(size)
            for topic in self._config.kafka.required_topics.values()
            if (size := admin.settings(topic).get("max.message.bytes", "")).isdecimal()
        }
        self._read_at = self._clock.monotonic()

    def mark_stale(self) -> None:
        self._read_at = -math.inf

    def most_rows(self, duals: bool, id_bytes: int = 0) -> int:
        """The most rows for which a request, its answer and its dead letter all fit their limits, but at least one."""
        kafka, worker = self._config.kafka, self._config.worker
        request = FLOAT64.itemsize * len(self._outputs.model.parameter_names)
        answer = answer_row_bytes(self._outputs, duals or worker.duals)
        counts = (
            worker.max_rows,
            self._worker.size // request,
            MAX_ANSWER_BYTES // answer,
            min(self._room(kafka.costs_topic), self._room(kafka.dead_letter_topic)) // (request + id_bytes),
            (self._room(kafka.solutions_topic) - NOTE_BYTES) // (answer + id_bytes + NOTE_BYTES_A_ROW),
        )
        return max(1, min(counts))

    def check(self, message: Outgoing) -> None:
        """Raises `MessageTooLarge` for what is sure to be refused."""
        limit = self._worker
        if not self._is_compressed:
            limit = min([limit, *self._of_broker(message.topic)])
        if len(message.value or b"") > limit.size:
            raise _too_large(message, limit)

    def check_answer(self, duals: bool) -> None:
        """Raises `MessageTooLarge` if the answer to even one row is sure to be refused."""
        kafka = self._config.kafka
        size = answer_row_bytes(self._outputs, duals or self._config.worker.duals)
        limit = min(self._of_broker(kafka.solutions_topic), default=None)
        if limit and size > limit.size and not self._is_compressed:
            raise MessageTooLarge(
                f"the answer would be too large: it has {size} bytes, and the limit is {limit.size} ({limit.setting}). "
                f"Raise that limit, or set fewer outputs in the config{', or pass duals=False' if duals else ''}"
            )

    def rejected(self, message: Outgoing) -> MessageTooLarge:
        """The error for a message that the broker has found too large."""
        return _too_large(message, min(self._of_broker(message.topic), default=None))

    def _room(self, topic: str) -> int:
        """The bytes that a message's value may take in this topic."""
        sizes = self._topics.get(topic, ASSUMED_BYTES), *(limit.size for limit in self._of_broker(topic))
        return min(sizes) - _SPARE_BYTES

    def _of_broker(self, topic: str) -> list[_Limit]:
        """Those of Kafka's own limits for this topic that are known."""
        sizes = {
            f"max.message.bytes of topic {topic!r}": self._topics.get(topic),
            "kafka.producer.max_request_size": self._config.kafka.producer.get("max_request_size"),
        }
        return [_Limit(int(size), setting) for setting, size in sizes.items() if size]


def _too_large(message: Outgoing, limit: _Limit | None) -> MessageTooLarge:
    size = len(message.value or b"")
    if limit is None:
        stated = f"topic {message.topic!r} takes fewer (max.message.bytes, which cannot be read from here)"
    elif size > limit.size:
        stated = f"the limit is {limit.size} ({limit.setting})"
    else:
        stated = f"the limit is {limit.size} ({limit.setting}), headers included"
    is_json = all(name != "content-type" for name, _ in message.headers)
    smaller = "send float64 with --binary" if is_json else "give the model parameters, so that a request is shorter"
    return MessageTooLarge(
        f"the message is too large: it has {size} bytes, and {stated}. Raise that limit, or {smaller}"
    )
