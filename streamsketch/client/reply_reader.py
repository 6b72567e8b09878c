"""Follows the topics of answers and of dead letters, outside any group, so that every client sees every reply."""

from dataclasses import dataclass, field

from streamsketch.config import KafkaSection
from streamsketch.messages.records import Record
from streamsketch.transport.broker import Admin, Consumer, Position, PositionLost, TopicPartition
from streamsketch.transport.topics import require_topics


@dataclass
class Bookmark:
    """How far the topics have been read. It outlives a connection."""

    offsets: dict[TopicPartition, int] = field(default_factory=dict)
    topic_ids: dict[str, str | None] = field(default_factory=dict)


class ReplyReader:
    """Every method raises `BrokerError`."""

    def __init__(self, admin: Admin, consumer: Consumer, kafka: KafkaSection, bookmark: Bookmark) -> None:
        self._admin = admin
        self._consumer = consumer
        self._topics = {key: kafka.topics[key] for key in ("solutions_topic", "dead_letter_topic")}
        self._bookmark = bookmark
        self._partitions: set[TopicPartition] = set()

    def skip_to_end(self) -> None:
        """Only for when no reply is awaited."""
        self.follow_changes()
        # The admin's connection does not wait behind a fetch, but it does not say what is wrong either.
        self._seek(self._admin.end_offsets(self._partitions) or self._consumer.end_offsets(self._partitions))

    def follow_changes(self) -> None:
        """An added partition, and a topic that was created again, are read from their start."""
        bookmark = self._bookmark
        topics = require_topics(self._admin, self._topics)
        renewed = {name for name, topic in topics.items() if bookmark.topic_ids.get(name, topic.id) != topic.id}
        bookmark.topic_ids = {name: topic.id for name, topic in topics.items()}
        partitions = {partition for topic in topics.values() for partition in topic.partitions}
        if renewed or partitions != self._partitions:
            self._partitions = partitions
            self._consumer.assign(partitions)
            self._seek({each: 0 if each.topic in renewed else bookmark.offsets.get(each, 0) for each in partitions})

    def poll(self, seconds: float) -> list[Record]:
        try:
            records = self._consumer.poll(seconds)
        except PositionLost as lost:
            self._seek(self._consumer.start_offsets([lost.partition]))
            return []
        for (topic, number), last in {(record.topic, record.partition): record for record in records}.items():
            self._bookmark.offsets[TopicPartition(topic, number)] = last.offset + 1
        return records

    def _seek(self, offsets: dict[TopicPartition, int]) -> None:
        for partition, offset in offsets.items():
            self._consumer.seek(partition, Position(offset))
        self._bookmark.offsets |= offsets
