"""The broker interface in memory and on a fake clock, for testing whatever is built on that interface.

>>> from streamsketch.messages.records import Outgoing
>>> with FakeClock() as clock:
...     broker = MemoryBroker(clock)
...     broker.cluster.create_topic("costs")
...     with broker.producer() as producer, broker.consumer("planners") as consumer:
...         consumer.subscribe("costs")
...         producer.deliver([Outgoing("costs", b"[1, 2]", None, [])])
...         [record.value for record in consumer.poll(60)]
{}
[b'[1, 2]']
"""

import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager

from streamsketch.errors import BrokerError, Refused
from streamsketch.messages.records import Outgoing
from streamsketch.transport.broker import (
    MAX_RECORD_BYTES,
    Admin,
    Consumer,
    NewTopic,
    Producer,
    Rejection,
    Topic,
    TopicPartition,
)
from tests.support.clock import FakeClock
from tests.support.cluster import Cluster, Group, Log
from tests.support.consumer import MemoryConsumer

_WAKE_SECONDS = 0.25


class MemoryBroker:
    def __init__(self, clock: FakeClock, timeout_seconds: float = 30.0, cluster: Cluster | None = None) -> None:
        self.clock = clock
        self.cluster = cluster or Cluster(clock)
        self._timeout_seconds = timeout_seconds

    @contextmanager
    def admin(self) -> Iterator[Admin]:
        self.cluster.request("connect")
        yield _Admin(self.cluster)

    @contextmanager
    def producer(self) -> Iterator[Producer]:
        self.cluster.request("connect")
        yield _Producer(self.cluster, self._timeout_seconds)

    @contextmanager
    def consumer(
        self,
        group_id: str | None = None,
        *,
        max_records: int = 500,
        max_record_bytes: int = MAX_RECORD_BYTES,
        reads_uncommitted: bool = False,
    ) -> Iterator[Consumer]:
        """Nothing is compressed here, so `max_record_bytes` has nothing to bound."""
        self.cluster.request("connect")
        group = self.cluster.groups.setdefault(group_id, Group()) if group_id else Group()
        with closing(MemoryConsumer(self.cluster, group, max_records, reads_uncommitted)) as consumer:
            yield consumer


class _Admin:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster

    def describe(self, topics: Collection[str]) -> dict[str, Topic]:
        self._cluster.request("connect")
        known = self._cluster.topics_known_to_next_broker()
        return {name: self._describe(name) for name in topics if name in known}

    def create(self, topic: str, wanted: NewTopic) -> bool:
        self._cluster.request("connect")
        if topic in self._cluster.topics:
            return False
        replicas = min(wanted.max_replicas or 1, self._cluster.brokers)
        self._cluster.create_topic(topic, wanted.partitions or 1, wanted.settings, replicas)
        self._cluster.topics[topic].known_everywhere_at = self._cluster.clock.monotonic() + self._cluster.spread_seconds
        return True

    def settings(self, topic: str) -> dict[str, str]:
        return dict(self._cluster.topics[topic].settings) if topic in self._cluster.topics else {}

    def oldest_records(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, tuple[int, int]]:
        oldest = {partition: log.records[0] for partition, log in self._logs(partitions).items() if log.records}
        return {partition: (record.offset, record.timestamp) for partition, record in oldest.items()}

    def end_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        return {partition: log.end for partition, log in self._logs(partitions).items()}

    def _logs(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, Log]:
        logs = {partition: log for partition in partitions if (log := self._cluster.readable_log(partition))}
        return logs if len(logs) == len(partitions) else {}

    def _describe(self, name: str) -> Topic:
        cluster = self._cluster
        if cluster.topics[name].is_forbidden:
            return Topic(name, is_forbidden=True)
        partitions = tuple(cluster.partitions(name))
        leaderless = tuple(partition for partition in partitions if not cluster.log(*partition).has_leader)
        lone = tuple(partition for partition in partitions if cluster.log(*partition).has_lost_its_followers)
        topic_id = cluster.topics[name].id if cluster.has_topic_ids else None
        return Topic(name, topic_id, partitions, leaderless, down_to_one_replica=lone)


class _Producer:
    def __init__(self, cluster: Cluster, timeout_seconds: float) -> None:
        self._cluster = cluster
        self._timeout_seconds = timeout_seconds

    def deliver(
        self, messages: Sequence[Outgoing], while_waiting: Callable[[], None] = lambda: None
    ) -> dict[int, Rejection]:
        batches = defaultdict(list)
        for index, message in enumerate(messages):
            partitions = len(self._cluster.partitions(message.topic)) or 1
            batches[TopicPartition(message.topic, zlib.crc32(message.key or b"") % partitions)].append(index)
        rejected: dict[int, Rejection] = {}
        acknowledged: list[int] = []
        try:
            # Kafka takes the batches of healthy partitions, whatever becomes of the others.
            for partition in sorted(batches, key=self._is_troubled):
                self._wait_for_leader(partition, while_waiting)
                rejected |= self._append(partition, {index: messages[index] for index in batches[partition]})
                acknowledged += [index for index in batches[partition] if index not in rejected]
        except BrokerError as error:
            error.acknowledged = sorted(acknowledged)
            raise
        return rejected

    def _is_troubled(self, partition: TopicPartition) -> bool:
        return not self._cluster.readable_log(partition) or self._cluster.topics[partition.topic].refuses_writes

    def _wait_for_leader(self, partition: TopicPartition, while_waiting: Callable[[], None]) -> None:
        cluster = self._cluster
        deadline = cluster.clock.monotonic() + self._timeout_seconds
        while not cluster.clock.wait_until(
            lambda: cluster.acknowledges and cluster.readable_log(partition), _WAKE_SECONDS
        ):
            while_waiting()
            if cluster.clock.monotonic() > deadline:
                raise BrokerError("send", f"cannot write to topic {partition.topic!r}: no acknowledgement")
        cluster.request("send", partition)

    def _append(self, partition: TopicPartition, batch: dict[int, Outgoing]) -> dict[int, Rejection]:
        topic = self._cluster.topics[partition.topic]
        if topic.refuses_writes:
            raise Refused("send", f"cannot write to topic {partition.topic!r}: not authorised")
        limit = int(topic.settings["max.message.bytes"])
        rejected = {index: Rejection(True, "too large") for index, message in batch.items() if _size(message) > limit}
        fitting = {index: message for index, message in batch.items() if index not in rejected}
        if "compact" in topic.settings["cleanup.policy"] and any(each.key is None for each in fitting.values()):
            return rejected | dict.fromkeys(fitting, Rejection(False, "a compacted topic needs keys"))
        for message in fitting.values():
            self._cluster.append(partition, message.value, message.key, list(message.headers))
        return rejected


def _size(message: Outgoing) -> int:
    headers = sum(len(name) + len(value) for name, value in message.headers)
    return len(message.key or b"") + len(message.value or b"") + headers
