"""Requests, answers and dead letters as records. docs/messages.md describes the formats."""

import fnmatch
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import orjson

from streamsketch.arrays import FloatArray
from streamsketch.config import Config
from streamsketch.messages import rows
from streamsketch.messages.cost_json import CostId, CostJson, JsonCost
from streamsketch.messages.faults import BadCost, Fault, check_finite
from streamsketch.messages.records import Headers, Outgoing, Record, UnreadableRecord
from streamsketch.messages.rows import FLOAT64, ROWS, RowsAnswer
from streamsketch.messages.stamps import STAMP_HEADERS, StampCheck
from streamsketch.model.answer import Answer, Route, Status
from streamsketch.model.answer_columns import NO_EXTRAS, Extras
from streamsketch.model.model import Model
from streamsketch.model.outputs import Outputs

BINARY = b"application/octet-stream"
FLOAT64_TYPES = BINARY, ROWS
"""A request of any other content type is JSON."""
TOKEN_HEADER = "client-token"
"""Comes back in every kind of reply, whatever the config says."""
COUNTED_HEADER = "already-counted"
"""Marks a request that has been a sample before, under another offset."""
ALREADY_COUNTED = COUNTED_HEADER, b"true"
SHORT_BYTES = 256
"""A shortened dead letter keeps this much of the value, and a key or header only if it is no longer."""

REPLY_HEADERS = rows.ANSWER_HEADERS | {"status", "objective", "route", "hard", "source", "reason", "error", "truncated"}

_REQUEST_HEADERS = frozenset({"content-type", "id", "duals", TOKEN_HEADER, COUNTED_HEADER, *STAMP_HEADERS})
_REGISTRY_PREFIX_BYTES = 5  # a zero byte, and a schema's id of four bytes
_SHORT_LETTER_HEADERS = 10
"""How many of the request's headers a shortened dead letter keeps."""
_ERROR_CHARACTERS = 400
_BASE_MESSAGE_BYTES = 1 << 20
_MESSAGE_BYTES_A_VALUE = 256
"""A number in JSON takes at most 25 bytes, so this leaves over 200 for its name."""
_JSON_HEADER = ("content-type", b"application/json")
_BINARY_HEADER = ("content-type", BINARY)


class Request(NamedTuple):
    record: Record
    costs: FloatArray
    """One vector, or several end to end."""
    wants_duals: bool
    forwarded: Headers
    """The request's headers that go back in its reply."""
    was_counted: bool
    id: CostId = None
    by_name: bool = False
    is_binary: bool = False
    is_rows: bool = False
    rows: int = 1
    extras: Extras = NO_EXTRAS


def max_message_bytes(config: Config, model: Model) -> int:
    default = _BASE_MESSAGE_BYTES + _MESSAGE_BYTES_A_VALUE * len(model.parameter_names)
    return config.worker.max_message_bytes or default


