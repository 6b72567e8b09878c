"""What an in-memory broker holds, and the events that a test can make happen to it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from streamsketch.errors import BrokerError, Operation, Refused
from streamsketch.messages.records import PlainRecord
from streamsketch.transport.broker import Position, TopicPartition
from tests.support.clock import FakeClock

ROUND_TRIP_SECONDS = 0.001
TIMEOUT_SECONDS = 5.0


@dataclass
class Log:
    """Offsets between `start` and `end` that hold no record stand for aborted transactions and their markers."""

    records: list[PlainRecord] = field(default_factory=list)
    start: int = 0
    end: int = 0
    has_leader: bool = True
    has_lost_its_followers: bool = False
    epoch_starts: list[int] = field(default_factory=lambda: [0])
    open_transaction_at: int | None = None

    def open_transaction(self) -> None:
        self.open_transaction_at = self.end
        self.end += 1

    def abort_transaction(self, length: int) -> None:
        self.end += length + 1

    def expire(self, below: int) -> None:
        self.records = [record for record in self.records if record.offset >= below]
        self.start = below

    def truncate(self, at: int) -> None:
        """An unclean election: the new leader lacks the records from here on."""
        self.records = [record for record in self.records if record.offset < at]
        self.end = at
        self.epoch_starts.append(at)

    def end_of_epoch(self, epoch: int) -> int:
        return min([*self.epoch_starts[epoch + 1 :], self.end])


@dataclass
class StoredTopic:
    id: str
    logs: list[Log]
    replicas: int
    settings: dict[str, str]
    is_forbidden: bool = False
    refuses_writes: bool = False
    known_everywhere_at: float = 0.0


@dataclass
class Group:
    members: list[object] = field(default_factory=list)
    commits: dict[TopicPartition, Position] = field(default_factory=dict)
    commit_times: list[float] = field(default_factory=list)
    """Of every attempt."""


class Cluster:
    """Behaves as Apache Kafka does, unless its attributes say otherwise. They may be changed at any time."""

    def __init__(self, clock: FakeClock) -> None:
        self.clock = clock
        self.topics: dict[str, StoredTopic] = {}
        self.groups: dict[str, Group] = {}
        self.brokers = 1
        self.is_up = True
        self.has_topic_ids = True
        self.keeps_labels = True
        self.max_label_bytes = 4096
        self.commits_a_second = math.inf
        """Past this a commit is throttled, as on Event Hubs."""
        self.spread_seconds = 0.0
        """How long only the first broker knows of a topic that a client has created."""
        self.fetch_seconds = ROUND_TRIP_SECONDS
        self.acknowledges = True
        self.failures: dict[Operation, BrokerError] = {}
        """Each is raised by every such operation until it is taken out."""
        self._ids = count(1)
        self._descriptions = count()

    def create_topic(
        self, name: str, partitions: int = 1, settings: Mapping[str, str] | None = None, replicas: int = 1
    ) -> None:
        defaults = {"cleanup.policy": "delete", "max.message.bytes": "1048588"}
        logs = [Log() for _ in range(partitions)]
        self.topics[name] = StoredTopic(f"id-{next(self._ids)}", logs, replicas, defaults | dict(settings or {}))

    def delete_topic(self, name: str, *, keep_commits: bool = False) -> None:
        del self.topics[name]
        if not keep_commits:
            for group in self.groups.values():
                group.commits = {each: commit for each, commit in group.commits.items() if each.topic != name}

    def topics_known_to_next_broker(self) -> set[str]:
        """The brokers take turns to answer."""
        is_first = next(self._descriptions) % self.brokers == 0
        now = self.clock.monotonic()
        return {name for name, topic in self.topics.items() if is_first or topic.known_everywhere_at <= now}

    def add_partitions(self, topic: str, number: int) -> None:
        self.topics[topic].logs += [Log() for _ in range(number)]

    def partitions(self, topic: str) -> list[TopicPartition]:
        logs = self.topics[topic].logs if topic in self.topics else []
        return [TopicPartition(topic, number) for number in range(len(logs))]

    def log(self, topic: str, partition: int = 0) -> Log:
        return self.topics[topic].logs[partition]

    def readable_log(self, partition: TopicPartition) -> Log | None:
        exists = self.is_up and partition in self.partitions(partition.topic)
        return self.log(*partition) if exists and self.log(*partition).has_leader else None

    def append(
        self,
        partition: TopicPartition,
        value: bytes | None,
        key: bytes | None = None,
        headers: Sequence[tuple[str, bytes | None]] = (),
    ) -> PlainRecord:
        log = self.log(*partition)
        timestamp = int(1000 * self.clock.time())
        log.records.append(PlainRecord(value, headers, key, *partition, log.end, timestamp, len(log.epoch_starts) - 1))
        log.end += 1
        return log.records[-1]

    def request(self, operation: Operation, *partitions: TopicPartition) -> None:
        """A round trip, to the leaders of these partitions if there are any."""
        self.clock.sleep(ROUND_TRIP_SECONDS)
        if not self.clock.wait_until(lambda: self.is_up and all(map(self.readable_log, partitions)), TIMEOUT_SECONDS):
            raise BrokerError(operation, f"cannot {operation}: the request timed out")
        if operation in self.failures:
            failure = self.failures[operation]
            raise type(failure)(operation, str(failure), failure.code)
        for topic in {partition.topic for partition in partitions}:
            if self.topics[topic].is_forbidden:
                raise Refused(operation, f"not authorised to use topic {topic!r}")
