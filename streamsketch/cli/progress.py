"""Progress on a terminal: of reading a cost file, of a search, and of the first start's compilation."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress

log = logging.getLogger(__name__)

_LOG_SECONDS = 5.0

_shown: list[Progress] = []
"""A terminal has room for one live display, so the last one hides the others."""


def is_typed_in(source: str) -> bool:
    """Whether the costs come from a person at a terminal."""
    return source == "-" and sys.stdin is not None and sys.stdin.isatty()


@contextmanager
def reading_progress(source: str, *, wanted: bool = True) -> Iterator[Callable[[int], None] | None]:
    """Yields the `on_read` for `read_costs`. The bar shows only on a terminal, and not under --quiet."""
    if not wanted or is_typed_in(source) or not _may_show_progress():
        yield None
        return
    from rich import progress

    size = Path(source).stat().st_size if source != "-" and Path(source).is_file() else None
    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.DownloadColumn()
    with _display("costs", *columns, progress.TimeRemainingColumn()) as bar:
        task = bar.add_task("", total=size)
        yield lambda size_read: bar.advance(task, size_read)


@contextmanager
def search_progress() -> Iterator[Callable[[str], None]]:
    """Yields a function that shows a line: live on a terminal, and otherwise in the log every few seconds."""
    if _may_show_progress():
        from rich.progress import SpinnerColumn

        with _display(SpinnerColumn(), "{task.description}") as bar:
            task = bar.add_task("searching")
            yield lambda line: bar.update(task, description=line)
        return
    due = time.monotonic()

    def write(line: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            log.info("%s", line)
            due = time.monotonic() + _LOG_SECONDS

    yield write


@contextmanager
def compilation_progress() -> Iterator[None]:
    """Shows on a terminal that numba is at work, whenever it is. Even --quiet should not look like a hang."""
    if not sys.stderr.isatty():
        yield
        return
    from numba.core import event

    class Listener(_Compilation, event.Listener):  # type: ignore[misc]
        pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _may_show_progress() -> bool:
    is_quiet = not log.isEnabledFor(logging.INFO)
    return sys.stderr.isatty() and not is_quiet


class _Compilation:
    """Listens to numba, which reports the start and end of each function. Those that it calls are nested inside."""

    def __init__(self) -> None:
        self._display = ExitStack()
        self._depth = 0
        self._done = 0
        self._began = 0.0
        self._is_shown = False

    def on_start(self, _: object) -> None:
        self._depth += 1
        if not self._began:  # the log announces the first function, and has to come first
            self._began = time.monotonic()
        elif not self._is_shown:
            from rich.progress import SpinnerColumn

            self._display.enter_context(_display(SpinnerColumn(), "{task.fields[state]}")).add_task("", state=self)
            self._is_shown = True

    def on_end(self, _: object) -> None:
        self._depth -= 1
        self._done += 1
        if not self._depth:
            self._display.close()
            self._is_shown = False

    def __str__(self) -> str:
        seconds = time.monotonic() - self._began
        return f"compiling the solver, on the first start only: {self._done} functions, {seconds:.0f} s"


@contextmanager
def _display(*columns: Any) -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress import Progress

    with ExitStack() as stack:
        for hidden in _shown[-1:]:
            hidden.stop()
            stack.callback(hidden.start)
        bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        _shown.append(stack.enter_context(bar))
        stack.callback(_shown.pop)
        yield bar
