"""`Consumer` on a `Cluster`."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping

from streamsketch.errors import BrokerError
from streamsketch.messages.records import Record
from streamsketch.transport.broker import THROTTLED, Position, PositionLost, TopicPartition
from tests.support.cluster import Cluster, Group, Log

JOIN_SECONDS = 0.5
OFFSET_METADATA_TOO_LARGE = 12


class MemoryConsumer:
    """A change of the group's members or of the topic's partitions is a rebalance, which takes `JOIN_SECONDS`."""

    def __init__(self, cluster: Cluster, group: Group, max_records: int, reads_uncommitted: bool) -> None:
        self._cluster = cluster
        self._group = group
        self._max_records = max_records
        self._reads_uncommitted = reads_uncommitted
        self._topic: str | None = None
        self._generation: object = None
        self._joins_at: float | None = None
        self._positions: dict[TopicPartition, Position | None] = {}
        self._high_watermarks: dict[TopicPartition, int] = {}
        self._newly_assigned: set[TopicPartition] = set()

    def subscribe(self, topic: str) -> None:
        self._topic = topic
        self._group.members.append(self)

    def assign(self, partitions: Collection[TopicPartition]) -> None:
        self._positions = dict.fromkeys(partitions)

    def close(self) -> None:
        if self in self._group.members:
            self._group.members.remove(self)

    def poll(self, seconds: float) -> list[Record]:
        clock = self._cluster.clock
        deadline = clock.monotonic() + seconds
        clock.sleep(self._cluster.fetch_seconds)
        if self.is_joining and not self._join(deadline):
            return []
        while not (records := self._fetch()):
            if not clock.wait_until(self._has_news, deadline - clock.monotonic()):
                break
        return records

    @property
    def is_joining(self) -> bool:
        return self._topic is not None and self._generation != self._present_generation()

    def finish_joining(self) -> None:
        pass

    def assignment(self) -> set[TopicPartition]:
        return set(self._positions)

    def newly_assigned(self) -> set[TopicPartition]:
        assigned = self._newly_assigned
        self._newly_assigned = set()
        return assigned

    def position(self, partition: TopicPartition) -> Position | None:
        return self._positions.get(partition)

    def high_watermark(self, partition: TopicPartition) -> int | None:
        return self._high_watermarks.get(partition)

    def seek(self, partition: TopicPartition, position: Position) -> None:
        if partition not in self._positions:
            raise BrokerError("consume", f"cannot seek in partition {partition.partition}, which is not assigned")
        self._positions[partition] = position._replace(label="")

    def start_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        self._cluster.request("consume", *partitions)
        return {partition: self._cluster.log(*partition).start for partition in partitions}

    def end_offsets(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        self._cluster.request("consume", *partitions)
        return {partition: self._visible_end(self._cluster.log(*partition)) for partition in partitions}

    def committed(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, Position]:
        self._cluster.request("consume")
        return {each: self._group.commits[each] for each in partitions if each in self._group.commits}

    def commit(self, positions: Mapping[TopicPartition, Position]) -> None:
        self._cluster.request("commit")
        if self.is_joining:
            raise BrokerError("commit", "cannot commit: the group is rebalancing")
        now = self._cluster.clock.monotonic()
        self._group.commit_times.append(now)
        in_last_second = len(self._group.commit_times) - bisect_right(self._group.commit_times, now - 1)
        if in_last_second > self._cluster.commits_a_second:
            raise BrokerError("commit", "cannot commit: throttled", THROTTLED)
        if any(len(position.label.encode()) > self._cluster.max_label_bytes for position in positions.values()):
            raise BrokerError("commit", "cannot commit: the metadata is too large", OFFSET_METADATA_TOO_LARGE)
        for partition, position in positions.items():
            self._group.commits[partition] = position if self._cluster.keeps_labels else position._replace(label="")

    def _present_generation(self) -> tuple[list[object], list[TopicPartition]]:
        return list(self._group.members), self._cluster.partitions(self._topic or "")

    def _join(self, deadline: float) -> bool:
        clock = self._cluster.clock
        self._joins_at = self._joins_at or clock.monotonic() + JOIN_SECONDS
        clock.sleep(min(self._joins_at, deadline) - clock.monotonic())
        if clock.monotonic() < self._joins_at or not self._cluster.is_up:
            clock.sleep(deadline - clock.monotonic())
            return False
        members, partitions = self._generation = self._present_generation()
        self._joins_at = None
        self._positions = {each: self._positions.get(each) for each in partitions[members.index(self) :: len(members)]}
        self._newly_assigned |= self._positions.keys()
        return True

    def _readable(self) -> dict[TopicPartition, Log]:
        return {each: log for each in self._positions if (log := self._cluster.readable_log(each))}

    def _visible_end(self, log: Log) -> int:
        return log.end if self._reads_uncommitted or log.open_transaction_at is None else log.open_transaction_at

    def _has_news(self) -> bool:
        for partition, log in self._readable().items():
            at = self._positions[partition]
            if at is None or not self._visible_end(log) <= at.offset <= log.end:
                return True
        return False

    def _fetch(self) -> list[Record]:
        if "consume" in self._cluster.failures:
            self._cluster.request("consume")
        logs = self._readable()
        starts = {partition: self._checked_position(partition, log) for partition, log in logs.items()}
        records: list[Record] = []
        for partition, log in logs.items():
            position = starts[partition]
            end = max(self._visible_end(log), position.offset)
            first = bisect_left(log.records, position.offset, key=lambda record: record.offset)
            stop = bisect_left(log.records, end, key=lambda record: record.offset)
            taken = log.records[first : min(first + self._max_records - len(records), stop)]
            if taken:
                position = Position(taken[-1].offset + 1, taken[-1].leader_epoch)
            if first + len(taken) == stop:
                position = position._replace(offset=end)
            records += taken
            self._positions[partition] = position
            self._high_watermarks[partition] = log.end
        return records

    def _checked_position(self, partition: TopicPartition, log: Log) -> Position:
        # kafka-python starts from a commit's offset, without its leader epoch.
        commit = self._group.commits.get(partition)
        position = self._positions[partition] or Position(commit.offset if commit else log.start)
        self._positions[partition] = position
        if 0 <= position.leader_epoch < len(log.epoch_starts) - 1:
            diverged_at = log.end_of_epoch(position.leader_epoch)
            if diverged_at < position.offset:
                raise PositionLost(partition, position.offset, diverged_at)
        if not log.start <= position.offset <= log.end:
            raise PositionLost(partition, position.offset)
        return position
