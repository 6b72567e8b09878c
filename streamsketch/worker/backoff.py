"""How long to wait after trouble with Kafka, and when to give up."""

import logging
import random
import time

from streamsketch.worker.trouble import KafkaTrouble, Refused

log = logging.getLogger(__name__)

FIRST_SECONDS = 0.25
LONGEST_SECONDS = 5.0
CALM_SECONDS = 60.0


class Backoff:
    """An absent broker is waited for without end, and so is anything else once the worker has been ready. Only a
    refusal that lasts at start is fatal: it points to a mistake in the config, which a rollout should show."""

    def __init__(self, startup_seconds: float) -> None:
        self._startup_seconds = startup_seconds
        self._refused_since: float | None = None
        self._last_trouble = 0.0
        self._delay = FIRST_SECONDS
        self.has_been_ready = False

    def seconds_after(self, trouble: KafkaTrouble) -> float:
        """Logs the trouble, or raises it if it is fatal."""
        now = time.monotonic()
        is_calm, self._last_trouble = now - self._last_trouble > CALM_SECONDS, now
        self._delay = FIRST_SECONDS if is_calm else min(2 * self._delay, LONGEST_SECONDS)
        if isinstance(trouble, Refused):
            self._refused_since = self._refused_since or now
            if not self.has_been_ready and now - self._refused_since >= self._startup_seconds:
                raise trouble
            log.error("%s; trying again", trouble, extra={"kind": trouble.operation})
        else:
            self._refused_since = None
            log.warning("%s; trying again", trouble, extra={"kind": trouble.operation})
        return self._delay * random.uniform(0.75, 1.0)
