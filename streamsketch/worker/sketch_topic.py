"""Moves the records of `Sharing` to and from Kafka."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from typing import Any

from kafka import TopicPartition
from kafka.admin import ConfigResource

from streamsketch.lp.model import Model
from streamsketch.worker.client_options import MIB, Options
from streamsketch.worker.metrics import Metrics
from streamsketch.worker.outbox import Outbox
from streamsketch.worker.sharing import Sharing
from streamsketch.worker.trouble import Refused, as_trouble

log = logging.getLogger(__name__)

READ_INTERVAL_SECONDS = 0.2
OFFSETS_TIMEOUT_MS = 5000


def topic_specification(model: Model) -> dict[str, Any]:
    configs = {"cleanup.policy": "compact", "max.message.bytes": str(model.costs.nbytes + MIB)}
    return {"num_partitions": 1, "configs": configs}


def warn_unless_compacted(admin: Any, topic: str) -> None:
    with suppress(Exception):  # the worker needs no permission to read a topic's settings
        wanted = ConfigResource("TOPIC", topic, ["cleanup.policy"])
        policy = admin.describe_configs([wanted], config_filter="all")["topic"][topic]["cleanup.policy"]["value"]
        if policy != "compact":
            log.warning("Topic %r has cleanup.policy=%s and not compact, so its records expire", topic, policy)


def reader_options(consumer_options: Options) -> Options:
    """Every replica reads the whole topic, outside the group."""
    overrides = {"group_id": None, "group_instance_id": None, "auto_offset_reset": "earliest"}
    return consumer_options | overrides | {"isolation_level": "read_uncommitted"}


class SketchTopic:
    def __init__(self, sharing: Sharing, reader: Any, description: Any, outbox: Outbox, metrics: Metrics) -> None:
        self._sharing, self._reader, self._outbox, self._metrics = sharing, reader, outbox, metrics
        self._topic = description["name"]
        self._partitions = [TopicPartition(self._topic, each["partition_index"]) for each in description["partitions"]]
        self._reading = f"read topic {self._topic!r}"
        self._next_read = 0.0
        reader.assign(self._partitions)

    def warm_up(self, should_go_on: Callable[[], bool]) -> bool:
        """Learn all that the topic holds. True if the solver has changed."""
        with as_trouble("consume", self._reading):
            ends = self._reader.end_offsets(self._partitions, OFFSETS_TIMEOUT_MS)
        changed = False
        while should_go_on():
            # Reading ahead of learning skips the costs of generations that turn out to be over.
            if not self._sharing.is_full and not self._has_reached(ends):
                self._read(timeout_ms=100)
            elif self._sharing.has_backlog:
                changed |= self._sharing.learn(budget_seconds=0.5)
            else:
                break
        return changed

    def learn(self, budget_seconds: float) -> bool:
        """Keep up with the peers, without waiting for them. True if the solver has changed."""
        if time.monotonic() >= self._next_read and not self._sharing.is_full:
            self._next_read = time.monotonic() + READ_INTERVAL_SECONDS
            self._read(timeout_ms=0)
        return self._sharing.has_backlog and self._sharing.learn(budget_seconds)

    def publish(self) -> None:
        """Call only when all offsets are committed: a peer that learned a cost and was then given its message again
        would count it as an easy sample."""
        messages = self._sharing.outgoing()
        if not messages:
            return
        costs = sum(message.value is not None for message in messages)
        try:
            refused = len(self._outbox.deliver(messages))
            cause = f"a cost is too large for topic {self._topic!r}"
        except Refused as refusal:  # no reason to stop answering
            refused, cause = costs, str(refusal)
        self._sharing.mark_sent(messages)
        self._metrics.add("sketch_records_total", costs - refused, "published")
        if refused:
            self._metrics.add("sketch_records_total", refused, "unpublished")
            log.error("%s; peers must learn these directions for themselves", cause)

    def _read(self, timeout_ms: int) -> None:
        with as_trouble("consume", self._reading):
            batches = self._reader.poll(timeout_ms)
        self._sharing.receive(chain.from_iterable(batches.values()))

    def _has_reached(self, ends: dict[Any, int]) -> bool:
        with as_trouble("consume", self._reading):
            return all(
                (self._reader.position(partition, OFFSETS_TIMEOUT_MS) or 0)
                >= max(end, self._reader.highwater(partition) or 0)
                for partition, end in ends.items()
            )
