"""Costs and answers as JSON: the one format of Kafka messages and JSON-lines files."""

import bisect
import codecs
import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import orjson

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import CostError
from streamsketch.messages.faults import BadCost, Fault, check_finite
from streamsketch.messages.json_keys import repeated_keys
from streamsketch.messages.json_numbers import NumberLifter
from streamsketch.model.answer import Answer, Status
from streamsketch.model.answer_columns import NO_EXTRAS, Extras
from streamsketch.model.model import Model
from streamsketch.model.names import LONGEST_QUOTED, suggestion
from streamsketch.model.outputs import Outputs
from streamsketch.model.request_names import AmbiguousLabel, RequestNames
from streamsketch.model.shapes import with_arrays

MAX_NESTING = 1024
"""orjson stops parsing at this depth. A cost needs two levels."""

CostId = str | int | float | None

_NOT_FINITE = re.compile(r"nan|inf", re.IGNORECASE)
_LARGEST_ID = 2**63
_NEIGHBOURS = 25
"""A suggestion for an unknown name comes from so many names before it in the alphabet, and as many after it."""


class NoRequest(BadCost):
    """Valid JSON of another shape, which a file may hold as a record."""

    def __init__(self, message: str, document: Any) -> None:
        super().__init__(Fault.MALFORMED, message)
        self.document = document


class JsonCost(NamedTuple):
    id: CostId
    costs: FloatArray
    """Finite, and in the order of the model's `parameter_names`."""
    by_name: bool = False
    wants_duals: bool = False
    extras: Extras = NO_EXTRAS


