"""Tells a partition's log from an earlier one of the same name, whose offsets mean nothing in it."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from operator import index
from typing import Any, NamedTuple, Self

from kafka import TopicPartition

_PREFIX = "streamsketch/1"
_LABEL = re.compile(rf"{_PREFIX} (?:id (\S+)|first (\d{{1,19}}) (\d{{1,19}}))")


class Origin(NamedTuple):
    """The topic's id or, on a broker that has no ids, the offset and timestamp of the oldest record."""

    topic_id: str | None = None
    offset: int = -1
    timestamp: int = -1

    def replaces(self, earlier: "Origin") -> bool:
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


Origins = dict[Any, Origin]
"""By `TopicPartition`."""


def find_origins(admin: Any, descriptions: Iterable[Any]) -> Origins:
    """Without topic ids, empty partitions are left out, and so are all if the broker fails to answer for one."""
    origins: Origins = {}
    without_id = []
    for topic in descriptions:
        partitions = [TopicPartition(topic["name"], each["partition_index"]) for each in topic["partitions"]]
        if topic.get("topic_id"):
            origins |= dict.fromkeys(partitions, Origin(str(topic["topic_id"])))
        else:
            without_id += partitions
    return origins | (_oldest_records(admin, without_id) if without_id else {})


def origins_to_json(origins: Mapping[Any, Origin]) -> list[list[Any]]:
    return [[*partition, origin.label] for partition, origin in origins.items()]


def origins_from_json(rows: Any) -> Origins:
    """Raises `ValueError` or `TypeError` unless the rows have the form that `origins_to_json` gives."""
    parsed = {TopicPartition(str(topic), index(number)): Origin.from_label(label) for topic, number, label in rows}
    return {partition: origin for partition, origin in parsed.items() if origin}


def _oldest_records(admin: Any, partitions: list[Any]) -> Origins:
    found = {}
    with suppress(Exception):  # one partition without a leader must not stop the others; the next probe asks again
        found = admin.list_partition_offsets(dict.fromkeys(partitions, 0), timeout_ms=1)
    return {
        partition: Origin(None, oldest.offset, oldest.timestamp)
        for partition, oldest in found.items()
        if oldest.offset >= 0 and oldest.timestamp >= 0
    }
