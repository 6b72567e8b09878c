"""A dead letter as facts for scripts, and the same facts as lines for a terminal."""

from datetime import UTC, datetime
from typing import Any

from streamsketch.cli.report_text import counted, printable
from streamsketch.client.dead_letters import Letter
from streamsketch.messages.codec import FLOAT64_TYPES
from streamsketch.messages.records import Record
from streamsketch.messages.stamps import STAMP_HEADERS

_SHOWN_HEADERS = ("reason", "error", "source", "content-type", *STAMP_HEADERS)
_SHOWN_BYTES = 100
_SHOWN_HEADER_BYTES = 500
_LAST_TIMESTAMP = 2**47
"""In milliseconds, about the year 6400. A producer may set any timestamp, but Python's dates end with 9999."""


def letter_facts(letter: Letter, problem: str | None, has_sent: bool) -> dict[str, Any]:
    """`problem` is why the letter cannot be sent again, if it cannot. `has_sent` is true under --resend."""
    record = letter.record
    value = record.value or b""
    is_dated = 0 < record.timestamp < _LAST_TIMESTAMP
    return {
        "partition": record.partition,
        "offset": record.offset,
        "time": datetime.fromtimestamp(record.timestamp // 1000, UTC).isoformat() if is_dated else None,
        "key": None if record.key is None else _start_of(record.key),
        **{name: header_text(record, name) for name in _SHOWN_HEADERS},
        "bytes": len(value),
        "start": _start_of(value),
        "resent": problem is None and (has_sent or letter.was_resent),
        "problem": problem,
    }


def letter_text(facts: dict[str, Any]) -> str:
    key = "" if facts["key"] is None else f"  key {facts['key']}"
    is_binary = (facts["content-type"] or "").lower().encode().startswith(FLOAT64_TYPES)
    verdict = "sent again" if facts["resent"] else "can be sent again"
    lines = (
        f"{facts['partition']}:{facts['offset']}  {facts['time']}  {facts['reason']}{key}",
        f"  {facts['error']}",
        f"  {counted(facts['bytes'], 'byte')}: {facts['content-type'] if is_binary else facts['start']}",
        f"  left: {facts['problem']}" if facts["problem"] else f"  {verdict}",
    )
    return "\n".join(map(printable, lines))


def header_text(record: Record, wanted: str) -> str | None:
    values = (value or b"" for name, value in record.headers if name.lower() == wanted)
    return next((value[:_SHOWN_HEADER_BYTES].decode(errors="backslashreplace") for value in values), None)


def _start_of(value: bytes) -> str:
    return value[:_SHOWN_BYTES].decode(errors="backslashreplace") + ("..." if len(value) > _SHOWN_BYTES else "")