class CostJson:
    """Decodes the costs and encodes the answers of one model, which must be restricted to any `outputs`."""

    def __init__(self, model: Model, outputs: Outputs | None = None) -> None:
        self._model = model
        self._outputs = outputs or Outputs(model)
        self.key = values_key(model)
        self._names = model.parameter_names
        self._request, self._entry = model.request_words
        self._lifter = NumberLifter(self.key)
        self._matcher = RequestNames.of(model)
        # A producer sends the same names again and again, so what the last ones meant is kept.
        self._last_spelling: tuple[list[str], list[str]] = [], []
        self._last_names: tuple[list[str], IntArray] = [], np.zeros(0, np.int64)

    def decode(self, data: bytes | str) -> JsonCost:
        """Read `[...]`, `{"id": ..., "costs": [...]}` or `{"id": ..., "costs": {name: value}}`. Raises `BadCost`."""
        if isinstance(data, str):
            data = data.encode(errors="replace")
        # `numbers` is None unless the shortcut has parsed the array of values, which is then empty in the other two.
        text, document, numbers = self._lifter.lift(data) or (data, _parse(data), None)
        if type(document) is list:
            return JsonCost(None, self._from_array(document, numbers))
        key = self.key
        if type(document) is not dict or key not in document:
            raise NoRequest(f'expected an array of numbers, or an object with the key "{key}"', document)
        cost_id = _checked_id(document.get("id"))
        values = document[key]
        # A usual request has no strings but its keys and its id. Any further quotes may belong to a repeated key.
        strings = len(document) + (type(cost_id) is str)
        if type(values) is dict:
            strings += len(values)
        if text.count(b'"') != 2 * strings:
            self._refuse_repeats(text, document)
        wants_duals = document.get("duals", False)
        if type(wants_duals) is not bool:
            raise BadCost(Fault.MALFORMED, '"duals" must be true or false')
        extras = _extras_in(document)
        if type(values) is list:
            return JsonCost(cost_id, self._from_array(values, numbers), False, wants_duals, extras)
        if type(values) is dict:
            return JsonCost(cost_id, self._from_names(values), True, wants_duals, extras)
        raise NoRequest(f'"{key}" must be an array of numbers, or an object of numbers by {self._entry} name', document)

    def encode(
        self,
        answer: Answer,
        cost_id: CostId,
        *,
        by_name: bool = False,
        duals: bool = False,
        extras: Extras = NO_EXTRAS,
        source: dict[str, Any] | None = None,
    ) -> bytes:
        """One line of JSON, with no newline. With `by_name`, each vector holds its nonzeros by name."""
        optimal = answer.status is Status.OPTIMAL
        document: dict[str, Any] = {
            "id": cost_id,
            "status": answer.status,
            "objective": answer.objective if optimal else None,
            "x": _vector(answer.x, self._outputs.column_names, by_name) if optimal else None,
            "route": answer.route,
            "hard": answer.hard,
        }
        if duals:
            document["duals"] = _vector(answer.duals, self._outputs.row_names, by_name) if optimal else None
        if extras.reduced_costs:
            names = self._outputs.column_names
            document["reduced_costs"] = _vector(answer.reduced_costs, names, by_name) if optimal else None
        if extras.ray:
            names = self._outputs.row_names if answer.status is Status.INFEASIBLE else self._outputs.column_names
            document["ray"] = None if answer.ray is None else _vector(answer.ray, names, by_name)
        if answer.reason:
            document["reason"] = answer.reason
        if source is not None:
            document["source"] = source
        return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)

    def _refuse_repeats(self, text: bytes, document: dict[str, Any]) -> None:
        """Refuse a repeated key that matters. A field that is ignored anyway may be repeated."""
        try:
            repeats = repeated_keys(text, document, self.key)
        except ValueError as error:
            raise BadCost(Fault.MALFORMED, str(error)) from None
        for path in repeats:
            if path[0] in (self.key, "id", "duals"):
                raise BadCost(Fault.MALFORMED, f"the key {_short(path[-1])} is repeated")

    def _from_array(self, values: list[Any], lifted: FloatArray | None) -> FloatArray:
        length = len(values if lifted is None else lifted)
        if length != len(self._names):
            raise BadCost(
                Fault.WRONG_LENGTH,
                f"the {self._request} has length {length}, but the model has {len(self._names)} {self._entry}s",
            )
        return check_finite(self._model, self.numbers(self._names, values) if lifted is None else lifted)

    def _from_names(self, given: dict[str, Any]) -> FloatArray:
        """The defaults, with the given values in their places. Exact names are tried first, as they usually fit."""
        arrays = self._matcher.arrays
        # `whole` is the values that are given as a nested list, such as "price" for price[0,0], price[0,1] and so on.
        whole = {name: given[name] for name in arrays.keys() & given.keys()} if arrays else {}
        values = {name: value for name, value in given.items() if name not in whole} if whole else given
        names = list(values)
        last_names, positions = self._last_names
        if names != last_names:
            try:
                positions = np.fromiter(map(self._matcher.position.__getitem__, names), np.int64, len(names))
            except KeyError:
                return self._from_names(self._in_own_spelling(given))
            self._last_names = names, positions
        request = self._model.parameter_defaults.copy()
        request[positions] = self.numbers(names, values.values())
        return check_finite(self._model, self._with_arrays(request, positions, whole) if whole else request)

    def _in_own_spelling(self, given: dict[str, Any]) -> dict[str, Any]:
        """The same values under the model's own names, such as "wheat" for "Wheat"."""
        labels = list(given)
        last_labels, names = self._last_spelling
        if labels != last_labels:
            for label in labels:
                if not self._matcher.meanings(label):
                    raise BadCost(Fault.UNKNOWN_COLUMN, self._describe_unknown(label))
            try:
                names = self._matcher.own_spelling(labels)
            except AmbiguousLabel as error:
                raise BadCost(Fault.UNKNOWN_COLUMN, str(error)) from None
            except CostError as error:
                raise BadCost(Fault.MALFORMED, str(error)) from None
            self._last_spelling = labels, names
        return dict(zip(names, given.values(), strict=True))

    def _with_arrays(self, request: FloatArray, given: IntArray, whole: dict[str, Any]) -> FloatArray:
        """`whole` holds nested lists, by the name that entries such as price[0,1] share."""
        parts = []
        for name, nested in whole.items():
            array = self._matcher.arrays[name]
            flat = [nested]
            for length in array.layout.shape:
                if not all(type(part) is list and len(part) == length for part in flat):
                    raise BadCost(Fault.WRONG_LENGTH, f"{name!r} must be an array of shape {array.layout.shape}")
                flat = list(chain.from_iterable(flat))
            parts.append((array, self.numbers([name] * len(flat), flat).reshape(array.layout.shape)))
        try:
            return with_arrays(request, self._names, given, [(array, array.entries(value)) for array, value in parts])
        except CostError as error:
            raise BadCost(Fault.MALFORMED, str(error)) from None

    def numbers(self, names: Iterable[str], values: Collection[Any]) -> FloatArray:
        """Parsed values, of which each must be a number. Raises `BadCost`."""
        if set(map(type, values)) <= {float, int}:
            return np.fromiter(values, np.float64, len(values))
        name, value = next(pair for pair in zip(names, values, strict=True) if type(pair[1]) not in (float, int))
        subject = f"the {'cost' if self.key == 'costs' else 'value'} of {self._entry} {name!r}"
        if value is None:  # how pandas and JavaScript write NaN
            raise BadCost(Fault.NOT_FINITE, f"{subject} is null; it must be a finite number")
        found = "an array or object" if isinstance(value, list | dict) else _short(value)
        raise BadCost(Fault.MALFORMED, f"{subject} is {found}; it must be a number")

    def _describe_unknown(self, name: str) -> str:
        # Comparing with every name of a large model would let a flood of bad messages stall the stream.
        start = bisect.bisect(self._sorted_names, name)
        neighbours = self._sorted_names[max(start - _NEIGHBOURS, 0) : start + _NEIGHBOURS]
        return f"the model has no {self._entry} {_short(name)}{suggestion(name, neighbours)}"

    @cached_property
    def _sorted_names(self) -> list[str]:
        return sorted(self._names)


