"""Treats the compiling of several entries as one event.

One line in the log announces it, and a lock file lets one process do the work while others wait for its result.
"""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from numba.core.compiler_lock import global_compiler_lock

from streamsketch.jit.interpreter import rare_collections
from streamsketch.jit.portable import describe_shipped

log = logging.getLogger(__name__)

LONGEST_WAIT_SECONDS = 300.0
"""A process that holds the lock for longer has probably been suspended."""
_POLL_SECONDS = 0.1


@dataclass
class _CompilationState:
    """What this process has done about compiling. numba's lock guards it."""

    held: ExitStack | None = None
    """What the open `one_compilation` gives back at its end."""
    has_begun: bool = False
    said: set[str] = field(default_factory=set)


_state = _CompilationState()


@contextmanager
def one_compilation() -> Iterator[None]:
    """Whatever has to be compiled inside counts as one compilation. Other threads, and a fork, wait for its end."""
    with global_compiler_lock, ExitStack() as held:
        if _state.held is None:
            held.callback(_end)
            _state.held = held
        yield


def _end() -> None:
    _state.held = None
    _state.has_begun = False


def begin_compiling(lock_file: Path | None) -> None:
    """Call this inside `one_compilation` for an entry that no cache holds. It waits for any other process's lock.

    `lock_file` is None if no cache folder can be written to.
    """
    held = _state.held
    assert held is not None
    if _state.has_begun:
        return
    _state.has_begun = True
    if lock_file is None:
        outlook = "with no writable folder for the result, every start compiles, so set NUMBA_CACHE_DIR to one"
        _announce("compiling the solver", outlook, logging.WARNING)
    else:
        with suppress(OSError):  # where files cannot be locked, each process compiles for itself
            _wait_for_lock(lock_file, held)
        _announce("compiling the solver")
    held.enter_context(rare_collections())


def _wait_for_lock(path: Path, held: ExitStack) -> None:
    """The system drops the lock when its holder dies, so it is never stale."""
    from filelock import lock_descriptor, unlock_descriptor  # slow to import, and most starts compile nothing

    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    held.callback(os.close, descriptor)
    give_up_at = time.monotonic() + LONGEST_WAIT_SECONDS
    while not lock_descriptor(descriptor, blocking=False):
        _announce("waiting for another process to compile the solver")
        if time.monotonic() >= give_up_at:
            log.warning("the process that holds %s has not finished, so this one compiles too", path)
            return
        time.sleep(_POLL_SECONDS)
    held.callback(unlock_descriptor, descriptor)


def _announce(activity: str, outlook: str = "later starts use the cached result", level: int = logging.INFO) -> None:
    line = f"{activity}, which takes up to a minute; {outlook}"
    if shipped := describe_shipped():
        line += f" (this installation came compiled for {shipped})"
    # Where nobody has set logging up, Python prints warnings on standard error, and nothing less.
    is_heard = log.hasHandlers() and log.isEnabledFor(level)
    say_once("compiling", level if is_heard else logging.WARNING, line)


def say_once(subject: str, level: int, line: str) -> None:
    """Log the line, unless this process has logged one on that subject."""
    if subject not in _state.said:
        _state.said.add(subject)
        log.log(level, "%s", line)