class Messages:
    """The worker's side: decodes requests, and encodes their answers and dead letters."""

    def __init__(self, model: Model, config: Config) -> None:
        self._model = model
        self.outputs = Outputs(model, **config.outputs.model_dump())
        self._json = CostJson(model, self.outputs)
        self._solutions_topic = config.kafka.solutions_topic
        self._dead_letter_topic = config.kafka.dead_letter_topic
        self._size_limit = max_message_bytes(config, model)
        self._always_duals = config.worker.duals
        self._max_rows = config.worker.max_rows
        self._check_stamps = StampCheck(model, config.worker.require_fingerprint)
        self._binary_size = FLOAT64.itemsize * len(model.parameter_names)
        patterns = [pattern.lower() for pattern in config.worker.forward_headers]
        self._is_forwarded = lru_cache(maxsize=256)(partial(_matches, patterns))

    def decode(self, record: Record) -> Request:
        """Raises `BadCost`."""
        value = self._checked_value(record)
        known, forwarded = self._sort_headers(record) if record.headers else ({}, [])
        self._check_stamps(known)
        if TOKEN_HEADER in known:
            forwarded.append((TOKEN_HEADER, known[TOKEN_HEADER]))
        duals = self._always_duals or known.get("duals", b"").lower() == b"true"
        was_counted = known.get(COUNTED_HEADER, b"").lower() == b"true"
        content_type = known.get("content-type", b"").lower()
        if not content_type.startswith(FLOAT64_TYPES):
            has_registry_prefix = value[0] == 0
            cost = self._decode_prefixed(value) if has_registry_prefix else self._json.decode(value)
            duals = duals or cost.wants_duals
            return Request(record, cost.costs, duals, forwarded, was_counted, cost.id, cost.by_name, extras=cost.extras)
        if "id" in known:
            forwarded.append(("id", known["id"]))
        if content_type.startswith(BINARY):
            return Request(record, self._binary_costs(value), duals, forwarded, was_counted, is_binary=True)
        count = self._checked_row_count(value, duals)
        costs = rows.finite_rows(value, self._model)
        return Request(record, costs, duals, forwarded, was_counted, is_binary=True, is_rows=True, rows=count)

    def rows_answer(self, request: Request, answer: RowsAnswer) -> Outgoing:
        headers = [*answer.headers(), ("source", orjson.dumps(_source(request.record))), *request.forwarded]
        return Outgoing(self._solutions_topic, answer.value(), request.record.key, headers)

    def answer(self, request: Request, answer: Answer) -> Outgoing:
        """The answer must be restricted to `outputs`."""
        source = _source(request.record)
        if request.is_binary:
            value, headers = _binary_answer(answer, request.wants_duals, source)
        else:
            by_name, duals, extras = request.by_name, request.wants_duals, request.extras
            value = self._json.encode(answer, request.id, by_name=by_name, duals=duals, extras=extras, source=source)
            headers = [_JSON_HEADER]
        return Outgoing(self._solutions_topic, value, request.record.key, headers + request.forwarded)

    def dead_letter(self, record: Record, reason: Fault, error: str) -> Outgoing:
        """Keeps the request's bytes and headers, so that it can be sent again as it is."""
        kept = [(name, value or b"") for name, value in record.headers if name.lower() not in REPLY_HEADERS]
        return Outgoing(self._dead_letter_topic, record.value or b"", record.key, _why(record, reason, error) + kept)

    def short_dead_letter(self, record: Record, reason: Fault, error: str) -> Outgoing:
        """For when the broker has refused the reply as too large."""
        value = record.value or b""
        headers = _why(record, reason, error)
        if len(value) > SHORT_BYTES:
            headers.append(("truncated", b"%d" % len(value)))
        known, forwarded = self._sort_headers(record)
        short = [(name, text) for name, text in [*known.items(), *forwarded] if len(name) + len(text) <= SHORT_BYTES]
        headers += short[:_SHORT_LETTER_HEADERS]
        key = record.key if len(record.key or b"") <= SHORT_BYTES else None
        return Outgoing(self._dead_letter_topic, value[:SHORT_BYTES], key, headers)

    def _checked_value(self, record: Record) -> bytes:
        if not record.value:
            if isinstance(record, UnreadableRecord):
                fault = Fault.TOO_LARGE if record.is_too_large else Fault.MALFORMED
                raise BadCost(fault, f"the Kafka record cannot be unpacked: {record.cause}")
            raise BadCost(Fault.EMPTY, "the message is empty")
        if (size := len(record.value)) > self._size_limit:
            limit = f"{self._size_limit} (worker.max_message_bytes); raise it, or send less in each message"
            raise BadCost(Fault.TOO_LARGE, f"the message has {size} bytes, and the limit is {limit}")
        return record.value

    def _sort_headers(self, record: Record) -> tuple[dict[str, bytes], Headers]:
        """The headers that the worker reads, by their names in lower case, and those that it only forwards."""
        known = {}
        forwarded = []
        for name, value in record.headers:
            if (lowered := name.lower()) in _REQUEST_HEADERS:
                known[lowered] = value or b""
            elif len(name) <= SHORT_BYTES and self._is_forwarded(lowered):
                forwarded.append((name, value or b""))
        return known, forwarded

    def _decode_prefixed(self, value: bytes) -> JsonCost:
        try:
            return self._json.decode(without_registry_prefix(value))
        except BadCost as error:
            if error.fault not in (Fault.EMPTY, Fault.MALFORMED):
                raise
            advice = "Avro and Protobuf are not read, and float64 needs a content-type header"
            raise BadCost(
                Fault.MALFORMED, f"after what looks like Schema Registry's prefix, {error}; {advice}"
            ) from None

    def _checked_row_count(self, value: bytes, duals: bool) -> int:
        count = rows.count_rows(value, self._model)
        if count > self._max_rows:
            limit = f"{self._max_rows} (worker.max_rows)"
            raise BadCost(
                Fault.TOO_LARGE, f"the message has {count} rows, and the limit is {limit}; send fewer in each"
            )
        size = count * rows.answer_row_bytes(self.outputs, duals)
        if size > rows.MAX_ANSWER_BYTES and count > 1:
            limit = f"{rows.MAX_ANSWER_BYTES}; send fewer rows, or set fewer outputs"
            raise BadCost(Fault.TOO_LARGE, f"the answer would have {size} bytes, and the limit is {limit}")
        return count

    def _binary_costs(self, value: bytes) -> FloatArray:
        if len(value) != self._binary_size:
            _, entry = self._model.request_words
            wanted = f"{len(self._model.parameter_names)} {entry}s of float64 take {self._binary_size}"
            raise BadCost(Fault.WRONG_LENGTH, f"the message has {len(value)} bytes, but {wanted}")
        return check_finite(self._model, np.frombuffer(value, FLOAT64))


def without_registry_prefix(value: bytes) -> bytes:
    """Schema Registry's serializers start with a zero byte, which no JSON text does, and a schema's id."""
    return value[_REGISTRY_PREFIX_BYTES:] if value.startswith(b"\0") else value


def read_binary_answer(value: bytes, headers: Mapping[str, bytes]) -> Answer:
    """x and the duals are empty unless the status is optimal."""
    numbers = np.frombuffer(value, FLOAT64)
    x, duals = np.split(numbers, [len(numbers) - int(headers.get("duals", 0))])
    status, route, reason = (headers.get(name, b"").decode() for name in ("status", "route", "reason"))
    return Answer(
        Status(status), x, float(headers["objective"]), duals, Route(route), headers["hard"] == b"true", reason
    )


def _matches(patterns: Sequence[str], name: str) -> bool:
    return name not in REPLY_HEADERS and any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)


def _source(record: Record) -> dict[str, Any]:
    return {"topic": record.topic, "partition": record.partition, "offset": record.offset}


def _why(record: Record, reason: Fault, error: str) -> Headers:
    """The headers that explain a dead letter."""
    explanation = error[:_ERROR_CHARACTERS].encode(errors="replace")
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
