"""Finds out why a worker is not serving. A restart may mend one that is stuck, but not one whose cluster is down."""

import logging
from collections.abc import Callable

from streamsketch.transport.clock import Clock
from streamsketch.worker.telemetry.health import Health

log = logging.getLogger(__name__)

PROBES_A_STALL = 10
"""The cluster is probed this many times within worker.stall_seconds."""


class Watchdog:
    """Probes the cluster while the worker does not serve, and fails /healthz once it has been well for `stall_seconds`.

    The time begins at the first good probe, so after an outage the worker has all of it to come back.
    """

    def __init__(
        self, health: Health, find_outage: Callable[[], str | None], stall_seconds: float, clock: Clock
    ) -> None:
        self._health = health
        self._find_outage = find_outage
        self._stall_seconds = stall_seconds
        self._clock = clock

    def start(self) -> None:
        """A thread then watches for the life of the process."""
        self._clock.spawn("watchdog", self._watch)

    def _watch(self) -> None:
        while True:
            last_served = self._health.last_served
            self._pause()
            if last_served is not None:
                self._probe_while_stalled(last_served)

    def _probe_while_stalled(self, last_served: float) -> None:
        well_since: float | None = None
        while self._health.last_served == last_served:
            outage = self._find_outage()
            now = self._clock.monotonic()
            if outage:
                log.debug("A fresh probe fails too: %s", outage)
                well_since = None
            elif well_since is None:
                well_since = now
            is_stuck = well_since is not None and now - well_since >= self._stall_seconds
            self._health.found_stuck(last_served if is_stuck else None)
            if problem := self._health.why_stuck():
                log.error("/healthz fails, so that the worker is restarted: %s", problem)
            self._pause()

    def _pause(self) -> None:
        self._clock.sleep(self._stall_seconds / PROBES_A_STALL)
