"""Ties the consumer's positions to the logs in which they were reached.

kafka-python fetches and commits by topic name, so it would carry a position over into a new topic of that name.
"""

import logging
from collections import deque
from collections.abc import Collection
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition

from streamsketch.worker.origins import Origin, Origins
from streamsketch.worker.topics import TopicWatch

log = logging.getLogger(__name__)

OFFSETS_TIMEOUT_MS = 5000


class Positions:
    """Every commit is labelled with its log's origin, so whoever is given the partition next can tell if it is stale.

    `remembered` outlives the connection, and stands in where the broker has dropped the commit or its label.
    """

    def __init__(self, consumer: Any, topic: str, watch: TopicWatch, remembered: Origins) -> None:
        self._consumer, self._topic, self._watch, self._remembered = consumer, topic, watch, remembered
        self._origins: dict[Any, Origin | None] = {}
        """Of the positions that have been checked since their partition was assigned."""
        self._listener = _Assignments()
        self._remember_unknown_partitions()
        consumer.subscribe([topic], listener=self._listener)

    @property
    def are_checked(self) -> bool:
        """False from an assignment until the next `rewind_stale`. `commit` leaves such partitions out."""
        return bool(self._checked_partitions() == self._consumer.assignment())

    def rewind_stale(self, just_read: Collection[Any]) -> list[Any]:
        """For after a poll. Returns the partitions that were taken back to their start: drop what came from them."""
        held = self._checked_partitions()
        unchecked = self._consumer.assignment() - held
        if unchecked or just_read:
            self._watch.confirm(afresh=bool(unchecked) or any(each not in self._watch.origins for each in just_read))
        self._origins |= {partition: self._origin_of_commit(partition) for partition in unchecked}
        present = {each: origin for each, origin in self._watch.origins.items() if each in self._origins}
        stale = [each for each, origin in present.items() if (was := self._origins[each]) and origin.replaces(was)]
        if stale:
            self._rewind(stale)
        self._origins |= present
        return stale

    def commit(self, timeout_ms: int) -> None:
        origins = {partition: self._origins[partition] for partition in self._checked_partitions()}
        offsets = {
            partition: OffsetAndMetadata(offset, origin.label if origin else "")
            for partition, origin in origins.items()
            if (offset := self._consumer.position(partition, timeout_ms=0)) is not None
        }
        self._consumer.commit(offsets, timeout_ms=timeout_ms)
        # No sooner: until now, a stale commit could still have been found in the broker.
        self._remembered |= {partition: origin for partition in offsets if (origin := origins[partition])}

    def _remember_unknown_partitions(self) -> None:
        # An id covers the whole topic, so partitions that only its successor has count as replaced too.
        first = self._remembered.get(TopicPartition(self._topic, 0))
        for partition, origin in self._watch.origins.items():
            if partition.topic == self._topic:
                self._remembered.setdefault(partition, first if first and first.topic_id else origin)

    def _checked_partitions(self) -> set[Any]:
        while self._listener.assigned:
            self._origins.pop(self._listener.assigned.popleft(), None)
        for partition in self._origins.keys() - self._consumer.assignment():
            del self._origins[partition]
        return set(self._origins)

    def _origin_of_commit(self, partition: Any) -> Origin | None:
        commit = self._consumer.committed(partition, metadata=True, timeout_ms=OFFSETS_TIMEOUT_MS)
        return Origin.from_label(commit and commit.metadata) or self._remembered.get(partition)

    def _rewind(self, partitions: list[Any]) -> None:
        starts = self._consumer.beginning_offsets(partitions, OFFSETS_TIMEOUT_MS)
        for partition in partitions:
            self._consumer.seek(partition, starts[partition])
        numbers = sorted(each.partition for each in partitions)
        log.warning(
            "Topic %r is a new one of the same name; reading partitions %s from the start", self._topic, numbers
        )


class _Assignments(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on kafka-python's network thread, where it can only take note."""

    def __init__(self) -> None:
        self.assigned: deque[Any] = deque()

    def on_partitions_assigned(self, assigned: Collection[Any]) -> None:
        self.assigned.extend(assigned)

    def on_partitions_revoked(self, revoked: Collection[Any]) -> None:
        pass
