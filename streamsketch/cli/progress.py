"""A progress bar for reading a cost file."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger(__name__)


@contextmanager
def reading_progress(source: str, *, wanted: bool = True) -> Iterator[Callable[[int], None] | None]:
    """Yields the `on_read` for `read_costs`. The bar shows only on a terminal, and not under --quiet."""
    typed = source == "-" and sys.stdin.isatty()
    if typed or not (wanted and sys.stderr.isatty() and log.isEnabledFor(logging.INFO)):
        yield None
        return
    from rich import console, progress

    size = Path(source).stat().st_size if source != "-" and Path(source).is_file() else None
    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.DownloadColumn()
    with progress.Progress(
        "costs",
        *columns,
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=size)
        yield lambda size_read: bar.advance(task, size_read)
