"""A clock that jumps to the next thing that anyone waits for."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

from streamsketch.transport.clock import Clock

_EPOCH = 1_700_000_000.0


class Stopped(BaseException):
    """Unwinds the threads that are still waiting when their clock is closed."""


@dataclass(eq=False)
class _Waiter:
    is_over: Callable[[], object]
    deadline: float
    turn: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(0))


class FakeClock(Clock):
    """Its threads and the one that made it take turns, each until it waits, so every run is the same.

    A context manager, which raises the first error that ended a thread.

    >>> with FakeClock() as clock:
    ...     clock.spawn("alarm", lambda: (clock.sleep(3600), print("at", clock.monotonic())))
    ...     clock.sleep(7200)
    at 3600.0
    """

    def __init__(self) -> None:
        self._now = 0.0
        self._waiters: list[_Waiter] = []
        self._threads: list[threading.Thread] = []
        self._errors: list[Exception] = []
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed = True
        for waiter in self._waiters:
            waiter.turn.release()
        for thread in self._threads:
            thread.join()
        if self._errors:
            raise self._errors[0]

    def monotonic(self) -> float:
        return self._now

    def time(self) -> float:
        return _EPOCH + self._now

    def wait(self, event: threading.Event, seconds: float) -> bool:
        return self.wait_until(event.is_set, seconds)

    def wait_until(self, condition: Callable[[], object], seconds: float) -> bool:
        """The condition is asked whenever a thread waits, and must not itself wait."""
        if self._is_closed:
            raise Stopped
        waiter = _Waiter(condition, self._now + seconds)
        self._waiters.append(waiter)
        self._pass_turn()
        self._await_turn(waiter)
        return bool(condition())

    def spawn(self, name: str, task: Callable[[], object]) -> None:
        start = _Waiter(lambda: True, self._now)

        def run() -> None:
            try:
                self._await_turn(start)
                task()
            except Stopped:
                return
            except Exception as error:
                self._errors.append(error)
            if not self._is_closed:
                self._pass_turn()

        self._waiters.append(start)
        self._threads.append(threading.Thread(target=run, name=name, daemon=True))
        self._threads[-1].start()

    def _await_turn(self, waiter: _Waiter) -> None:
        waiter.turn.acquire()
        if self._is_closed:
            raise Stopped

    def _pass_turn(self) -> None:
        waiter = next((each for each in self._waiters if each.is_over()), None)
        if waiter is None:
            waiter = min(self._waiters, key=lambda each: each.deadline)
            self._now = max(self._now, waiter.deadline)
        self._waiters.remove(waiter)
        waiter.turn.release()
