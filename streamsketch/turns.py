"""Lets one call at a time work on a solver, and has the solver repaired after a call that never ended.

An exception can strike between any two steps of a call, and a forked child loses the threads of its parent wherever
they stand. Neither gives the call a chance to tidy up. So a call sets a flag while it works, and the next call that
finds the flag still set has the solver repaired.
"""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from numba.core.compiler_lock import global_compiler_lock

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class Turns:
    def __init__(self, settle: Callable[[], None], repair: Callable[[], None]) -> None:
        """After a call was broken off, `settle` runs at once and has to be quick. `repair` waits for the next call."""
        self.lock = threading.RLock()
        """To be held around `work` and `step_aside`."""
        self.is_unfinished = False
        """A call has begun its work and not ended it."""
        self._settle = settle
        self._repair = repair
        _ALL_TURNS.add(self)

    def work(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Call a function that changes the solver."""
        if self.is_unfinished:
            self._repair()
        self.is_unfinished = True
        try:
            result = function(*arguments)
        except BaseException:
            self._settle()
            raise
        self.is_unfinished = False
        return result

    def step_aside(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Call a function of the user's from within `work`. It may call the solver again.

        Use this only at a point where the solver's state is consistent.
        """
        self.is_unfinished = False
        result = function(*arguments)
        if self.is_unfinished:  # it has swallowed the exception of such a call
            self._repair()
        self.is_unfinished = True
        return result

    def start_in_child(self) -> None:
        """The thread that holds the lock may not exist on this side of a fork."""
        self.lock = threading.RLock()
        if self.is_unfinished:
            self._settle()


_ALL_TURNS: weakref.WeakSet[Turns] = weakref.WeakSet()


def _after_fork_in_child() -> None:
    global_compiler_lock.release()
    for turns in list(_ALL_TURNS):
        turns.start_in_child()


if hasattr(os, "register_at_fork"):
    # A solver takes numba's lock to look its kernels up. No child could finish a compilation, so a fork waits for it.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=_after_fork_in_child,
    )
