"""Notices that a topic was deleted and created again. Each life of its name is an incarnation.

An offset in one incarnation means nothing in the next, so every reader of a topic asks `replaced_partitions`.
"""

import re
from collections.abc import Iterable, Mapping
from operator import index
from typing import Any, NamedTuple, Self

from streamsketch.transport.broker import Admin, Topic, TopicPartition

_PREFIX = "streamsketch/1"
_LABEL = re.compile(rf"{_PREFIX} (?:id (\S+)|first (\d{{1,19}}) (\d{{1,19}}))")


class Incarnation(NamedTuple):
    """The topic's id or, on a broker that has no ids, the offset and timestamp of the oldest record."""

    topic_id: str | None = None
    offset: int = -1
    timestamp: int = -1

    def replaces(self, earlier: "Incarnation") -> bool:
        """Whether this is certainly another log than the earlier one. Without evidence the answer is no."""
        if self.topic_id and earlier.topic_id:
            return self.topic_id != earlier.topic_id
        if self.topic_id or earlier.topic_id:  # the broker was upgraded or downgraded, so there is nothing to compare
            return False
        if self.offset == earlier.offset:
            return self.timestamp != earlier.timestamp
        # In one log the oldest record may become a newer one, by retention, or an older one, on a lagging replica.
        # Only a new log has a later record at a lower offset.
        return self.offset < earlier.offset and self.timestamp > earlier.timestamp

    @property
    def label(self) -> str:
        """The stored form, in the metadata of a commit and in a checkpoint."""
        return f"{_PREFIX} id {self.topic_id}" if self.topic_id else f"{_PREFIX} first {self.offset} {self.timestamp}"

    @classmethod
    def from_label(cls, label: str | None) -> Self | None:
        """None for whatever another program, or another version of the label, has left there."""
        match = _LABEL.fullmatch(label or "")
        if not match:
            return None
        topic_id, offset, timestamp = match.groups()
        return cls(topic_id) if topic_id else cls(None, int(offset), int(timestamp))


Incarnations = dict[TopicPartition, Incarnation]


def replaced_partitions(earlier: Incarnations, now: Incarnations) -> set[TopicPartition]:
    """The partitions that have another log now. One that either side does not know is not among them."""
    return {partition for partition in now.keys() & earlier.keys() if now[partition].replaces(earlier[partition])}


def incarnations_by_id(topics: Iterable[Topic]) -> Incarnations:
    """Needs no request to the broker, but leaves out the topics that have no id."""
    incarnations: Incarnations = {}
    for topic in topics:
        if topic.id:
            # A topic that has only just been created may not list its partitions yet, but it has a first one.
            partitions = topic.partitions or (TopicPartition(topic.name, 0),)
            incarnations |= dict.fromkeys(partitions, Incarnation(topic.id))
    return incarnations


def find_incarnations(admin: Admin, topic: Topic) -> Incarnations:
    """If the topic has no id, this asks for the oldest records, and leaves out empty and leaderless partitions."""
    if topic.id:
        return incarnations_by_id([topic])
    oldest = admin.oldest_records(set(topic.partitions) - set(topic.leaderless))
    return {partition: Incarnation(None, *record) for partition, record in oldest.items()}


def incarnations_to_json(incarnations: Mapping[TopicPartition, Incarnation]) -> list[list[Any]]:
    return [[*partition, incarnation.label] for partition, incarnation in incarnations.items()]


def incarnations_from_json(rows: Any) -> Incarnations:
    """Raises `ValueError` or `TypeError` unless the rows have the form that `incarnations_to_json` gives."""
    parsed = {TopicPartition(str(topic), index(number)): Incarnation.from_label(label) for topic, number, label in rows}
    return {partition: incarnation for partition, incarnation in parsed.items() if incarnation}
