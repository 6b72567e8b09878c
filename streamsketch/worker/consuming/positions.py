"""Ties the consumer's positions to the logs in which they were reached.

A consumer fetches and commits by topic name, so it would carry a position over into a new topic of that name.
"""

import logging
from collections.abc import Collection

from streamsketch.transport.broker import Consumer, Position, TopicPartition
from streamsketch.worker.consuming.incarnations import Incarnation, Incarnations
from streamsketch.worker.consuming.topic_watch import TopicWatch

log = logging.getLogger(__name__)


class Positions:
    """A commit is labelled with its log's incarnation, so the partition's next reader can tell if it is stale.

    `remembered` outlives the connection, and stands in where the broker has dropped the commit or its label.
    """

    def __init__(self, consumer: Consumer, topic: str, watch: TopicWatch, remembered: Incarnations) -> None:
        self._consumer = consumer
        self._topic = topic
        self._watch = watch
        self._remembered = remembered
        self._incarnations: dict[TopicPartition, Incarnation | None] = {}
        """Of the positions that have been checked since their partition was assigned."""
        self._remember_unknown_partitions()
        consumer.subscribe(topic)

    @property
    def are_checked(self) -> bool:
        """False from an assignment until the next `rewind_stale`. `commit` leaves such partitions out."""
        return bool(self._checked_partitions() == self._consumer.assignment())

    def rewind_stale(self, just_read: Collection[TopicPartition]) -> list[TopicPartition]:
        """For after a poll. Returns the partitions that were taken back to their start: drop what came from them."""
        held = self._checked_partitions()
        unchecked = self._consumer.assignment() - held
        if unchecked or just_read:
            self._watch.confirm(
                afresh=bool(unchecked) or any(each not in self._watch.incarnations for each in just_read)
            )
        self._incarnations |= {partition: self._incarnation_of_commit(partition) for partition in unchecked}
        present = {each: found for each, found in self._watch.incarnations.items() if each in self._incarnations}
        stale = [each for each, now in present.items() if (was := self._incarnations[each]) and now.replaces(was)]
        if stale:
            self._rewind(stale)
        self._incarnations |= present
        return stale

    def commit(self) -> None:
        incarnations = {partition: self._incarnations[partition] for partition in self._checked_partitions()}
        offsets = {
            partition: position._replace(label=incarnation.label if incarnation else "")
            for partition, incarnation in incarnations.items()
            if (position := self._consumer.position(partition)) is not None
        }
        self._consumer.commit(offsets)
        # No sooner: until now, a stale commit could still have been found in the broker.
        self._remembered |= {
            partition: incarnation for partition in offsets if (incarnation := incarnations[partition])
        }

    def _remember_unknown_partitions(self) -> None:
        # An id covers the whole topic, so partitions that only its successor has count as replaced too.
        first = self._remembered.get(TopicPartition(self._topic, 0))
        for partition, incarnation in self._watch.incarnations.items():
            if partition.topic == self._topic:
                self._remembered.setdefault(partition, first if first and first.topic_id else incarnation)

    def _checked_partitions(self) -> set[TopicPartition]:
        for partition in self._consumer.newly_assigned():
            self._incarnations.pop(partition, None)
        for partition in self._incarnations.keys() - self._consumer.assignment():
            del self._incarnations[partition]
        return set(self._incarnations)

    def _incarnation_of_commit(self, partition: TopicPartition) -> Incarnation | None:
        commit = self._consumer.committed([partition]).get(partition)
        return Incarnation.from_label(commit.label if commit else None) or self._remembered.get(partition)

    def _rewind(self, partitions: list[TopicPartition]) -> None:
        starts = self._consumer.start_offsets(partitions)
        for partition in partitions:
            self._consumer.seek(partition, Position(starts[partition]))
        numbers = sorted(each.partition for each in partitions)
        log.warning(
            "Topic %r is a new one of the same name; reading partitions %s from the start", self._topic, numbers
        )
