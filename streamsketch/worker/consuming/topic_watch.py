"""Checks that the topics exist, at connection, and from then on that they are still the same ones."""

import logging
import threading
from collections.abc import Callable
from typing import Self

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError, Refused
from streamsketch.transport.broker import Admin, TopicPartition
from streamsketch.transport.clock import Clock
from streamsketch.transport.incarnations import find_incarnations, incarnations_by_id, replaced_partitions
from streamsketch.transport.topics import require_topics
from streamsketch.worker.consuming.lag import Lag
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

PROBE_SECONDS = 1.0
"""The time between two probes. A probe is one request for the topics' metadata."""
SILENT_SECONDS = 4.0
"""A worker that has not heard from the broker for this long is not ready."""
FRESH_SECONDS = 0.1
"""How old a probe may be to confirm the topics. This bounds the cost of confirming, however short the batches."""
_WAKE_SECONDS = 0.25


class TopicWatch:
    """Asks for the topics once a second and on demand, on a thread of its own.

    A consumer cannot tell a quiet topic from a dead broker, or from a new topic of the same name, in which its
    position would skip messages.
    """

    def __init__(
        self,
        admin: Admin,
        kafka: KafkaSection,
        lag: Lag,
        metrics: Metrics,
        clock: Clock,
        while_waiting: Callable[[], None],
    ) -> None:
        """`while_waiting` is called a few times a second while `confirm` waits, and may raise `BrokerError`."""
        self._admin = admin
        self._lag = lag
        self._metrics = metrics
        self._clock = clock
        self._topics = kafka.required_topics
        self._costs_topic = kafka.costs_topic
        self._timeout_seconds = kafka.timeout_seconds
        self._while_waiting = while_waiting
        self._last_confirmed = clock.monotonic()
        self._last_seen = require_topics(admin, self._topics)
        self._first_ids = incarnations_by_id(self._last_seen.values())
        self.incarnations = find_incarnations(admin, self._last_seen[kafka.costs_topic])
        """The incarnations of the costs topic's partitions. A replaced one never shows here: it ends the connection."""
        self._leaderless: set[TopicPartition] = set()
        self._last_heard = clock.monotonic()
        self._verdict: BrokerError | None = None
        """Why this connection must be dropped, once the thread has found a reason."""
        self.has_lost_contact = False
        """Whether a probe has failed at any time in this connection."""
        self._is_closed = False
        self._wanted = threading.Event()
        self._probed = threading.Event()

    def __enter__(self) -> Self:
        self._clock.spawn("topic-watch", self._probe_until_closed)
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed = True
        self._wanted.set()

    @property
    def partitions(self) -> tuple[TopicPartition, ...]:
        """The partitions of the costs topic, as of the last probe."""
        return self._last_seen[self._costs_topic].partitions

    @property
    def is_silent(self) -> bool:
        return self._clock.monotonic() - self._last_heard > SILENT_SECONDS

    def problem(self) -> str | None:
        """Why the worker is not ready, if it is not."""
        if self._verdict:
            return str(self._verdict)
        return "the broker does not answer" if self.is_silent else None

    def check(self) -> None:
        """Raises `BrokerError` once this connection is not worth keeping."""
        if self._verdict:
            raise self._verdict
        if self._clock.monotonic() - self._last_heard > self._timeout_seconds + PROBE_SECONDS:
            raise BrokerError("consume", f"the broker has not answered for {self._timeout_seconds:g} s")

    def confirm(self, afresh: bool = False) -> None:
        """Waits to hear that the topics are still the same ones. Raises `BrokerError` otherwise.

        A probe from the last `FRESH_SECONDS` will do, unless `afresh` asks for one that starts after this call.
        """
        since = self._clock.monotonic() - (0 if afresh else FRESH_SECONDS)
        while True:
            self._probed.clear()
            self.check()
            if self._last_confirmed >= since:
                return
            self._wanted.set()
            if not self._clock.wait(self._probed, _WAKE_SECONDS):
                self._while_waiting()

    def confirm_ahead(self) -> None:
        """Renews an ageing confirmation in the background, so that the next request need not wait for one."""
        if self._clock.monotonic() - self._last_confirmed > FRESH_SECONDS / 2:
            self._wanted.set()

    def heard_from_broker(self) -> None:
        self._last_heard = self._clock.monotonic()

    def _probe_until_closed(self) -> None:
        was_reached = True
        while not self._verdict and self._wait_for_turn():
            try:
                self._probe()
            except Refused as refusal:
                self._verdict = refusal
            except BrokerError as error:
                if was_reached and not self._is_closed:
                    log.warning("%s", error)
                was_reached = False
                self.has_lost_contact = True
                continue
            if not was_reached:
                log.info("The broker answers again")
            was_reached = True
            self.heard_from_broker()
            self._probed.set()

    def _wait_for_turn(self) -> bool:
        """Waits until a probe is wanted or due. Returns False once the watch is closed."""
        is_wanted = self._clock.wait(self._wanted, PROBE_SECONDS)
        if not is_wanted and not self.is_silent:
            self._report_ends()
        self._wanted.clear()
        return not self._is_closed

    def _probe(self) -> None:
        asked = self._clock.monotonic()
        found = require_topics(self._admin, self._topics)
        incarnations = find_incarnations(self._admin, found[self._costs_topic])
        replaced = replaced_partitions(self.incarnations, incarnations)
        # The topics of the replies are known by their ids alone, which costs no further request.
        replaced |= replaced_partitions(self._first_ids, incarnations_by_id(found.values()))
        if replaced:
            self._verdict = BrokerError("consume", f"topic {min(replaced).topic!r} was deleted and created again")
            return
        # A new dict, since the loop may be going through the old one.
        self.incarnations = self.incarnations | incarnations
        self._last_seen = found
        self._last_confirmed = asked
        self._report_leaders()

    def _report_leaders(self) -> None:
        leaderless = {partition for topic in self._last_seen.values() for partition in topic.leaderless}
        if leaderless - self._leaderless:
            log.warning(
                "No leader for %s",
                ", ".join(f"partition {number} of {topic!r}" for topic, number in sorted(leaderless)),
            )
        self._leaderless = leaderless
        self._metrics.set("leaderless_partitions", len(leaderless))

    def _report_ends(self) -> None:
        """Keeps the lag up to date while the loop is quiet: it may be stuck, or its fetches may bring nothing."""
        assigned = set(self._lag.partitions) & set(self.partitions)
        if readable := assigned - self._leaderless:
            self._lag.probed(self._admin.end_offsets(readable))
