"""Moves records to and from the sketch topic, with clients and a thread of its own."""

import logging
import threading
from collections import deque

from streamsketch.messages.records import Outgoing, Record
from streamsketch.model.model import Model
from streamsketch.transport.broker import (
    Admin,
    Broker,
    BrokerError,
    Consumer,
    NewTopic,
    Producer,
    Refused,
    Topic,
    TopicPartition,
)
from streamsketch.transport.topics import create_missing, require_topics
from streamsketch.worker.consuming.incarnations import Incarnations, find_incarnations
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

MIB = 1 << 20
READ_SECONDS = 0.2
PROBE_SECONDS = 2.0
RETRY_SECONDS = 5.0
CLOSE_SECONDS = 2.0
MAX_UNSENT_BYTES = 32 * MIB
READ_BYTES = 2 * MIB


class SketchTopic:
    """No method waits for the broker, but for `close`."""

    def __init__(self, broker: Broker, name: str, model: Model, metrics: Metrics) -> None:
        self._broker = broker
        self._clock = broker.clock
        self._name = name
        self._metrics = metrics
        self._record_bytes = model.parameter_defaults.nbytes
        self._max_unsent = max(MAX_UNSENT_BYTES // (self._record_bytes + 200), 4)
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
        if (policy := admin.settings(self._name).get("cleanup.policy", "compact")) != "compact":
            log.warning("Topic %r has cleanup.policy=%s and not compact, so its records expire", self._name, policy)
        incarnations = find_incarnations(admin, [topic])
        limits = {
            "max_records": max(READ_BYTES // (self._record_bytes + 200), 1),
            "max_record_bytes": self._record_bytes + MIB,
        }
        with self._broker.consumer(None, **limits) as reader, self._broker.producer() as producer:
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
        largest = self._record_bytes + MIB
        needed = {"cleanup.policy": "compact", "max.message.bytes": str(largest)}
        # Compaction never touches the active segment, which by default lasts for a week or a gigabyte.
        short_segments = {"segment.ms": "600000", "segment.bytes": str(min(16 * largest, 1 << 30))}
        try:
            create_missing(admin, {self._name: NewTopic(1, max_replicas=3, settings=needed | short_segments)})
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
        found = find_incarnations(admin, [now])
        if now.partitions != topic.partitions or any(
            found[each].replaces(known[each]) for each in found.keys() & known
        ):
            raise BrokerError("consume", f"topic {self._name!r} was created again, or given more partitions")
        return found

    def _read(self, reader: Consumer, ends: dict[TopicPartition, int]) -> None:
        """No more is read until the loop has taken the last. `ends` loses the partitions that have reached theirs."""
        records = [] if self._received else reader.poll(READ_SECONDS if ends else 0)
        if records:
            self._received.append(records)
        for partition, end in list(ends.items()):
            position = reader.position(partition)
            if position and position.offset >= max(end, reader.high_watermark(partition) or 0):
                del ends[partition]
        self.has_caught_up = not ends
        if self._received or not ends:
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
