"""Keeps commits apart, for a broker that limits their rate."""

import math
from typing import Self

from streamsketch.config import KafkaSection
from streamsketch.errors import BrokerError
from streamsketch.transport.broker import THROTTLED
from streamsketch.transport.clock import Clock

EVENT_HUBS_SECONDS = 0.25
"""Azure Event Hubs allows four commits a second for a partition."""
_IN_EVENT_HUBS_ADDRESS = ".servicebus."


class CommitPace:
    def __init__(self, interval_seconds: float, clock: Clock) -> None:
        self._interval_seconds = interval_seconds
        self._clock = clock
        self._last_attempt = -math.inf

    @classmethod
    def of(cls, kafka: KafkaSection, clock: Clock) -> Self:
        if kafka.commit_interval_seconds is not None:
            return cls(kafka.commit_interval_seconds, clock)
        is_event_hubs = any(_IN_EVENT_HUBS_ADDRESS in server.lower() for server in kafka.bootstrap_servers)
        return cls(EVENT_HUBS_SECONDS if is_event_hubs else 0, clock)

    @property
    def is_due(self) -> bool:
        return self._seconds_left() <= 0

    def wait(self) -> None:
        if not self.is_due:
            self._clock.sleep(self._seconds_left())

    def note_attempt(self, error: BrokerError | None = None) -> None:
        """A broker that has throttled one commit gets Event Hubs' pace from then on."""
        self._last_attempt = self._clock.monotonic()
        if error and error.code == THROTTLED:
            self._interval_seconds = max(self._interval_seconds, EVENT_HUBS_SECONDS)

    def _seconds_left(self) -> float:
        return self._last_attempt + self._interval_seconds - self._clock.monotonic()
