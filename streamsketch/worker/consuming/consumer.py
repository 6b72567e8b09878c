"""The group consumer of the costs topic."""

import logging
from collections.abc import Sequence

from streamsketch.messages.records import Record
from streamsketch.transport.broker import BrokerError, Consumer, Position, Refused, TopicPartition
from streamsketch.transport.clock import Clock
from streamsketch.worker.consuming.incarnations import Incarnations
from streamsketch.worker.consuming.positions import Positions
from streamsketch.worker.consuming.topic_watch import TopicWatch
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

IDLE_POLL_SECONDS = 0.25
JOIN_POLL_SECONDS = 1.0
SLOW_JOIN_SECONDS = 30


class CostsConsumer:
    """Commits the consumer's positions, so `commit` may be called only when every record that `poll` gave has been
    either replied to and acknowledged, or put back."""

    def __init__(
        self,
        consumer: Consumer,
        topic: str,
        watch: TopicWatch,
        remembered: Incarnations,
        metrics: Metrics,
        clock: Clock,
    ) -> None:
        self._consumer = consumer
        self._topic = topic
        self._watch = watch
        self._metrics = metrics
        self._clock = clock
        self._partitions: set[TopicPartition] | None = None
        self._last_stable = clock.monotonic()
        self.has_uncommitted = False
        self._positions = Positions(consumer, topic, watch, remembered)

    @property
    def is_joining(self) -> bool:
        return self._consumer.is_joining

    def poll(self) -> list[Record]:
        records = self._consumer.poll(JOIN_POLL_SECONDS if self.is_joining else IDLE_POLL_SECONDS)
        just_read = {TopicPartition(self._topic, number) for number in {record.partition for record in records}}
        rewound = self._positions.rewind_stale(just_read) if records or not self.is_joining else []
        if rewound:
            records = [record for record in records if (self._topic, record.partition) not in rewound]
        self.has_uncommitted |= bool(records or rewound)
        self._warn_of_slow_join()
        return records

    def put_back(self, records: Sequence[Record]) -> None:
        """Have the next polls give these again. They must be the last ones that `poll` gave."""
        for first in {record.partition: record for record in reversed(records)}.values():
            self._consumer.seek(
                TopicPartition(self._topic, first.partition), Position(first.offset, first.leader_epoch)
            )

    def commit(self) -> None:
        """A failure costs at most some repeated answers, and the next call tries again."""
        if not self.has_uncommitted:
            return
        self._watch.confirm()  # the topic may have been replaced while the batch was solved
        try:
            self._positions.commit()
        except Refused:
            raise
        except BrokerError as error:
            self._metrics.add("kafka_errors_total", 1, "commit")
            log.warning("%s; some messages may be answered twice", error)
        else:
            self.has_uncommitted = not self._positions.are_checked

    def report(self) -> None:
        partitions = self._consumer.assignment()
        if partitions != self._partitions:
            self._partitions = partitions
            log.info("Assigned partitions %s of topic %r", sorted(each.partition for each in partitions), self._topic)
        self._metrics.set("assigned_partitions", len(partitions))
        self._metrics.set("consumer_lag", sum(map(self._lag, partitions)))

    def _warn_of_slow_join(self) -> None:
        if self.is_joining:
            if self._clock.monotonic() - self._last_stable < SLOW_JOIN_SECONDS:
                return
            log.warning("Still joining to read topic %r; the broker may be waiting for a dead member", self._topic)
        self._last_stable = self._clock.monotonic()

    def _lag(self, partition: TopicPartition) -> int:
        end = self._consumer.high_watermark(partition)
        position = self._consumer.position(partition)
        return 0 if end is None or position is None else max(end - position.offset, 0)
