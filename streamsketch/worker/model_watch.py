"""Notices when the model's files change under a running worker, which goes on with the model that it read."""

import hashlib
import logging
import os
from collections.abc import Iterable
from pathlib import Path

from streamsketch.transport.clock import Clock
from streamsketch.worker.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

INTERVAL_SECONDS = 5.0


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._stamp = _stamp(path)
        self._original = _digest(path)
        self.has_changed = False

    def look(self) -> None:
        """Only the content counts: a volume may be refreshed with the same bytes."""
        if (stamp := _stamp(self.path)) == self._stamp:
            return
        self._stamp = stamp
        self.has_changed = _digest(self.path) != self._original
        if self.has_changed:
            message = (
                "The model file %s has changed or gone; this worker keeps the model that it read until it restarts"
            )
            log.warning(message, self.path)


def watch_model_files(paths: Iterable[Path], metrics: Metrics, clock: Clock) -> None:
    """Call before the files are read. A thread then watches them for the life of the process."""
    files = [_File(path) for path in paths if os.path.isfile(path)]  # noqa: PTH113 (Path's may raise)

    def watch() -> None:
        while True:
            clock.sleep(INTERVAL_SECONDS)
            for file in files:
                file.look()
            metrics.set("model_file_changed", any(file.has_changed for file in files))

    clock.spawn("model-watch", watch)


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _digest(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return None
