"""Reads the dead-letter topic, and remembers which letters have been sent again."""

import logging
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from operator import itemgetter
from typing import NamedTuple

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Record
from streamsketch.transport.broker import Broker, Consumer, Position, PositionLost, TopicPartition
from streamsketch.transport.clock import Clock
from streamsketch.transport.topics import require_topics

log = logging.getLogger(__name__)

GROUP_SUFFIX = "-resent"
_LABEL = "streamsketch/1 resent"
_LABEL_BYTES = 4096  # the most that Kafka takes by default
_POLL_SECONDS = 0.5


class Letter(NamedTuple):
    record: Record
    was_resent: bool
    gap_start: int
    """The offset after the letter before it."""


class Marks:
    """The offsets of a partition that are dealt with, as sorted runs from a start up to, but not including, a stop.

    They are stored as a commit. Its offset is the end of the first run, and its label lists the others: the offsets
    0, 1, 2, 5 and 6 are a commit at 3 with the label "streamsketch/1 resent 5-7".
    """

    def __init__(self, commit: Position | None = None) -> None:
        self._runs = [(0, commit.offset if commit else 0)]
        if commit and commit.label.startswith(_LABEL):
            for start, stop in re.findall(r" (\d{1,19})-(\d{1,19})", commit.label):
                self.add(int(start), int(stop))

    def __contains__(self, offset: int) -> bool:
        _, stop = self._runs[bisect_right(self._runs, offset, key=itemgetter(0)) - 1]
        return offset < stop

    def add(self, start: int, stop: int) -> None:
        """The new run is merged with those that it touches."""
        first = bisect_left(self._runs, start, key=itemgetter(1))
        last = bisect_right(self._runs, stop, key=itemgetter(0))
        starts, stops = zip((start, stop), *self._runs[first:last], strict=True)
        self._runs[first:last] = [(min(starts), max(stops))]

    @property
    def label(self) -> str:
        return _LABEL + "".join(f" {start}-{stop}" for start, stop in self._runs[1:])

    def as_commit(self) -> Position:
        """Runs that do not fit are forgotten, and so their letters may be sent once more."""
        label = self.label
        if len(label) > _LABEL_BYTES:
            label = label[: label.rfind(" ", 0, _LABEL_BYTES)]
        _, first_gap = self._runs[0]
        return Position(first_gap, label=label)


class DeadLetters:
    """The letters that were in the topic when it was opened. Every method raises `BrokerError`."""

    def __init__(
        self, reader: Consumer, group: Consumer, partitions: Sequence[TopicPartition], clock: Clock, patience: float
    ) -> None:
        self._reader = reader
        self._group = group
        self._clock = clock
        self._patience = patience
        self._ends = reader.end_offsets(partitions)
        self._marks = {partition: Marks() for partition in partitions}
        self._changed: set[TopicPartition] = set()

    def recall(self) -> None:
        """Read which letters were sent again before."""
        self._marks |= {each: Marks(commit) for each, commit in self._group.committed(list(self._marks)).items()}

    def batches(self) -> Iterator[list[Letter]]:
        for partition, start in self._reader.start_offsets(list(self._ends)).items():
            if start < self._ends[partition]:
                yield from self._batches_of(partition)

    def mark(self, letters: Sequence[Letter]) -> None:
        """Record these letters as dealt with, so that later runs of the command leave them out."""
        commits = {}
        for record, _, gap_start in letters:
            partition = TopicPartition(record.topic, record.partition)
            commits[partition] = self._marks[partition]
            commits[partition].add(gap_start, record.offset + 1)
        if commits:
            self._group.commit({partition: marks.as_commit() for partition, marks in commits.items()})
            self._changed.update(commits)

    def are_marks_kept(self) -> bool:
        """Whether the broker has all the marks. It does not if there are too many runs, or if it drops labels."""
        kept = self._group.committed(self._changed) if self._changed else {}
        return all(Marks(kept.get(each)).label == self._marks[each].label for each in self._changed)

    def _batches_of(self, partition: TopicPartition) -> Iterator[list[Letter]]:
        reader = self._reader
        reader.assign([partition])
        self._seek_to_start(partition)
        end = None  # as the first fetch gives it; until then, the one that was asked for at the opening
        gap_start = 0
        heard = self._clock.monotonic()
        while (at := reader.position(partition)) is None or at.offset < (end or self._ends[partition]):
            try:
                records = reader.poll(_POLL_SECONDS)
            except PositionLost:  # retention has just taken the oldest
                self._seek_to_start(partition)
                continue
            if not records:
                if self._clock.monotonic() - heard > self._patience:
                    raise BrokerError("consume", f"topic {partition.topic!r} has been silent for {self._patience:g} s")
                continue
            end = end or reader.high_watermark(partition)
            letters = []
            for record in records:
                letters.append(Letter(record, record.offset in self._marks[partition], gap_start))
                gap_start = record.offset + 1
            yield [letter for letter in letters if end is None or letter.record.offset < end]
            heard = self._clock.monotonic()

    def _seek_to_start(self, partition: TopicPartition) -> None:
        self._reader.seek(partition, Position(self._reader.start_offsets([partition])[partition]))


@contextmanager
def open_dead_letters(broker: Broker, kafka: KafkaSection, only_to_show: bool) -> Iterator[DeadLetters]:
    topic = kafka.dead_letter_topic
    with broker.admin() as admin:
        partitions = require_topics(admin, {"dead_letter_topic": topic})[topic].partitions
    with ExitStack() as stack:
        reader = stack.enter_context(broker.consumer())
        group = stack.enter_context(broker.consumer(kafka.group_id + GROUP_SUFFIX))
        group.assign(partitions)
        letters = DeadLetters(reader, group, partitions, broker.clock, kafka.timeout_seconds)
        try:
            letters.recall()
        except Refused as error:
            if not only_to_show:
                raise
            log.warning("%s; letters that were sent again are shown too", error)
        yield letters
