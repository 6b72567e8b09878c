"""Read costs from JSON lines, or from one JSON array of them."""

import itertools
import json
import re
from collections.abc import Iterator

import orjson

from streamsketch.files.costs.json_records import Records, as_table
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.reader import read_table
from streamsketch.files.source import BadFile, Line
from streamsketch.messages.cost_json import CostJson, NoRequest
from streamsketch.messages.faults import BadCost
from streamsketch.model.model import Model

MAX_JSON_DOCUMENT_CHARACTERS = 64 * 2**20

# A lone {, or a [ that opens anything but numbers, begins a document and not a series of JSON lines.
_DOCUMENT_START = re.compile(r"\s*(\{\s*$|\[\s*([\[{]|$))")
_ENTRY_START = re.compile(r"[\[{]")


def read_json(
    first: Line, lines: Iterator[Line], name: str, model: Model, options: TableOptions
) -> Iterator[CostRow | BadRow]:
    """`lines` begins with `first`."""
    entries, unit = _split_document(lines) if _DOCUMENT_START.match(first.text) else (lines, "line")
    codec = CostJson(model)
    records = Records(model, codec, options, name)
    for count, line in enumerate(entries):
        try:
            try:
                cost = codec.decode(line.text)
                yield CostRow(cost.id, cost.costs, line.number, cost.by_name, cost.wants_duals, cost.extras)
            except NoRequest as refusal:
                if count == 0 and records.is_long(refusal.document):
                    table = as_table(itertools.chain([line], entries), list(refusal.document))
                    yield from read_table(table, name, model, options, unit)
                else:
                    yield records.row(line, refusal)
        except BadCost as error:
            yield BadRow(name, line.number, str(error), unit)


def _split_document(lines: Iterator[Line]) -> tuple[Iterator[Line], str]:
    """Split a document, which is an array of costs or one cost over several lines, and has to be read whole.

    Returns each cost as a `Line`, and the word that messages use for one.
    """
    start = []
    characters = 0
    for line in lines:
        start.append(line)
        characters += len(line.text)
        if characters > MAX_JSON_DOCUMENT_CHARACTERS:
            raise BadFile(
                f"one JSON document may have {MAX_JSON_DOCUMENT_CHARACTERS:,} characters; write one cost a line instead"
            )
    text = "\n".join(line.text for line in start)
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        second_begins_a_cost = len(start) > 1 and start[1].text.startswith(("[", "{"))
        if second_begins_a_cost and start[0].text.strip() != "[":
            return iter(start), "line"  # only the first of several JSON lines is bad
        raise BadFile(f"not valid JSON: {error.msg}", start[min(error.lineno, len(start)) - 1].number) from None
    is_array_of_costs = isinstance(document, list) and all(isinstance(cost, list | dict) for cost in document)
    return itertools.starmap(Line, enumerate(_entry_texts(text) if is_array_of_costs else [text], 1)), "entry"


def _entry_texts(array: str) -> Iterator[str]:
    """Each as it was written, since parsing and writing it again would hide a repeated key."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    end = array.index("[") + 1
    while entry := _ENTRY_START.search(array, end):
        try:
            _, end = decoder.raw_decode(array, entry.start())
        except RecursionError:
            raise BadFile("the JSON is nested too deeply") from None
        yield array[entry.start() : end]
