"""Moves records to and from the sketch topic, with clients and a thread of its own."""

import logging
import threading
from collections import deque

from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing, Record
from streamsketch.model.model import Model
from streamsketch.transport.broker import Admin, Broker, Consumer, NewTopic, Producer, Topic, TopicPartition
from streamsketch.transport.incarnations import Incarnations, find_incarnations, replaced_partitions
from streamsketch.transport.topics import create_missing, require_topics
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

MIB = 1 << 20
READ_SECONDS = 0.2
PROBE_SECONDS = 2.0
RETRY_SECONDS = 5.0
CLOSE_SECONDS = 2.0
"""How long a stopping worker waits for its last records to be sent."""
MAX_UNSENT_BYTES = 32 * MIB
MIN_UNSENT_RECORDS = 4
"""So many may always wait to be sent, however large the model."""
READ_BYTES = 2 * MIB
"""About the most that one poll may bring."""
_RECORD_OVERHEAD_BYTES = 200
"""A rough allowance for a record's key and its Python objects."""
# The settings with which the topic is created.
_MAX_REPLICAS = 3
_SEGMENT_MS = 600_000
_RECORDS_A_SEGMENT = 16
_KAFKAS_SEGMENT_BYTES = 1 << 30  # the default of segment.bytes


class SketchTopic:
    """The public methods are for the loop's thread. Only `close` waits for the broker."""

    def __init__(self, broker: Broker, name: str, model: Model, metrics: Metrics) -> None:
        self._broker = broker
        self._clock = broker.clock
        self._name = name
        self._metrics = metrics
        cost_bytes = model.parameter_defaults.nbytes
        self._max_record_bytes = cost_bytes + MIB
        held_bytes = cost_bytes + _RECORD_OVERHEAD_BYTES
        self._max_unsent = max(MAX_UNSENT_BYTES // held_bytes, MIN_UNSENT_RECORDS)
        self._records_a_poll = max(READ_BYTES // held_bytes, 1)
        self._received: deque[list[Record]] = deque()
        self.has_caught_up = False
        self.is_failing = False
        self._unsent: deque[Outgoing] = deque()
        self._is_closing = False
        self._wanted = threading.Event()
        self._ended = threading.Event()

    def start(self) -> None:
        self._clock.spawn("sketch-topic", self._run)

    def close(self) -> None:
        self._is_closing = True
        self._wanted.set()
        if not self.is_failing:
            self._clock.wait(self._ended, CLOSE_SECONDS)

    def take(self) -> list[Record]:
        """What has been read since the last call. After a reconnection the topic comes again from its start."""
        if not self._received:
            return []
        records = self._received.popleft()
        self._wanted.set()
        return records

    def publish(self, messages: list[Outgoing]) -> None:
        room = max(self._max_unsent - len(self._unsent), 0)
        self._unsent.extend(messages[:room])
        self._wanted.set()
        self._give_up(messages[room:], f"too many costs wait for topic {self._name!r}")

    def _run(self) -> None:
        while not self._is_closing:
            try:
                with self._broker.admin() as admin:
                    self._exchange(admin)
            except BrokerError as error:
                self.is_failing = True
                self._metrics.add("kafka_errors_total", 1, "share")
                log.warning("%s; answers go on without the sketch topic", error)
                retry_at = self._clock.monotonic() + RETRY_SECONDS
                while not self._is_closing and self._clock.monotonic() < retry_at:
                    self._pause(retry_at - self._clock.monotonic())
        self._ended.set()

    def _exchange(self, admin: Admin) -> None:
        self._create(admin)
        topic = self._describe(admin)
        policy = admin.settings(self._name).get("cleanup.policy", "compact")
        if policy != "compact":
            log.warning("Topic %r has cleanup.policy=%s and not compact, so its records expire", self._name, policy)
        incarnations = find_incarnations(admin, topic)
        with (
            self._broker.consumer(max_records=self._records_a_poll, max_record_bytes=self._max_record_bytes) as reader,
            self._broker.producer() as producer,
        ):
            reader.assign(topic.partitions)
            ends = reader.end_offsets(topic.partitions)
            if self.is_failing:
                log.info("Topic %r is back", self._name)
            self.is_failing = False
            next_probe = 0.0
            while not self._is_closing:
                if self._clock.monotonic() >= next_probe:
                    incarnations |= self._require_same(admin, topic, incarnations)
                    next_probe = self._clock.monotonic() + PROBE_SECONDS
                self._send(producer)
                self._read(reader, ends)
            self._send(producer)

    def _create(self, admin: Admin) -> None:
        largest = self._max_record_bytes
        needed = {"cleanup.policy": "compact", "max.message.bytes": str(largest)}
        # Compaction never touches the active segment, which by default lasts for a week or a gigabyte.
        segment_bytes = min(_RECORDS_A_SEGMENT * largest, _KAFKAS_SEGMENT_BYTES)
        short_segments = {"segment.ms": str(_SEGMENT_MS), "segment.bytes": str(segment_bytes)}
        try:
            create_missing(admin, {self._name: NewTopic(1, _MAX_REPLICAS, settings=needed | short_segments)})
        except Refused as refusal:  # a managed cluster has its own rules for both
            log.info("%s; trying with the broker's own replicas and segments", refusal)
            create_missing(admin, {self._name: NewTopic(1, settings=needed)})

    def _describe(self, admin: Admin) -> Topic:
        topic = require_topics(admin, {"sketch_topic": self._name})[self._name]
        if topic.leaderless or not topic.partitions:
            raise BrokerError("consume", f"topic {self._name!r} has no leader")
        return topic

    def _require_same(self, admin: Admin, topic: Topic, known: Incarnations) -> Incarnations:
        now = self._describe(admin)
        found = find_incarnations(admin, now)
        if now.partitions != topic.partitions or replaced_partitions(known, found):
            raise BrokerError("consume", f"topic {self._name!r} was created again, or given more partitions")
        return found

    def _read(self, reader: Consumer, ends: dict[TopicPartition, int]) -> None:
        """Reads one batch, unless the loop has yet to take the last one.

        `ends` holds the end offsets of the partitions that are still being caught up with. Each is taken out in turn.
        """
        records = [] if self._received else reader.poll(READ_SECONDS if ends else 0)
        if records:
            self._received.append(records)
        for partition, end in list(ends.items()):
            position = reader.position(partition)
            if position and position.offset >= max(end, reader.high_watermark(partition) or 0):
                del ends[partition]
        self.has_caught_up = not ends
        if self._received or self.has_caught_up:
            self._pause(READ_SECONDS)

    def _send(self, producer: Producer) -> None:
        """The messages stay queued through an error that may pass."""
        messages = list(self._unsent.copy())
        try:
            rejected = producer.deliver(messages) if messages else {}
            causes = {index: f"topic {self._name!r} rejects a cost: {why.reason}" for index, why in rejected.items()}
        except Refused as refusal:
            causes = dict.fromkeys(range(len(messages)), str(refusal))
        for _ in messages:
            self._unsent.popleft()
        self._count([message for index, message in enumerate(messages) if index not in causes], "published")
        self._give_up([messages[index] for index in causes], next(iter(causes.values()), ""))

    def _give_up(self, messages: list[Outgoing], cause: str) -> None:
        if messages:
            self._count(messages, "unpublished")
            log.error("%s; peers must learn these directions for themselves", cause)

    def _count(self, messages: list[Outgoing], outcome: str) -> None:
        self._metrics.add("sketch_records_total", sum(message.value is not None for message in messages), outcome)

    def _pause(self, seconds: float) -> None:
        self._clock.wait(self._wanted, seconds)
        self._wanted.clear()
