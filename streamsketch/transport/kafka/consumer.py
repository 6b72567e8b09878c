"""`Consumer` on kafka-python."""

import time
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from itertools import chain
from typing import Any

import kafka
from kafka import ConsumerRebalanceListener, OffsetAndMetadata, errors
from kafka.structs import MemberState

from streamsketch.messages.records import Record
from streamsketch.transport.broker import Position, PositionLost, TopicPartition
from streamsketch.transport.kafka.errors import translated
from streamsketch.transport.kafka.unpacking import bound_unpacking

OFFSETS_TIMEOUT_MS = 5000
COMMIT_TIMEOUT_MS = 3000
LAST_JOIN_SECONDS = 8
"""How long a consumer that is about to close waits for a join to end."""


class KafkaReader:
    def __init__(self, client: Any, max_record_bytes: int) -> None:
        bound_unpacking(client._fetcher, max_record_bytes)
        self._client = client
        self._lost: list[PositionLost] = []
        self._listener = _Assignments()
        self._subject = "a topic"
        """What is being read, in the words of an error message."""

    def subscribe(self, topic: str) -> None:
        self._subject = f"topic {topic!r} in group {self._client.config['group_id']!r}"
        _rejoin_for_added_partitions(self._client, topic)
        self._client.subscribe([topic], listener=self._listener)

    def assign(self, partitions: Collection[TopicPartition]) -> None:
        self._subject = "topic " + " and ".join(sorted({repr(each.topic) for each in partitions}))
        self._client.assign(_theirs(partitions))

    def poll(self, seconds: float) -> list[Record]:
        deadline = time.monotonic() + seconds
        with self._reading():
            while not self._lost:
                try:
                    batches = self._client.poll(1000 * max(deadline - time.monotonic(), 0))
                    return list(chain.from_iterable(batches.values()))
                except errors.NoOffsetForPartitionError as error:
                    if unplaced := self._client.assignment() & error.args[0]:
                        self._client.seek_to_beginning(*unplaced)
                except errors.OffsetOutOfRangeError as error:
                    self._lost += [PositionLost(TopicPartition(*each), at) for each, at in error.args[0].items()]
                except errors.LogTruncationError as error:
                    self._lost += self._truncations(error.divergent_offsets)
        raise self._lost.pop()

    @property
    def is_joining(self) -> bool:
        has_group = self._client.config["group_id"] is not None
        return has_group and self._client.group_metadata().state is not MemberState.STABLE

    def finish_joining(self) -> None:
        deadline = time.monotonic() + LAST_JOIN_SECONDS
        with suppress(Exception):
            while self._client.group_metadata().state is MemberState.REBALANCING and time.monotonic() < deadline:
                self._client.poll(1000)

    def assignment(self) -> set[TopicPartition]:
        return {TopicPartition(*partition) for partition in self._client.assignment()}

    def newly_assigned(self) -> set[TopicPartition]:
        assigned = self._listener.assigned
        return {TopicPartition(*assigned.popleft()) for _ in range(len(assigned))}

    def position(self, partition: TopicPartition) -> Position | None:
        # The public position() may block, and drops the leader epoch.
        state = self._client._subscription.assignment.get(partition)
        position = state and state.position
        return Position(position.offset, position.leader_epoch) if position else None

    def high_watermark(self, partition: TopicPartition) -> int | None:
        state = self._client._subscription.assignment.get(partition)
        return state.highwater if state else None

    def seek(self, partition: TopicPartition, position: Position) -> None:
        with self._reading():  # the group may have taken the partition away meanwhile
            self._client.seek(kafka.TopicPartition(*partition), position.offset)
            # The public seek() takes no leader epoch.
            self._client._subscription.seek(partition, OffsetAndMetadata(position.offset, "", position.leader_epoch))

    def start_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        with self._reading():
            found = self._client.beginning_offsets(_theirs(partitions), OFFSETS_TIMEOUT_MS)
            return {partition: found[partition] for partition in partitions}

    def end_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        with self._reading():
            found = self._client.end_offsets(_theirs(partitions), OFFSETS_TIMEOUT_MS)
            return {partition: found[partition] for partition in partitions}

    def committed(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, Position]:
        with self._reading():  # the public committed() takes a request for each partition
            found = self._client._coordinator.fetch_committed_offsets(_theirs(partitions), OFFSETS_TIMEOUT_MS)
        return {
            TopicPartition(*partition): Position(commit.offset, _epoch(commit), commit.metadata or "")
            for partition, commit in found.items()
        }

    def commit(self, positions: Mapping[TopicPartition, Position]) -> None:
        offsets = {
            kafka.TopicPartition(*partition): OffsetAndMetadata(position.offset, position.label, position.leader_epoch)
            for partition, position in positions.items()
        }
        with translated("commit", f"commit the offsets of {self._subject}"):
            self._client.commit(offsets, timeout_ms=COMMIT_TIMEOUT_MS)

    def _truncations(self, divergent: Mapping[Any, Any]) -> list[PositionLost]:
        return [
            PositionLost(TopicPartition(*partition), position.offset, parting.offset if parting else None)
            for partition, parting in divergent.items()
            if (position := self.position(partition))
        ]

    def _reading(self) -> AbstractContextManager[None]:
        return translated("consume", f"read {self._subject}")


class _Assignments(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on kafka-python's network thread, where it can only take note."""

    def __init__(self) -> None:
        self.assigned: deque[Any] = deque()

    def on_partitions_assigned(self, assigned: Collection[Any]) -> None:
        self.assigned.extend(assigned)

    def on_partitions_revoked(self, revoked: Collection[Any]) -> None:
        pass


def _rejoin_for_added_partitions(client: Any, topic: str) -> None:
    """The group's leader joins again when it sees more partitions. This makes sure that a new assignment follows."""
    coordinator = client._coordinator
    group_protocols = coordinator.group_protocols

    def protocols_for_join() -> Any:
        # Without this, a poll that ends just after the leader has assigned would never come back for the result.
        coordinator.request_rejoin()
        protocols = group_protocols()
        partitions = b"%d" % len(client._cluster.partitions_for_topic(topic) or ())
        for _, subscription in protocols:  # some brokers keep the old assignment unless a subscription has changed
            subscription.user_data = subscription.user_data or partitions
        return protocols

    coordinator.group_protocols = protocols_for_join


def _theirs(partitions: Iterable[TopicPartition]) -> list[Any]:
    """As kafka-python's own `TopicPartition`. Ours compares equal to it, but kafka-python checks the type."""
    return [kafka.TopicPartition(*partition) for partition in partitions]


def _epoch(commit: Any) -> int:
    return -1 if commit.leader_epoch is None else int(commit.leader_epoch)
