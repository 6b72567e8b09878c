"""Moves the records of `Sharing` to and from Kafka."""

import logging
import time
from collections.abc import Callable

from streamsketch.lp.model import Model
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import Admin, Consumer, NewTopic, Refused, Rejection, Topic, TopicPartition
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

READ_INTERVAL_SECONDS = 0.2


def topic_specification(model: Model) -> NewTopic:
    return NewTopic(1, settings={"cleanup.policy": "compact", "max.message.bytes": str(model.costs.nbytes + (1 << 20))})


def warn_unless_compacted(admin: Admin, topic: str) -> None:
    if (policy := admin.settings(topic).get("cleanup.policy", "compact")) != "compact":
        log.warning("Topic %r has cleanup.policy=%s and not compact, so its records expire", topic, policy)


class SketchTopic:
    def __init__(
        self,
        sharing: Sharing,
        reader: Consumer,
        topic: Topic,
        deliver: Callable[[list[Outgoing]], dict[int, Rejection]],
        metrics: Metrics,
    ) -> None:
        self._sharing = sharing
        self._reader = reader
        self._deliver = deliver
        self._metrics = metrics
        self._topic = topic.name
        self._partitions = topic.partitions
        self._next_read = 0.0
        reader.assign(self._partitions)

    def warm_up(self, should_go_on: Callable[[], bool]) -> bool:
        """Learn all that the topic holds. True if the solver has changed."""
        ends = self._reader.end_offsets(self._partitions)
        changed = False
        while should_go_on():
            # Reading ahead of learning skips the costs of generations that turn out to be over.
            if not self._sharing.is_full and not self._has_reached(ends):
                self._read(0.1)
            elif self._sharing.has_backlog:
                changed |= self._sharing.learn(budget_seconds=0.5)
            else:
                break
        return changed

    def learn(self, budget_seconds: float) -> bool:
        """Keep up with the peers, without waiting for them. True if the solver has changed."""
        if time.monotonic() >= self._next_read and not self._sharing.is_full:
            self._next_read = time.monotonic() + READ_INTERVAL_SECONDS
            self._read(0)
        return self._sharing.has_backlog and self._sharing.learn(budget_seconds)

    def publish(self) -> None:
        """Call only when all offsets are committed: a peer that learned a cost and was then given its message again
        would count it as an easy sample."""
        messages = self._sharing.outgoing()
        if not messages:
            return
        costs = sum(message.value is not None for message in messages)
        try:
            refused = len(self._deliver(messages))
            cause = f"a cost is too large for topic {self._topic!r}"
        except Refused as refusal:  # no reason to stop answering
            refused = costs
            cause = str(refusal)
        self._sharing.mark_sent(messages)
        self._metrics.add("sketch_records_total", costs - refused, "published")
        if refused:
            self._metrics.add("sketch_records_total", refused, "unpublished")
            log.error("%s; peers must learn these directions for themselves", cause)

    def _read(self, seconds: float) -> None:
        self._sharing.receive(self._reader.poll(seconds))

    def _has_reached(self, ends: dict[TopicPartition, int]) -> bool:
        positions = {partition: self._reader.position(partition) for partition in ends}
        return all(
            position and position.offset >= max(ends[partition], self._reader.high_watermark(partition) or 0)
            for partition, position in positions.items()
        )
