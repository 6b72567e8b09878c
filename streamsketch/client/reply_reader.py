"""Follows the topics of answers and of dead letters, outside any group, so that every client sees every reply."""

from dataclasses import dataclass, field

from streamsketch.config import KafkaSection
from streamsketch.messages.records import Record
from streamsketch.transport.broker import Admin, Consumer, Position, PositionLost, TopicPartition
from streamsketch.transport.incarnations import Incarnations, incarnations_by_id, replaced_partitions
from streamsketch.transport.topics import Grace, require_topics


@dataclass
class Bookmark:
    """How far the topics have been read. It outlives a connection."""

    offsets: dict[TopicPartition, int] = field(default_factory=dict)
    incarnations: Incarnations = field(default_factory=dict)


class ReplyReader:
    """Every method raises `BrokerError`."""

    def __init__(
        self, admin: Admin, consumer: Consumer, kafka: KafkaSection, bookmark: Bookmark, grace: Grace | None = None
    ) -> None:
        self._admin = admin
        self._consumer = consumer
        self._topics = {key: kafka.topics[key] for key in ("solutions_topic", "dead_letter_topic")}
        self._bookmark = bookmark
        self._grace = grace
        self._partitions: set[TopicPartition] = set()
        self._leaderless: set[TopicPartition] = set()
        self._lost: set[TopicPartition] = set()

    @property
    def has_lost_its_place(self) -> bool:
        """If so, `follow_changes` must come before the next poll."""
        return bool(self._lost)

    def backlog(self) -> int:
        """How many records are still to be read, as of the last fetch. Never blocks."""
        unread = 0
        for partition in self._partitions:
            position = self._consumer.position(partition)
            end = self._consumer.high_watermark(partition)
            if position and end:
                unread += max(end - position.offset, 0)
        return unread

    def skip_to_end(self) -> None:
        """Passes over all replies so far, so it may be called only while none is awaited."""
        self.follow_changes()
        if readable := self._partitions - self._leaderless:
            # The admin's connection does not wait behind a fetch, but it does not say what is wrong either.
            self._seek(self._admin.end_offsets(readable) or self._consumer.end_offsets(readable))

    def follow_changes(self) -> None:
        """Reads from its start a partition that was added or created again, or that no longer holds the position."""
        bookmark = self._bookmark
        topics = require_topics(self._admin, self._topics, self._grace)
        incarnations = incarnations_by_id(topics.values())
        recreated = {partition.topic for partition in replaced_partitions(bookmark.incarnations, incarnations)}
        bookmark.incarnations = incarnations
        if recreated:
            bookmark.offsets = {
                each: offset for each, offset in bookmark.offsets.items() if each.topic not in recreated
            }
        partitions = {partition for topic in topics.values() for partition in topic.partitions}
        if recreated or partitions != self._partitions:
            self._partitions = partitions
            self._consumer.assign(partitions)
            self._seek({partition: bookmark.offsets.get(partition, 0) for partition in partitions})
        self._leaderless = {partition for topic in topics.values() for partition in topic.leaderless}
        if lost := self._lost & partitions:
            self._seek(self._consumer.start_offsets(lost))
        self._lost = set()

    def poll(self, seconds: float) -> list[Record]:
        """Never blocks for longer than this."""
        try:
            records = self._consumer.poll(seconds)
        except PositionLost as lost:
            self._lost.add(lost.partition)
            return []
        last_records = {(record.topic, record.partition): record for record in records}
        for (topic, number), last in last_records.items():
            self._bookmark.offsets[TopicPartition(topic, number)] = last.offset + 1
        return records

    def _seek(self, offsets: dict[TopicPartition, int]) -> None:
        for partition, offset in offsets.items():
            self._consumer.seek(partition, Position(offset))
        self._bookmark.offsets |= offsets
