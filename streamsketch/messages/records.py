"""A record as it comes from a broker, and one on its way there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

Headers = list[tuple[str, bytes]]


class Record(Protocol):
    """A protocol, so that a client library's own records pass without being copied."""

    topic: str
    partition: int
    offset: int
    leader_epoch: int
    timestamp: int
    """In milliseconds, or -1."""
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


@dataclass
class PlainRecord:
    """A record that is made here, and not by a client library."""

    value: bytes | None = None
    headers: Sequence[tuple[str, bytes | None]] = ()
    key: bytes | None = None
    topic: str = ""
    partition: int = 0
    offset: int = 0
    timestamp: int = -1
    leader_epoch: int = -1


@dataclass(kw_only=True)
class UnreadableRecord(PlainRecord):
    """Stands for a record that cannot be unpacked."""

    cause: str
    is_too_large: bool


class Outgoing(NamedTuple):
    topic: str
    value: bytes | None
    key: bytes | None
    headers: Headers
