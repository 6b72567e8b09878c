"""Decides where each partition is read from, so that no message is passed over in silence.

A consumer fetches and commits by topic name, so it would carry a position over into a new topic of that name.
Each life of a topic's name is called an incarnation, and "log" is Kafka's word for the records of one partition.
"""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from streamsketch.config import KafkaSection
from streamsketch.errors import Refused
from streamsketch.transport.broker import Consumer, Position, PositionLost, TopicPartition
from streamsketch.transport.commit_pace import CommitPace
from streamsketch.transport.incarnations import Incarnation, Incarnations, replaced_partitions
from streamsketch.worker.consuming.lag import Lag
from streamsketch.worker.consuming.topic_watch import TopicWatch

log = logging.getLogger(__name__)


@dataclass
class Progress:
    """What the worker knows about the costs topic, and keeps from one connection to the next."""

    lag: Lag
    incarnations: Incarnations
    """The incarnation that was last read of each partition. It is used if the broker has lost a commit or its label."""
    commit_pace: CommitPace
    skipped_to: dict[TopicPartition, int] = field(default_factory=dict)
    """Where the last reported gap ends, so that a gap which is met again is not counted again."""


class Positions:
    """A commit is labelled with its log's incarnation, so the partition's next reader can tell if it is stale."""

    def __init__(self, consumer: Consumer, kafka: KafkaSection, watch: TopicWatch, progress: Progress) -> None:
        self._consumer = consumer
        self._kafka = kafka
        self._watch = watch
        self._progress = progress
        self._checked: set[TopicPartition] = set()
        """The partitions whose position has been checked since they were assigned."""
        self._incarnations: Incarnations = {}
        """The log that each checked position belongs to, where that is known."""
        self._commits: dict[TopicPartition, int] = {}
        self._remember_unknown_partitions()
        consumer.subscribe(kafka.costs_topic)

    def check(self, just_read: Collection[TopicPartition]) -> set[TopicPartition]:
        """Call after each poll. Returns the partitions whose position was moved: drop what came from them."""
        unchecked = self._unchecked_partitions()
        if unchecked or just_read:
            # Without topic ids, a partition has no incarnation until a probe has seen its first record.
            lacks_incarnation = not self._watch.incarnations.keys() >= set(just_read)
            self._watch.confirm(afresh=bool(unchecked) or lacks_incarnation)
        resumed = self._resume(unchecked) if unchecked else set()
        present = {each: found for each, found in self._watch.incarnations.items() if each in self._checked}
        replaced = replaced_partitions(self._incarnations, present)
        if replaced:
            self._rewind(replaced)
        self._incarnations |= present
        return resumed | replaced

    def recover(self, lost: PositionLost) -> int:
        """Go on from the nearest offset that the log has. Returns how many offsets were skipped."""
        partition = lost.partition
        self._watch.confirm(afresh=True)
        self.check(())
        position = self._consumer.position(partition)
        if position is None or position.offset != lost.offset:  # the check, or the group, has dealt with it
            return 0
        start = self._consumer.start_offsets([partition])[partition]
        if lost.offset < start:
            return self._skip_expired(lost, start)
        self._return_to_truncated_end(lost, start)
        return 0

    def uncommitted(self) -> dict[TopicPartition, Position]:
        """The positions that differ from their commits. One can move without a record, past an aborted transaction."""
        self._forget_reassigned_partitions()
        positions = {partition: self._consumer.position(partition) for partition in self._checked}
        return {each: at for each, at in positions.items() if at and at.offset != self._commits.get(each)}

    @property
    def are_checked(self) -> bool:
        """False from an assignment until the next `check`. `uncommitted` leaves such partitions out."""
        return not self._unchecked_partitions()

    def commit(self, positions: Mapping[TopicPartition, Position]) -> None:
        incarnations = {partition: found for partition in positions if (found := self._incarnations.get(partition))}
        self._consumer.commit(_labelled(positions, incarnations))
        offsets = {partition: position.offset for partition, position in positions.items()}
        self._commits |= offsets
        self._progress.lag.committed(offsets)
        # These are remembered only now, because until this commit the broker could still hold one for an older log.
        self._progress.incarnations |= incarnations

    def _remember_unknown_partitions(self) -> None:
        """Gives each partition that has no remembered incarnation the present one, or the topic's remembered id.

        An id covers the whole topic, so a partition that only a new topic of this name has counts as replaced too.
        """
        remembered = self._progress.incarnations
        first = remembered.get(TopicPartition(self._kafka.costs_topic, 0))
        of_whole_topic = first if first and first.topic_id else None
        for partition, incarnation in self._watch.incarnations.items():
            remembered.setdefault(partition, of_whole_topic or incarnation)

    def _unchecked_partitions(self) -> set[TopicPartition]:
        return self._forget_reassigned_partitions() - self._checked

    def _forget_reassigned_partitions(self) -> set[TopicPartition]:
        """Another replica may have read a partition that was taken away, even if it is back. Returns the assignment."""
        assignment = self._consumer.assignment()
        for partition in self._consumer.newly_assigned() | (self._checked - assignment):
            self._checked.discard(partition)
            self._incarnations.pop(partition, None)
            self._commits.pop(partition, None)
        return assignment

    def _resume(self, partitions: set[TopicPartition]) -> set[TopicPartition]:
        """Seeks to the commits, and returns the partitions that have one. The others are read from their start."""
        commits = self._consumer.committed(partitions | set(self._watch.partitions)) or self._first_commits()
        self._checked |= partitions
        for partition in partitions:
            label = commits[partition].label if partition in commits else None
            if last_read := Incarnation.from_label(label) or self._progress.incarnations.get(partition):
                self._incarnations[partition] = last_read
        resumed = partitions & commits.keys()
        for partition in resumed:
            self._consumer.seek(partition, commits[partition])  # which also brings back the leader epoch
            self._commits[partition] = commits[partition].offset
        self._progress.lag.start_from({partition: commits[partition].offset for partition in resumed})
        return resumed

    def _first_commits(self) -> dict[TopicPartition, Position]:
        """Applies auto_offset_reset to a group that has no commits, and returns the commits that this makes.

        It is applied once for the whole group. A partition that is added later, or a new topic of the same name, holds
        only new messages, and is read from its start.
        """
        present = self._watch.incarnations
        is_new_topic = bool(replaced_partitions(self._progress.incarnations, present))
        if self._kafka.offset_reset == "earliest" or is_new_topic:
            return {}
        if self._kafka.offset_reset != "latest":
            raise Refused("consume", f"group {self._kafka.group_id!r} has no commits, and auto_offset_reset is none")
        ends = self._consumer.end_offsets(self._watch.partitions)
        commits = _labelled({partition: Position(end) for partition, end in ends.items()}, present)
        self._consumer.commit(commits)
        return commits

    def _skip_expired(self, lost: PositionLost, start: int) -> int:
        """Retention has passed the position. Returns how many of the skipped offsets were not reported before."""
        partition = lost.partition
        self._consumer.seek(partition, Position(start))
        skipped = start - max(lost.offset, self._progress.skipped_to.get(partition, 0))
        self._progress.skipped_to[partition] = start
        if skipped <= 0:
            return 0
        where = _describe(partition)
        message = "Skipped %d messages of %s, below offset %d: retention removed them unread"
        # With a kind of its own, no partition's line is held back as a repeat of another's.
        log.error(message, skipped, where, start, extra={"kind": where})
        return skipped

    def _return_to_truncated_end(self, lost: PositionLost, start: int) -> None:
        """Goes back to where the log parts from the one that was read or, if that is not known, to its start."""
        offset = max(start, lost.diverged_at or 0)
        where = _describe(lost.partition)
        message = "The broker has lost the end of %s; reading on from %d, not %d"
        log.warning(message, where, offset, lost.offset, extra={"kind": where})
        self._go_back(lost.partition, offset)

    def _rewind(self, partitions: set[TopicPartition]) -> None:
        for partition, start in self._consumer.start_offsets(partitions).items():
            self._go_back(partition, start)
        message = "Topic %r is a new one of the same name; reading partitions %s from the start"
        log.warning(message, self._kafka.costs_topic, sorted(each.partition for each in partitions))

    def _go_back(self, partition: TopicPartition, offset: int) -> None:
        self._consumer.seek(partition, Position(offset))
        self._commits.pop(partition, None)
        self._progress.skipped_to.pop(partition, None)
        self._progress.lag.start_from({partition: offset})


def _describe(partition: TopicPartition) -> str:
    return f"partition {partition.partition} of topic {partition.topic!r}"


def _labelled(positions: Mapping[TopicPartition, Position], logs: Incarnations) -> dict[TopicPartition, Position]:
    return {each: at._replace(label=logs[each].label if each in logs else "") for each, at in positions.items()}
