"""Remembers which messages have been samples. Counting one twice would tighten the certificate falsely."""

from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter, index
from typing import Any, NamedTuple, Self

from streamsketch.messages.records import Record


class Mark(NamedTuple):
    """Covers every record whose offset and timestamp are both no higher."""

    offset: int = -1
    timestamp: int = -1


_NOTHING_COUNTED = Mark(), Mark()


class CountedOffsets:
    """Two marks a partition, which between them cover every record ever counted.

    A replay comes back with the same offset and timestamp, so it is always covered. A topic that was deleted and
    created again starts at offset 0 too, but with later timestamps: the present mark then retires into the earlier one.
    Where the two cannot be told apart a message goes uncounted, which only leaves the certificate looser.
    """

    def __init__(self) -> None:
        self._marks: dict[tuple[str, int], tuple[Mark, Mark]] = {}

    def is_new(self, record: Record) -> bool:
        earlier, present = self._marks.get((record.topic, record.partition), _NOTHING_COUNTED)
        offset, timestamp = record.offset, record.timestamp
        is_past_present = offset > present.offset or timestamp > present.timestamp
        is_past_earlier = offset > earlier.offset or timestamp > earlier.timestamp
        return is_past_present and is_past_earlier

    def add(self, records: Iterable[Record]) -> None:
        """Take note of new records, which come in rising order within each partition."""
        for partition, group in groupby(records, attrgetter("topic", "partition")):
            run = list(group)
            earlier, present = self._marks.get(partition, _NOTHING_COUNTED)
            if run[0].offset <= present.offset:  # a new record at an old offset: the topic was created again
                earlier = Mark(*map(max, earlier, present))
                present = Mark()
            latest = max(present.timestamp, *(record.timestamp for record in run))
            self._marks[partition] = earlier, Mark(run[-1].offset, latest)

    def to_json(self) -> list[list[Any]]:
        return [[*partition, *earlier, *present] for partition, (earlier, present) in self._marks.items()]

    @classmethod
    def from_json(cls, rows: Any) -> Self:
        """Raises `ValueError` or `TypeError` unless `to_json` wrote the rows."""
        counted = cls()
        for topic, *numbers in rows:
            partition, *marks = map(index, numbers)
            if len(marks) != 2 * len(Mark._fields):
                raise ValueError("expected two marks")
            counted._marks[str(topic), partition] = Mark(*marks[:2]), Mark(*marks[2:])
        return counted
