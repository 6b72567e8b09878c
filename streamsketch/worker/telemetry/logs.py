"""Log lines on standard error, as text or JSON, with repeated warnings held back."""

import json
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from streamsketch.config import LoggingSection

WINDOW_SECONDS = 60.0
BURST = 5

_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}
"""The control characters, with which text from a message could forge a line or steer a terminal."""


def configure_logging(config: LoggingSection) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if config.format == "json" else TextFormatter())
    if config.level != "debug":  # kafka-python logs each retry as an error; the worker reports those that matter
        handler.addFilter(lambda record: not record.name.startswith("kafka"))
    handler.addFilter(RepeatFilter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("streamsketch").setLevel(config.level.upper())
    # Never DEBUG, at which kafka-python prints passwords and payloads.
    logging.getLogger("kafka").setLevel(logging.INFO if config.level == "debug" else logging.WARNING)


class TextFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__(datefmt="%Y-%m-%d %H:%M:%S")

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        origin = "" if record.name.startswith("streamsketch") else f"{record.name}: "
        message = (record.message + _held_back_note(record)).translate(_ESCAPES)
        return f"{self.formatTime(record, self.datefmt)} {record.levelname:<7} {origin}{message}"


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage() + _held_back_note(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


@dataclass
class _Window:
    start: float
    seen: int = 0


class RepeatFilter(logging.Filter):
    """Lets each line of the code log `BURST` warnings or errors a minute, or one if the line is in a library.

    A line that warns of several things keeps them apart with `extra={"kind": ...}`.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._windows: dict[tuple[str, int, str], _Window] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        allowed = BURST if record.name.startswith("streamsketch") else 1
        now = self._clock()
        place = (record.pathname, record.lineno, getattr(record, "kind", ""))
        window = self._windows.setdefault(place, _Window(now))
        if now - window.start >= WINDOW_SECONDS:
            record.held_back = max(window.seen - allowed, 0)
            window.start = now
            window.seen = 0
        window.seen += 1
        return window.seen <= allowed


def _held_back_note(record: logging.LogRecord) -> str:
    count = getattr(record, "held_back", 0)
    return f" ({count} more like this were not logged)" if count else ""
