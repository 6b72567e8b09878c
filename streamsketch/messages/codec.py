"""Requests, answers and dead letters as records. docs/messages.md describes the formats."""

import fnmatch
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import orjson

from streamsketch.arrays import FloatArray
from streamsketch.config import Config
from streamsketch.lp.answer import Answer, Status
from streamsketch.lp.model import Model
from streamsketch.messages.cost_json import BadCost, CostId, CostJson, Fault, check_finite
from streamsketch.messages.records import Headers, Outgoing, Record, Unreadable

BINARY = b"application/octet-stream"
FLOAT64 = np.dtype("<f8")
FINGERPRINT_HEADER = "model-fingerprint"
SHORT_BYTES = 256
"""A shortened dead letter keeps this much of the value, and a key or header only if it is no longer."""

_REQUEST_HEADERS = frozenset({"content-type", "id", "duals", FINGERPRINT_HEADER})
_REPLY_HEADERS = frozenset({"status", "objective", "route", "hard", "source", "reason", "error", "truncated"})
_JSON_HEADER = ("content-type", b"application/json")
_BINARY_HEADER = ("content-type", BINARY)


class Request(NamedTuple):
    record: Record
    costs: FloatArray
    id: CostId
    is_binary: bool
    by_name: bool
    wants_duals: bool
    forwarded: Headers


def default_size_limit(model: Model) -> int:
    """A number in JSON takes at most 25 bytes, which leaves over 200 for each name."""
    return (1 << 20) + 256 * len(model.parameter_names)


class Messages:
    def __init__(self, model: Model, config: Config) -> None:
        self._model = model
        self._json = CostJson(model)
        self._solutions_topic = config.kafka.solutions_topic
        self._dead_letter_topic = config.kafka.dead_letter_topic
        self._size_limit = config.worker.max_message_bytes or default_size_limit(model)
        self._always_duals = config.worker.duals
        self._fingerprint = model.fingerprint.encode()
        self._binary_size = FLOAT64.itemsize * len(model.parameter_names)
        patterns = [pattern.lower() for pattern in config.worker.forward_headers]
        self._is_forwarded = lru_cache(maxsize=256)(partial(_matches, patterns))

    def decode(self, record: Record) -> Request:
        """Raises `BadCost`."""
        value = self._checked_value(record)
        known, forwarded = self._sort_headers(record) if record.headers else ({}, [])
        if FINGERPRINT_HEADER in known and (claimed := known[FINGERPRINT_HEADER].strip().lower()) != self._fingerprint:
            meant_for = claimed[:64].decode(errors="replace")
            raise BadCost(Fault.WRONG_MODEL, f"the cost is for model {meant_for!r}, not {self._model.fingerprint!r}")
        duals = self._always_duals or known.get("duals", b"").lower() == b"true"
        if known.get("content-type", b"").lower().startswith(BINARY):
            if "id" in known:
                forwarded.append(("id", known["id"]))
            return Request(record, self._binary_costs(value), None, True, False, duals, forwarded)
        cost = self._json.decode(value)
        return Request(record, cost.costs, cost.id, False, cost.by_name, duals or cost.wants_duals, forwarded)

    def answer(self, request: Request, answer: Answer) -> Outgoing:
        source = _source(request.record)
        if request.is_binary:
            value, headers = _binary_answer(answer, request.wants_duals, source)
        else:
            by_name, duals = request.by_name, request.wants_duals
            value = self._json.encode(answer, request.id, by_name=by_name, duals=duals, source=source)
            headers = [_JSON_HEADER]
        return Outgoing(self._solutions_topic, value, request.record.key, headers + request.forwarded)

    def dead_letter(self, record: Record, reason: str, error: str) -> Outgoing:
        """Keeps the request's bytes and headers, so that it can be sent again as it is."""
        kept = [(name, value or b"") for name, value in record.headers if name.lower() not in _REPLY_HEADERS]
        return Outgoing(self._dead_letter_topic, record.value or b"", record.key, _why(record, reason, error) + kept)

    def short_dead_letter(self, record: Record, reason: str, error: str) -> Outgoing:
        """For when the broker has refused the reply as too large."""
        value = record.value or b""
        headers = _why(record, reason, error)
        if len(value) > SHORT_BYTES:
            headers.append(("truncated", b"%d" % len(value)))
        known, forwarded = self._sort_headers(record)
        headers += [
            (name, text) for name, text in [*known.items(), *forwarded] if len(name) + len(text) <= SHORT_BYTES
        ][:8]
        key = record.key if len(record.key or b"") <= SHORT_BYTES else None
        return Outgoing(self._dead_letter_topic, value[:SHORT_BYTES], key, headers)

    def _checked_value(self, record: Record) -> bytes:
        if not record.value:
            if isinstance(record, Unreadable):
                fault = Fault.TOO_LARGE if record.is_too_large else Fault.MALFORMED
                raise BadCost(fault, f"the Kafka record cannot be unpacked: {record.cause}")
            raise BadCost(Fault.EMPTY, "the message is empty")
        if (size := len(record.value)) > self._size_limit:
            limit = f"{self._size_limit} (worker.max_message_bytes)"
            raise BadCost(Fault.TOO_LARGE, f"the message has {size} bytes, and the limit is {limit}")
        return record.value

    def _sort_headers(self, record: Record) -> tuple[dict[str, bytes], Headers]:
        known = {}
        forwarded = []
        for name, value in record.headers:
            if (lowered := name.lower()) in _REQUEST_HEADERS:
                known[lowered] = value or b""
            elif len(name) <= SHORT_BYTES and self._is_forwarded(lowered):
                forwarded.append((name, value or b""))
        return known, forwarded

    def _binary_costs(self, value: bytes) -> FloatArray:
        if len(value) != self._binary_size:
            _, entry = self._model.request_words
            wanted = f"{len(self._model.parameter_names)} {entry}s of float64 take {self._binary_size}"
            raise BadCost(Fault.WRONG_LENGTH, f"the message has {len(value)} bytes, but {wanted}")
        return check_finite(self._model, np.frombuffer(value, FLOAT64))


def _matches(patterns: Sequence[str], name: str) -> bool:
    return name not in _REPLY_HEADERS and any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)


def _source(record: Record) -> dict[str, Any]:
    return {"topic": record.topic, "partition": record.partition, "offset": record.offset}


def _why(record: Record, reason: str, error: str) -> Headers:
    explanation = error[:400].encode(errors="replace")
    return [("reason", reason.encode()), ("error", explanation), ("source", orjson.dumps(_source(record)))]


def _binary_answer(answer: Answer, wants_duals: bool, source: dict[str, Any]) -> tuple[bytes, Headers]:
    headers = [
        _BINARY_HEADER,
        ("status", answer.status.encode()),
        ("objective", b"%r" % answer.objective),
        ("route", answer.route.encode()),
        ("hard", b"true" if answer.hard else b"false"),
        ("source", orjson.dumps(source)),
    ]
    if answer.reason:
        headers.append(("reason", answer.reason.encode()))
    if answer.status is not Status.OPTIMAL:
        return b"", headers
    value = answer.x.astype(FLOAT64, copy=False).tobytes()
    if wants_duals:
        headers.append(("duals", b"%d" % len(answer.duals)))
        value += answer.duals.astype(FLOAT64, copy=False).tobytes()
    return value, headers
