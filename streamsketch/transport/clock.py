"""Time and threads, behind an interface so that tests can run hours of the worker's life in milliseconds."""

import threading
import time
from collections.abc import Callable


class Clock:
    """The system's. Code that is to run on a `FakeClock` too must wait, and start threads, through here alone."""

    def monotonic(self) -> float:
        return time.monotonic()

    def time(self) -> float:
        return time.time()

    def wait(self, event: threading.Event, seconds: float) -> bool:
        """Returns whether the event is set, as soon as it is."""
        return event.wait(seconds)

    def sleep(self, seconds: float) -> None:
        self.wait(threading.Event(), seconds)

    def spawn(self, name: str, task: Callable[[], object]) -> None:
        threading.Thread(target=task, name=name, daemon=True).start()


SYSTEM_CLOCK = Clock()
