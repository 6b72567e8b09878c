import json
import logging

from streamsketch.worker.telemetry.logs import BURST, WINDOW_SECONDS, JsonFormatter, RepeatFilter, TextFormatter


def warning(message="again", line=1):
    return logging.LogRecord("streamsketch.worker", logging.WARNING, "here.py", line, "%s", (message,), None)


def test_repeats_are_held_back_and_then_counted():
    now = 0
    repeats = RepeatFilter(lambda: now)
    assert sum(repeats.filter(warning()) for _ in range(100)) == BURST
    assert repeats.filter(warning(line=2))
    now, later = WINDOW_SECONDS, warning()
    assert repeats.filter(later)
    assert TextFormatter().format(later).endswith(f"WARNING again ({100 - BURST} more like this were not logged)")


def test_text_from_users_cannot_start_a_line_or_steer_a_terminal():
    text = "a\nERROR forged\x1b[2J"
    assert TextFormatter().format(warning(text)).isprintable()
    line = JsonFormatter().format(warning(text))
    assert line.isprintable()
    assert json.loads(line)["message"] == text
