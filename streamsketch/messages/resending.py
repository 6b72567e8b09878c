"""Turns a dead letter into a request for the present model, without ever guessing the order of its values."""

import codecs
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
import orjson

from streamsketch.arrays import FloatArray
from streamsketch.config import Config, OutputsSection
from streamsketch.errors import StreamsketchError
from streamsketch.messages.codec import (
    ALREADY_COUNTED,
    FLOAT64_TYPES,
    REPLY_HEADERS,
    Messages,
    Request,
    without_registry_prefix,
)
from streamsketch.messages.cost_json import NoRequest, values_key
from streamsketch.messages.faults import BadCost, Fault
from streamsketch.messages.records import Headers, Outgoing, PlainRecord, Record, UnreadableRecord
from streamsketch.messages.rows import FLOAT64
from streamsketch.messages.stamps import (
    MODEL_HEADER,
    NAMES_HEADER,
    SHOWN_STAMP_BYTES,
    STAMP_HEADERS,
    is_stamp_of,
    stamp_headers,
    stamps_in,
)
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames


class CannotResend(StreamsketchError):
    def __init__(self, message: str, is_final: bool = False) -> None:
        super().__init__(message)
        self.is_final = is_final
        """No other model and no other setting would help."""


class Resender:
    """Puts the values of dead letters into the order of `model`.

    `old_models` are the models that the letters may have been written for. `unstamped` is the one to assume for a
    letter without a fingerprint. With `drop_unknown`, values whose names `model` no longer has are left out.
    """

    def __init__(
        self,
        model: Model,
        config: Config,
        old_models: Sequence[Model] = (),
        unstamped: Model | None = None,
        drop_unknown: bool = False,
    ) -> None:
        self._model = model
        self._names = RequestNames.of(model)
        self._topic = config.kafka.costs_topic
        self._unstamped = unstamped
        self._drop_unknown = drop_unknown
        self._messages = Messages(model, config)
        # An old model need not have the outputs, and the readers are given no stamps.
        worker = config.worker.model_copy(update={"require_fingerprint": False})
        lenient = config.model_copy(update={"outputs": OutputsSection(columns=[], rows=[]), "worker": worker})
        self._readers = {each: Messages(each, lenient) for each in (model, *old_models)}

    def request_for(self, letter: Record, was_resent: bool) -> Outgoing:
        """A request that a worker with this model and config will take. Raises `CannotResend`."""
        is_truncated = any(name == "truncated" for name, _ in letter.headers)
        if isinstance(letter, UnreadableRecord) or not letter.value or is_truncated:
            raise CannotResend("the dead letter does not hold the whole request", is_final=True)
        stamps = stamps_in(letter.headers)
        headers = [
            (name, value or b"")
            for name, value in letter.headers
            if name not in REPLY_HEADERS and name.lower() not in STAMP_HEADERS
        ]
        may_have_been_a_sample = was_resent or _was_solved(letter)
        if may_have_been_a_sample and ALREADY_COUNTED not in headers:
            headers.append(ALREADY_COUNTED)
        try:
            value = self._for_this_model(letter.value, headers, stamps)
            stamped = headers + stamp_headers(self._model, "model" if MODEL_HEADER in stamps else "names")
            self._messages.decode(PlainRecord(value, stamped))
        except BadCost as error:
            hint = "; --drop-unknown leaves it out" if error.fault is Fault.UNKNOWN_COLUMN else ""
            raise CannotResend(f"it would be refused again: {error}{hint}", _is_final(error)) from None
        return Outgoing(self._topic, value, letter.key, stamped)

    def _for_this_model(self, value: bytes, headers: Headers, stamps: dict[str, bytes]) -> bytes:
        """The request's bytes, rewritten if the present model needs its values in another order."""
        document = _json_of(value, headers)
        named = document.get(values_key(self._model)) if type(document) is dict else None
        if type(named) is dict:
            return self._without_unknown(value, document, named, headers) if self._drop_unknown else value
        writer = self._writer(stamps)
        if writer is None:
            self._refuse_unknown_order(value, headers, stamps)
        if list(writer.parameter_names) == list(self._model.parameter_names):
            return value
        request = self._readers[writer].decode(PlainRecord(value, headers))
        costs = self._reordered(request, writer)
        if request.is_binary:
            return costs.astype(FLOAT64, copy=False).tobytes()
        fields = dict(document) if type(document) is dict else {}
        fields.pop(values_key(writer), None)
        return _dumps(fields | {values_key(self._model): costs[0]})

    def _writer(self, stamps: dict[str, bytes]) -> Model | None:
        """The known model that the request was written for, or any with the same names in the same order."""
        if not stamps:
            return self._unstamped
        header = NAMES_HEADER if NAMES_HEADER in stamps else MODEL_HEADER
        for model in self._readers:
            if is_stamp_of(model, header, stamps[header]):
                return model
        return None

    def _refuse_unknown_order(self, value: bytes, headers: Headers, stamps: dict[str, bytes]) -> NoReturn:
        try:
            self._readers[self._model].decode(PlainRecord(value, headers))
        except BadCost as error:
            if _is_final(error):
                raise
        if stamps:
            name, stamp = next(iter(stamps.items()))
            meant_for = f"{name} {stamp[:SHOWN_STAMP_BYTES].decode(errors='replace')!r}"
            raise CannotResend(f"the order of its values is not known: give the model with {meant_for} as --old-model")
        raise CannotResend("the order of its values is not known: say which model it was written for with --unstamped")

    def _reordered(self, request: Request, writer: Model) -> FloatArray:
        """A name that is new keeps the model's own value, as in a request by name."""
        places = np.array([self._names.position.get(name, -1) for name in writer.parameter_names])
        kept = places >= 0
        if not kept.any():
            raise CannotResend("the model that it was written for has no name in common with this one")
        if not kept.all() and not self._drop_unknown:
            gone = writer.parameter_names[int(kept.argmin())]
            raise BadCost(Fault.UNKNOWN_COLUMN, f"the model has no {self._model.request_words[1]} {gone!r}")
        costs = np.tile(self._model.parameter_defaults, (request.rows, 1))
        costs[:, places[kept]] = request.costs.reshape(request.rows, -1)[:, kept]
        return costs

    def _without_unknown(self, value: bytes, document: Any, named: dict[str, Any], headers: Headers) -> bytes:
        try:
            self._readers[self._model].decode(PlainRecord(value, headers))
        except BadCost as error:
            if error.fault is not Fault.UNKNOWN_COLUMN:
                raise
            known = {name: each for name, each in named.items() if self._names.meanings(name)}
            if not known:
                raise CannotResend("it has no name in common with the model") from None
            return _dumps(document | {values_key(self._model): known})
        return value


def _was_solved(letter: Record) -> bool:
    return dict(letter.headers).get("reason") in (Fault.ANSWER_TOO_LARGE.encode(), Fault.ANSWER_REJECTED.encode())


def _is_final(error: BadCost) -> bool:
    """Whether every model would refuse the request. Valid JSON of another shape may still fit another model."""
    return error.fault in (Fault.EMPTY, Fault.MALFORMED, Fault.NOT_FINITE) and not isinstance(error, NoRequest)


def _json_of(value: bytes, headers: Headers) -> Any:
    """None for a binary request, and for one that does not parse."""
    content_type = {name.lower(): text for name, text in headers}.get("content-type", b"")
    if not content_type.lower().startswith(FLOAT64_TYPES):
        with suppress(orjson.JSONDecodeError):
            return orjson.loads(without_registry_prefix(value).removeprefix(codecs.BOM_UTF8))
    return None


def _dumps(document: dict[str, Any]) -> bytes:
    try:
        return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError as error:
        raise CannotResend(f"it cannot be written again: {error}", is_final=True) from None
