"""How long to wait after a broker error, and when to give up."""

import logging
import math
import random

from streamsketch.errors import BrokerError, Refused
from streamsketch.transport.clock import SYSTEM_CLOCK, Clock

log = logging.getLogger(__name__)

# The pause doubles with each error, from the first length up to the longest.
FIRST_SECONDS = 0.25
LONGEST_SECONDS = 5.0
CALM_SECONDS = 60.0
"""After this long without an error, the pauses start short again."""
_JITTER = 0.25
"""A pause is cut by up to this share, so that the replicas do not all come back at once."""


class Backoff:
    """The worker retries every broker error for ever, with one exception.

    A refusal, such as a wrong password, is fatal if it lasts for `startup_seconds` before the worker has ever been
    ready. It then points to a mistake in the config, which should make a rollout fail.
    """

    def __init__(self, startup_seconds: float, clock: Clock = SYSTEM_CLOCK) -> None:
        self._startup_seconds = startup_seconds
        self._clock = clock
        self._refused_since: float | None = None
        self._last_error = -math.inf
        self._delay = FIRST_SECONDS
        self.has_been_ready = False

    def seconds_after(self, error: BrokerError) -> float:
        """Logs the error and returns how long to pause, or raises the error if it is fatal."""
        now = self._clock.monotonic()
        is_calm = now - self._last_error > CALM_SECONDS
        self._last_error = now
        self._delay = FIRST_SECONDS if is_calm else min(2 * self._delay, LONGEST_SECONDS)
        if isinstance(error, Refused):
            self._refused_since = self._refused_since or now
            has_lasted = now - self._refused_since >= self._startup_seconds
            if has_lasted and not self.has_been_ready:
                raise error
            log.error("%s; trying again", error, extra={"kind": error.operation})
        else:
            self._refused_since = None
            log.warning("%s; trying again", error, extra={"kind": error.operation})
        return self._delay * random.uniform(1 - _JITTER, 1)
