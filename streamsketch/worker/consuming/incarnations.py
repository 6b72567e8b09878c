"""Tells a partition's log from an earlier one of the same name, whose offsets mean nothing in it."""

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
        """True only on evidence. Retention moves the oldest record on, and a lagging replica may hold older ones."""
        if self.topic_id or earlier.topic_id:
            return bool(self.topic_id and earlier.topic_id) and self.topic_id != earlier.topic_id
        if self.offset == earlier.offset:
            return self.timestamp != earlier.timestamp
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
        return cls(match[1]) if match[1] else cls(None, int(match[2]), int(match[3]))


Incarnations = dict[TopicPartition, Incarnation]


def find_incarnations(admin: Admin, topics: Iterable[Topic]) -> Incarnations:
    """Without topic ids, empty partitions are left out, and so are those without a leader."""
    incarnations: Incarnations = {}
    for topic in topics:
        if topic.id:
            incarnations |= dict.fromkeys(topic.partitions, Incarnation(topic.id))
        else:
            oldest = admin.oldest_records(set(topic.partitions) - set(topic.leaderless))
            incarnations |= {partition: Incarnation(None, *record) for partition, record in oldest.items()}
    return incarnations


def incarnations_to_json(incarnations: Mapping[TopicPartition, Incarnation]) -> list[list[Any]]:
    return [[*partition, incarnation.label] for partition, incarnation in incarnations.items()]


def incarnations_from_json(rows: Any) -> Incarnations:
    """Raises `ValueError` or `TypeError` unless the rows have the form that `incarnations_to_json` gives."""
    parsed = {TopicPartition(str(topic), index(number)): Incarnation.from_label(label) for topic, number, label in rows}
    return {partition: incarnation for partition, incarnation in parsed.items() if incarnation}
