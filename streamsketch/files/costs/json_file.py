"""Read costs from JSON lines, or from one JSON array of them."""

import re
from collections.abc import Iterator

import orjson

from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.source import Line, Unreadable
from streamsketch.lp.model import Model
from streamsketch.messages.cost_json import BadCost, CostJson

MAX_JSON_DOCUMENT_CHARACTERS = 64 * 2**20

_DOCUMENT_START = re.compile(r"\s*(\{\s*$|\[\s*([\[{]|$))")


def read_json(first: Line, lines: Iterator[Line], name: str, model: Model) -> Iterator[CostRow | BadRow]:
    """`lines` begins with `first`."""
    read = _read_json_document if _DOCUMENT_START.match(first.text) else _read_json_lines
    return read(lines, name, model)


def _read_json_document(lines: Iterator[Line], name: str, model: Model) -> Iterator[CostRow | BadRow]:
    """An array of costs, or one cost spread over several lines. Neither can be read as a stream."""
    start = []
    characters = 0
    for line in lines:
        start.append(line)
        characters += len(line.text)
        if characters > MAX_JSON_DOCUMENT_CHARACTERS:
            raise Unreadable(
                f"one JSON document may have {MAX_JSON_DOCUMENT_CHARACTERS:,} characters; write one cost a line instead"
            )
    try:
        document = orjson.loads("\n".join(line.text for line in start))
    except orjson.JSONDecodeError as error:
        if start[1:] and start[1].text.startswith(("[", "{")) and start[0].text.strip() != "[":
            return _read_json_lines(iter(start), name, model)  # only the first of several JSON lines is bad
        raise Unreadable(f"not valid JSON: {error.msg}", start[min(error.lineno, len(start)) - 1].number) from None
    costs = document if isinstance(document, list) and all(isinstance(c, list | dict) for c in document) else [document]
    entries = (Line(number, _dump(cost)) for number, cost in enumerate(costs, 1))
    return _read_json_lines(entries, name, model, "entry")


def _dump(cost: object) -> str:
    try:
        return orjson.dumps(cost).decode()
    except orjson.JSONEncodeError:
        raise Unreadable("the JSON is nested too deeply") from None


def _read_json_lines(lines: Iterator[Line], name: str, model: Model, unit: str = "line") -> Iterator[CostRow | BadRow]:
    codec = CostJson(model)
    for line in lines:
        try:
            cost = codec.decode(line.text)
        except BadCost as error:
            yield BadRow(name, line.number, str(error), unit)
        else:
            yield CostRow(cost.id, cost.costs, line.number, cost.by_name, cost.wants_duals)
