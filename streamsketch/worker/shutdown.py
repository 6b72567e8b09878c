"""The signals that ask the worker to stop."""

import logging
import os
import signal
import socket
import threading
import time

from streamsketch.transport.clock import SYSTEM_CLOCK, Clock

log = logging.getLogger(__name__)


def _stop_signals() -> list[int]:
    """SIGHUP is one of them, unless the system lacks it or nohup has turned it off."""
    numbers: list[int] = [signal.SIGTERM, signal.SIGINT]
    hangup = getattr(signal, "SIGHUP", None)
    if hangup and signal.getsignal(hangup) != signal.SIG_IGN:
        numbers.append(hangup)
    return numbers


class Shutdown:
    """The loop looks at `requested` between batches. If it is stuck, a deadline ends the process all the same."""

    def __init__(self, clock: Clock = SYSTEM_CLOCK) -> None:
        self._clock = clock
        self._event = threading.Event()
        self._requested_at = 0.0
        self.needs_loop = False
        """Until this is set there is nothing to finish, and a signal ends the process at once."""

    @property
    def requested(self) -> bool:
        return self._event.is_set()

    @property
    def seconds_since_request(self) -> float:
        return self._clock.monotonic() - self._requested_at if self.requested else 0.0

    def request(self) -> None:
        self._requested_at = self._clock.monotonic()
        self._event.set()

    def sleep(self, seconds: float) -> None:
        self._clock.wait(self._event, seconds)

    def listen(self, deadline_seconds: float) -> None:
        # A Python handler would not run until the main thread came back from a long solve. A thread hears at once.
        self._signals, self._wakeup = socket.socketpair()
        self._wakeup.setblocking(False)
        signal.set_wakeup_fd(self._wakeup.fileno())
        for number in _stop_signals():
            signal.signal(number, lambda *_: None)
        threading.Thread(target=self._enforce, args=(deadline_seconds,), name="shutdown", daemon=True).start()

    def _enforce(self, deadline_seconds: float) -> None:
        while (number := self._signals.recv(1)[0]) not in _stop_signals():
            pass
        log.info("Stopping on %s", signal.Signals(number).name)
        self.request()
        if not self.needs_loop:
            os._exit(0)
        time.sleep(deadline_seconds)
        log.error("Not done after %g s (worker.shutdown_seconds); the open batch will be read again", deadline_seconds)
        os._exit(1)
