"""All that streamsketch asks of a broker.

A method that talks to the broker may block for a few seconds, and raises nothing but `BrokerError`. After that the
client is not worth keeping: close it, and open another. A client belongs to one thread at a time.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from streamsketch.errors import BrokerError
from streamsketch.errors import Refused as Refused  # programs for release 0.2 import it from here
from streamsketch.messages.records import Outgoing, Record
from streamsketch.transport.clock import Clock

# The defaults of `Broker.consumer`. The first is also that of Kafka's max.poll.records.
MAX_POLL_RECORDS = 500
MAX_RECORD_BYTES = 64 << 20
THROTTLED = 44
"""The `BrokerError.code` with which Azure Event Hubs turns down a request that is past a quota."""


class TopicPartition(NamedTuple):
    topic: str
    partition: int


class Position(NamedTuple):
    offset: int
    """The offset of the next record to read."""
    leader_epoch: int = -1
    """The leader epoch of the last record read. With it, the broker can tell that the log was truncated since."""
    label: str = ""
    """A commit's metadata, which some brokers drop."""


class PositionLost(BrokerError):
    """The log no longer holds the consumer's position. This error alone leaves the consumer usable: seek, and go on."""

    def __init__(self, partition: TopicPartition, offset: int, diverged_at: int | None = None) -> None:
        super().__init__("consume", f"partition {partition.partition} of {partition.topic!r} has no offset {offset}")
        self.partition = partition
        self.offset = offset
        self.diverged_at = diverged_at
        """Where a truncated log parts from the one that was read, if the broker can tell."""


class Topic(NamedTuple):
    name: str
    id: str | None = None
    """None on a broker that has no topic ids."""
    partitions: tuple[TopicPartition, ...] = ()
    leaderless: tuple[TopicPartition, ...] = ()
    is_forbidden: bool = False
    down_to_one_replica: tuple[TopicPartition, ...] = ()
    """The partitions that have several replicas, but only one in sync. Most clusters then refuse writes to them."""


class NewTopic(NamedTuple):
    """None leaves a choice to the broker."""

    partitions: int | None = None
    max_replicas: int | None = None
    """A cluster with fewer brokers gets one replica on each."""
    settings: Mapping[str, str] = {}


class Rejection(NamedTuple):
    """Why the broker has turned a message down. Sending the same messages again would fail again."""

    is_too_large: bool
    """If so the fault is this message's own. Otherwise it may lie with another that was sent with it."""
    reason: str


class Admin(Protocol):
    def describe(self, topics: Collection[str]) -> dict[str, Topic]:
        """Leaves out the topics that do not exist."""

    def create(self, topic: str, wanted: NewTopic) -> bool:
        """False if it exists already."""

    def settings(self, topic: str) -> dict[str, str]:
        """Such as cleanup.policy and max.message.bytes. Never raises: without the permission there are none."""

    def oldest_records(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, tuple[int, int]]:
        """The offset and timestamp of each partition's oldest record. Empty partitions are left out.

        Never raises. If any of the partitions has no leader, the result is empty.
        """

    def end_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """Never raises. If any of the partitions has no leader, the result is empty."""


class Producer(Protocol):
    def deliver(self, messages: Sequence[Outgoing], while_waiting: Callable[[], None] = ...) -> dict[int, Rejection]:
        """Returns the rejected messages by index, once the broker has acknowledged all the others.

        Waits for up to kafka.timeout_seconds, and meanwhile calls `while_waiting`, which may raise `BrokerError`.
        """


class Consumer(Protocol):
    """A partition is read from the group's commit, or else from its start. Nothing is committed but by `commit`."""

    def subscribe(self, topic: str) -> None:
        """Have the group share out the topic's partitions, in the course of the next polls."""

    def assign(self, partitions: Collection[TopicPartition]) -> None:
        """Read these, outside any group."""

    def poll(self, seconds: float) -> list[Record]:
        """Returns as soon as there are records, in order within each partition. An absent broker gives none.

        A record that cannot be unpacked comes as an `UnreadableRecord`. Raises `PositionLost`.
        """

    @property
    def is_joining(self) -> bool:
        """While this holds, poll again at once: a join that ends between two polls may be thrown away."""

    def finish_joining(self) -> None:
        """Call before closing: some brokers never form the group again if its leader leaves in the middle of a join.

        Never raises. Records may be dropped, so commit nothing afterwards.
        """

    def assignment(self) -> set[TopicPartition]: ...

    def newly_assigned(self) -> set[TopicPartition]:
        """What the group has given since the last call, even if the consumer had it before."""

    def position(self, partition: TopicPartition) -> Position | None:
        """Never blocks. It also passes offsets that hold no record, such as those of aborted transactions."""

    def high_watermark(self, partition: TopicPartition) -> int | None:
        """The partition's end as of the last fetch. Never blocks."""

    def seek(self, partition: TopicPartition, position: Position) -> None: ...

    def start_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]: ...

    def end_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]: ...

    def committed(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, Position]:
        """Leaves out the partitions without a commit."""

    def commit(self, positions: Mapping[TopicPartition, Position]) -> None:
        """After a failure that is not `Refused`, the consumer stays usable."""


class Broker(Protocol):
    """Opens clients. Leaving a client's context never raises, and leaves no thread or socket behind."""

    @property
    def clock(self) -> Clock: ...

    def admin(self) -> AbstractContextManager[Admin]: ...

    def producer(self) -> AbstractContextManager[Producer]: ...

    def consumer(
        self,
        group_id: str | None = None,
        *,
        max_records: int = MAX_POLL_RECORDS,
        max_record_bytes: int = MAX_RECORD_BYTES,
        reads_uncommitted: bool = False,
    ) -> AbstractContextManager[Consumer]:
        """`max_records` bounds a poll. A record over `max_record_bytes`, unpacked, is an `UnreadableRecord`.

        An open transaction holds back all that follows it in its partition, unless the consumer `reads_uncommitted`.
        """