def values_key(model: Model) -> str:
    """The key under which a JSON request has its values."""
    return "costs" if model.parameters is None else "parameters"


def _parse(data: bytes) -> Any:
    try:
        return orjson.loads(data.removeprefix(codecs.BOM_UTF8))
    except orjson.JSONDecodeError as error:
        if not data.strip():
            raise BadCost(Fault.EMPTY, "there is no cost: the text is empty") from None
        if "depth" in error.msg:
            raise BadCost(Fault.MALFORMED, f"the JSON is nested more than {MAX_NESTING} levels deep") from None
        if "infinity" in error.msg or _NOT_FINITE.match(error.doc, error.pos):
            raise BadCost(Fault.NOT_FINITE, f"the value at character {error.pos + 1} is NaN or infinite") from None
        raise BadCost(Fault.MALFORMED, f"not valid JSON: {error.msg} at character {error.pos + 1}") from None


def _extras_in(document: dict[str, Any]) -> Extras:
    """Only the value `true` asks for an extra. Any other is ignored, as a producer may use these keys for its own."""
    if "reduced_costs" not in document and "ray" not in document:
        return NO_EXTRAS
    return Extras(document.get("reduced_costs") is True, document.get("ray") is True)


def _checked_id(cost_id: Any) -> CostId:
    if cost_id is None or type(cost_id) in (str, int):
        return cost_id  # type: ignore[no-any-return]
    # orjson reads an integer beyond 64 bits as a float, which would come back as another id.
    if type(cost_id) is float and abs(cost_id) < _LARGEST_ID:
        return cost_id
    raise BadCost(Fault.MALFORMED, '"id" must be a string, or a number of at most 64 bits')


def _short(value: str | bool) -> str:
    return repr(value[:LONGEST_QUOTED] if isinstance(value, str) else value)


def _vector(values: FloatArray, names: Sequence[str], by_name: bool) -> FloatArray | dict[str, float]:
    if not by_name:
        return np.ascontiguousarray(values)
    nonzeros = np.flatnonzero(values)
    return dict(zip(map(names.__getitem__, nonzeros.tolist()), values[nonzeros].tolist(), strict=True))
