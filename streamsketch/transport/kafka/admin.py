"""`Admin` on kafka-python."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import kafka
from kafka import errors
from kafka.admin import ConfigResource
from kafka.protocol.consumer import OffsetSpec

from streamsketch.transport.broker import NewTopic, Topic, TopicPartition
from streamsketch.transport.kafka.errors import translated

_BROKERS_DEFAULT = -1
_ANY_TIME = 0
"""The first record at or after this timestamp is the oldest. Asked so, the broker gives its timestamp too."""


class KafkaAdmin:
    def __init__(self, client: Any) -> None:
        self._client = client

    def describe(self, topics: Collection[str]) -> dict[str, Topic]:
        with translated("connect", "reach the broker"):
            found = self._client.describe_topics(list(topics))
        missing = errors.UnknownTopicOrPartitionError.errno
        return {topic["name"]: _as_topic(topic) for topic in found if topic["error_code"] != missing}

    def create(self, topic: str, wanted: NewTopic) -> bool:
        with translated("connect", f"create topic {topic!r}"):
            brokers = len(self._client._manager.cluster.brokers())
            specification = {
                "num_partitions": wanted.partitions or _BROKERS_DEFAULT,
                "replication_factor": min(wanted.max_replicas, brokers) if wanted.max_replicas else _BROKERS_DEFAULT,
                "configs": dict(wanted.settings),
            }
            try:
                self._client.create_topics({topic: specification}, wait_for_metadata=True)
            except errors.TopicAlreadyExistsError:
                return False
        return True

    def settings(self, topic: str) -> dict[str, str]:
        with suppress(Exception):
            found = self._client.describe_configs([ConfigResource("TOPIC", topic)], config_filter="all")
            return {name: entry["value"] for name, entry in found["topic"][topic].items() if entry["value"] is not None}
        return {}

    def oldest_records(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, tuple[int, int]]:
        found = self._list_offsets(partitions, _ANY_TIME)
        return {each: (oldest.offset, oldest.timestamp) for each, oldest in found.items() if oldest.timestamp >= 0}

    def end_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        return {partition: end.offset for partition, end in self._list_offsets(partitions, OffsetSpec.LATEST).items()}

    def _list_offsets(self, partitions: Collection[TopicPartition], timestamp: int) -> dict[TopicPartition, Any]:
        wanted = {kafka.TopicPartition(*partition): timestamp for partition in partitions}
        with suppress(Exception):
            found = self._client.list_partition_offsets(wanted, timeout_ms=1)  # no retries
            return {TopicPartition(*partition): each for partition, each in found.items() if each.offset >= 0}
        return {}


def _as_topic(description: Any) -> Topic:
    name = description["name"]
    leaders = {TopicPartition(name, each["partition_index"]): each["leader_id"] for each in description["partitions"]}
    lone = filter(_is_down_to_one_replica, description["partitions"])
    return Topic(
        name,
        id=str(description["topic_id"]) if description.get("topic_id") else None,
        partitions=tuple(sorted(leaders)),
        leaderless=tuple(partition for partition in sorted(leaders) if leaders[partition] < 0),
        is_forbidden=description["error_code"] == errors.TopicAuthorizationFailedError.errno,
        down_to_one_replica=tuple(sorted(TopicPartition(name, each["partition_index"]) for each in lone)),
    )


def _is_down_to_one_replica(partition: Any) -> bool:
    return len(partition["replica_nodes"]) > 1 and len(partition["isr_nodes"]) == 1
