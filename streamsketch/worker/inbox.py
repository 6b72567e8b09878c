"""The group consumer of the costs topic."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from kafka import TopicPartition, errors
from kafka.structs import MemberState

from streamsketch.worker.messages import Record, Unreadable
from streamsketch.worker.metrics import Metrics
from streamsketch.worker.origins import Origins
from streamsketch.worker.positions import Positions
from streamsketch.worker.topics import TopicWatch
from streamsketch.worker.trouble import Refused, as_trouble, trouble_from

log = logging.getLogger(__name__)

IDLE_POLL_MS = 250
JOIN_POLL_MS = 1000
COMMIT_TIMEOUT_MS = 3000
LAST_JOIN_SECONDS = 8
SLOW_JOIN_SECONDS = 30


class Inbox:
    """Commits the consumer's positions, so `commit` may be called only when every record that `poll` gave has been
    either replied to and acknowledged, or put back."""

    def __init__(self, consumer: Any, topic: str, watch: TopicWatch, remembered: Origins, metrics: Metrics) -> None:
        self._consumer, self._topic, self._watch, self._metrics = consumer, topic, watch, metrics
        self._subject = f"topic {topic!r} in group {consumer.config['group_id']!r}"
        self._reading = f"read {self._subject}"
        self._partitions: set[Any] | None = None
        self._last_stable = time.monotonic()
        self.has_uncommitted = False
        self._positions = Positions(consumer, topic, watch, remembered)

    @property
    def is_joining(self) -> bool:
        """kafka-python throws away a join that ends between two polls. While this holds, poll again at once."""
        return self._consumer.group_metadata().state is not MemberState.STABLE

    def poll(self) -> list[Record]:
        with as_trouble("consume", self._reading):
            try:
                batches = self._consumer.poll(JOIN_POLL_MS if self.is_joining else IDLE_POLL_MS)
            except (errors.CorruptRecordError, UnicodeDecodeError) as error:
                batches = self._step_over(error)
            rewound = self._positions.rewind_stale(batches) if batches or not self.is_joining else []
        records = list(chain.from_iterable(batch for partition, batch in batches.items() if partition not in rewound))
        self.has_uncommitted |= bool(records or rewound)
        self._warn_of_slow_join()
        return records

    def put_back(self, records: Sequence[Record]) -> None:
        """Have the next polls give these again. They must be the last ones that `poll` gave."""
        first_offsets = {record.partition: record.offset for record in reversed(records)}
        for partition, offset in first_offsets.items():
            with as_trouble("consume", self._reading):  # the group may have taken the partition away meanwhile
                self._consumer.seek(TopicPartition(self._topic, partition), offset)

    def commit(self) -> None:
        """A failure costs at most some repeated answers, and the next call tries again."""
        if not self.has_uncommitted:
            return
        self._watch.confirm()  # the topic may have been replaced while the batch was solved
        try:
            self._positions.commit(COMMIT_TIMEOUT_MS)
        except Exception as error:
            trouble = trouble_from(error, "commit", f"commit the offsets of {self._subject}")
            if isinstance(trouble, Refused):
                raise trouble from None
            self._metrics.add("kafka_errors_total", 1, "commit")
            log.warning("%s; some messages may be answered twice", trouble)
        else:
            self.has_uncommitted = not self._positions.are_checked

    def finish_joining(self) -> None:
        """For before closing: some brokers never form the group again if its leader leaves in the middle of a join."""
        deadline = time.monotonic() + LAST_JOIN_SECONDS
        with suppress(Exception):
            while self._consumer.group_metadata().state is MemberState.REBALANCING and time.monotonic() < deadline:
                self._consumer.poll(JOIN_POLL_MS)

    def report(self) -> None:
        partitions = self._consumer.assignment()
        if partitions != self._partitions:
            self._partitions = partitions
            log.info("Assigned partitions %s of topic %r", sorted(each.partition for each in partitions), self._topic)
        self._metrics.set("assigned_partitions", len(partitions))
        with as_trouble("consume", self._reading):
            self._metrics.set("consumer_lag", sum(map(self._lag, partitions)))

    def _warn_of_slow_join(self) -> None:
        if self.is_joining:
            if time.monotonic() - self._last_stable < SLOW_JOIN_SECONDS:
                return
            log.warning("Still joining to read %s; the broker may be waiting for a dead member", self._subject)
        self._last_stable = time.monotonic()

    def _lag(self, partition: Any) -> int:
        end = self._consumer.highwater(partition)
        position = None if end is None else self._consumer.position(partition, timeout_ms=0)
        return 0 if position is None else max(int(end - position), 0)

    def _step_over(self, error: Exception) -> dict[Any, list[Record]]:
        # The error does not say where it arose, so we ask the fetcher what it was unpacking.
        partition = self._consumer._fetcher._next_partition_records.topic_partition
        offset = self._consumer.position(partition, timeout_ms=0)
        self._consumer.seek(partition, offset + 1)
        return {partition: [Unreadable(self._topic, partition.partition, offset, type(error).__name__)]}
