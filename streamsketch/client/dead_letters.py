"""Reads the dead-letter topic, and remembers which letters have been sent again."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from streamsketch.client.marks import Marks
from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Record
from streamsketch.transport.broker import Broker, Consumer, Position, PositionLost, TopicPartition
from streamsketch.transport.clock import Clock
from streamsketch.transport.commit_pace import EVENT_HUBS_SECONDS, CommitPace
from streamsketch.transport.topics import require_topics

log = logging.getLogger(__name__)

GROUP_SUFFIX = "-resent"
_POLL_SECONDS = 0.5


class Letter(NamedTuple):
    record: Record
    was_resent: bool
    gap_start: int
    """The offset just after the previous letter. Marking from here on also covers offsets that hold no record."""


class DeadLetters:
    """The letters that were in the topic when it was opened. Every method raises `BrokerError`."""

    def __init__(
        self, reader: Consumer, group: Consumer, partitions: Sequence[TopicPartition], clock: Clock, patience: float
    ) -> None:
        self._reader = reader
        self._group = group
        self._clock = clock
        self._patience = patience
        """For how many seconds a silent broker is waited for."""
        self._pace = CommitPace(EVENT_HUBS_SECONDS, clock)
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
            self._commit({partition: marks.as_commit() for partition, marks in commits.items()})
            self._changed.update(commits)

    def are_marks_kept(self) -> bool:
        """Whether the broker has all the marks. It does not if there are too many runs, or if it drops labels."""
        kept = self._group.committed(self._changed) if self._changed else {}
        return all(Marks(kept.get(each)).runs == self._marks[each].runs for each in self._changed)

    def _commit(self, positions: dict[TopicPartition, Position]) -> None:
        """Retries a commit that fails. The letters have been sent, and without it the next run would repeat them."""
        deadline = self._clock.monotonic() + self._patience
        while True:
            self._pace.wait()
            try:
                self._group.commit(positions)
                return
            except BrokerError as error:
                if isinstance(error, Refused) or self._clock.monotonic() > deadline:
                    raise
            finally:
                self._pace.note_attempt()

    def _batches_of(self, partition: TopicPartition) -> Iterator[list[Letter]]:
        reader = self._reader
        reader.assign([partition])
        self._seek_to_start(partition)
        end = None  # as the first fetch gives it; until then, the one that was asked for at the opening
        gap_start = 0
        heard = self._clock.monotonic()
        while not self._has_read_up_to(partition, end or self._ends[partition]):
            try:
                records = reader.poll(_POLL_SECONDS)
            except PositionLost:  # retention has just taken the oldest
                self._seek_to_start(partition)
                continue
            if not records:
                if self._clock.monotonic() - heard > self._patience:
                    silence = f"topic {partition.topic!r} has been silent for {self._patience:g} s"
                    raise BrokerError("consume", f"{silence}: its broker is down, or a transaction in it is open")
                continue
            end = end or reader.high_watermark(partition)
            letters = []
            for record in records:
                letters.append(Letter(record, record.offset in self._marks[partition], gap_start))
                gap_start = record.offset + 1
            yield [letter for letter in letters if end is None or letter.record.offset < end]
            heard = self._clock.monotonic()

    def _has_read_up_to(self, partition: TopicPartition, end: int) -> bool:
        position = self._reader.position(partition)
        return position is not None and position.offset >= end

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
