"""How many messages wait in the worker's partitions, and for how long nothing has been committed."""

import threading
from collections.abc import Collection, Mapping

from streamsketch.transport.broker import TopicPartition
from streamsketch.transport.clock import Clock
from streamsketch.worker.telemetry.metrics import Metrics

Offsets = Mapping[TopicPartition, int]


class Lag:
    """The lag is counted from the committed offsets, and not from what was read, so a stalled worker still shows it.

    This object outlives the connections. The loop and the topic watch both report here, each from its own thread.
    """

    def __init__(self, metrics: Metrics, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._committed: dict[TopicPartition, int] = {}
        self._fetched_ends: dict[TopicPartition, int] = {}
        self._probed_ends: dict[TopicPartition, int] = {}
        self._waiting_since: float | None = None
        self.messages = 0
        metrics.set("consumer_lag", lambda: self.messages)
        metrics.set("stalled_seconds", self._stalled_seconds)

    @property
    def partitions(self) -> list[TopicPartition]:
        with self._lock:
            return list(self._committed)

    @property
    def has_unfetched_messages(self) -> bool:
        """Whether a partition has grown past the end that its last fetch gave. An open transaction does not do that."""
        with self._lock:
            seen = {each: max(offset, self._fetched_ends.get(each, 0)) for each, offset in self._committed.items()}
            return any(self._probed_ends.get(each, 0) > end for each, end in seen.items())

    def keep_only(self, partitions: Collection[TopicPartition]) -> None:
        with self._lock:
            self._committed = {each: offset for each, offset in self._committed.items() if each in partitions}
            self._update()

    def start_from(self, offsets: Offsets) -> None:
        """Count from these offsets. Unlike a commit, this does not end a stall."""
        with self._lock:
            self._committed |= offsets
            self._update()

    def fetched(self, ends: Offsets) -> None:
        """The ends of the partitions, as the loop's last fetch saw them."""
        with self._lock:
            self._fetched_ends |= ends
            self._update()

    def probed(self, ends: Offsets) -> None:
        """The ends of the partitions, as the topic watch has asked for them."""
        with self._lock:
            self._probed_ends = dict(ends)
            self._update()

    def committed(self, offsets: Offsets) -> None:
        with self._lock:
            if any(offset != self._committed.get(each) for each, offset in offsets.items()):
                self._waiting_since = None
                self._probed_ends = {}  # a busy worker is not probed, and its log may be truncated meanwhile
            self._committed |= offsets
            self._update()

    def _update(self) -> None:
        self.messages = sum(max(self._end_of(each) - offset, 0) for each, offset in self._committed.items())
        if not self.messages:
            self._waiting_since = None
        elif self._waiting_since is None:
            self._waiting_since = self._clock.monotonic()

    def _end_of(self, partition: TopicPartition) -> int:
        return max(self._fetched_ends.get(partition, 0), self._probed_ends.get(partition, 0))

    def _stalled_seconds(self) -> float:
        since = self._waiting_since
        return 0.0 if since is None else self._clock.monotonic() - since
