"""The group consumer of the costs topic."""

import logging
from collections.abc import Sequence

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Record
from streamsketch.transport.broker import Consumer, Position, PositionLost, TopicPartition
from streamsketch.transport.clock import Clock
from streamsketch.worker.consuming.positions import Positions, Progress
from streamsketch.worker.consuming.topic_watch import TopicWatch
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

JOIN_POLL_SECONDS = 1.0
"""A poll lasts longer while the group is being joined, since a join that ends between two polls may be lost."""
SLOW_JOIN_SECONDS = 30
"""A warning is logged each time that a join has taken this much longer."""


class CostsConsumer:
    """Reads the requests, and commits how far it has read.

    So `commit` may be called only when each record that `poll` gave has an acknowledged reply, or has been put back.
    """

    def __init__(
        self,
        consumer: Consumer,
        kafka: KafkaSection,
        watch: TopicWatch,
        progress: Progress,
        metrics: Metrics,
        clock: Clock,
    ) -> None:
        self._consumer = consumer
        self._topic = kafka.costs_topic
        self._watch = watch
        self._lag = progress.lag
        self._pace = progress.commit_pace
        self._has_put_off_commit = False
        self.was_commit_declined = False
        """Whether the broker has answered the last commit with an error of its own."""
        self._metrics = metrics
        self._clock = clock
        self._partitions: set[TopicPartition] | None = None
        self._last_stable = clock.monotonic()
        self._positions = Positions(consumer, kafka, watch, progress)

    @property
    def is_joining(self) -> bool:
        return self._consumer.is_joining

    @property
    def knows_where_to_read(self) -> bool:
        """False during a join, and also after it until a poll has checked the positions."""
        return not self.is_joining and self._positions.are_checked

    @property
    def partitions(self) -> set[int]:
        """The numbers of the assigned partitions, as of the last poll."""
        return {each.partition for each in self._partitions or ()}

    def poll(self, seconds: float) -> list[Record]:
        records = []
        try:
            records = self._consumer.poll(JOIN_POLL_SECONDS if self.is_joining else seconds)
        except PositionLost as lost:
            self._metrics.add("skipped_messages_total", self._positions.recover(lost))
        self._warn_of_slow_join()
        if self.is_joining and not records:
            return []
        firsts = self._first_of_each_partition(records)
        moved = self._positions.check(firsts)
        self._report_partitions({partition: first for partition, first in firsts.items() if partition not in moved})
        if not moved:
            return records
        return [record for record in records if (self._topic, record.partition) not in moved]

    def put_back(self, records: Sequence[Record]) -> None:
        """Have the next polls give these again, and all that came after them."""
        for partition, first in self._first_of_each_partition(records).items():
            self._consumer.seek(partition, Position(first.offset, first.leader_epoch))

    def commit(self) -> bool:
        """Returns whether all is committed. If a commit fails or is not yet due, a later call makes up for it."""
        self.was_commit_declined = False
        if self._positions.uncommitted():
            self._has_put_off_commit = not self._pace.is_due
            if self._has_put_off_commit:
                return False
            if not self._try_to_commit():
                return False
        return self._positions.are_checked

    def finish_committing(self) -> None:
        """Call before leaving the group, or what was answered since the last commit would be answered again."""
        if self._has_put_off_commit and self._positions.uncommitted():
            self._pace.wait()
            self._try_to_commit()

    def _try_to_commit(self) -> bool:
        self._watch.confirm()  # the topic may have been replaced while the batch was solved
        try:
            self._positions.commit(self._positions.uncommitted())
        except Refused:
            raise
        except BrokerError as error:
            self._pace.note_attempt(error)
            self.was_commit_declined = error.code is not None
            self._metrics.add("kafka_errors_total", 1, "commit")
            log.warning("%s; some messages may be answered twice", error)
            return False
        self._pace.note_attempt()
        if not self._lag.messages:
            self._watch.confirm_ahead()
        return True

    def _first_of_each_partition(self, records: Sequence[Record]) -> dict[TopicPartition, Record]:
        firsts = {record.partition: record for record in reversed(records)}
        return {TopicPartition(self._topic, number): record for number, record in firsts.items()}

    def _report_partitions(self, firsts: dict[TopicPartition, Record]) -> None:
        """Updates the log, the metrics and the lag after a poll. `firsts` has its first record of each partition."""
        partitions = self._consumer.assignment()
        if partitions != self._partitions:
            self._partitions = partitions
            self._lag.keep_only(partitions)
            log.info("Assigned partitions %s of topic %r", sorted(each.partition for each in partitions), self._topic)
        self._metrics.set("assigned_partitions", len(partitions))
        never_committed = firsts.keys() - self._lag.partitions
        self._lag.start_from({partition: firsts[partition].offset for partition in never_committed})
        self._lag.fetched(
            {each: end for each in partitions if (end := self._consumer.high_watermark(each)) is not None}
        )

    def _warn_of_slow_join(self) -> None:
        if self.is_joining:
            if self._clock.monotonic() - self._last_stable < SLOW_JOIN_SECONDS:
                return
            log.warning("Still joining to read topic %r; the broker may be waiting for a dead member", self._topic)
        self._last_stable = self._clock.monotonic()
