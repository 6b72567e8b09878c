"""Read JSON records, as pandas writes them: the names and the id are the keys of one flat object."""

import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

import orjson

from streamsketch.files.costs.rows import CostRow
from streamsketch.files.costs.table.cells import joined_id, stored_line, stored_text
from streamsketch.files.costs.table.columns import columns_of, name_cells
from streamsketch.files.costs.table.given_columns import given_columns
from streamsketch.files.costs.table.long_layout import announces_long_table
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.wide_layout import names_in_header, wide_layout
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.messages.cost_json import CostJson, NoRequest
from streamsketch.messages.faults import BadCost, Fault, check_finite
from streamsketch.messages.json_keys import repeated_keys
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_MOST_WARNINGS = 20


class _Match(NamedTuple):
    keys: list[str]
    names: list[str]
    positions: list[int]
    id_keys: list[str]


class Records:
    """Matches each record's keys as a table's header is matched."""

    def __init__(self, model: Model, codec: CostJson, options: TableOptions, source: str) -> None:
        self._model = model
        self._codec = codec
        self._names = RequestNames.of(model)
        self._options = options
        self._source = source
        self._last: _Match | None = None
        self._ignored: set[str] = set()

    def is_long(self, record: Any) -> bool:
        """Whether it is a row of a long table, which has a name among its values, or of a tidy table."""
        if type(record) is not dict:
            return False
        if any(self._names.means_an_array(key) and type(value) in (int, float) for key, value in record.items()):
            return True
        holds_a_name = bool(name_cells([*map(stored_text, record.values())], self._names))
        return not self._names_any(record) and (holds_a_name or announces_long_table(list(record)))

    def row(self, line: Line, refusal: NoRequest) -> CostRow:
        """Read as a record a line that `CostJson` has refused. Raises `BadCost`, which is `refusal` if it is none."""
        record = refusal.document
        if type(record) is not dict:
            raise refusal
        is_nested = all(type(value) is dict for value in record.values())
        is_other_pandas_form = "data" in record or is_nested  # orient="split" or "table"; "columns" or "index"
        if record and is_other_pandas_form:
            hint = "; from pandas, write to_json(orient='records', lines=True)"
            refusal = NoRequest(f"{refusal}{hint}", record)
        if not self._names_any(record) or is_nested:
            raise refusal
        try:
            _refuse_repeats(line, record)
            match = self._match(record)
        except BadFile as error:
            raise BadCost(Fault.MALFORMED, str(error)) from None
        costs = self._model.parameter_defaults.copy()
        costs[match.positions] = self._codec.numbers(match.names, [record[name] for name in match.names])
        parts = [record[key] for key in match.id_keys]
        is_plain = len(parts) == 1 and type(parts[0]) in (str, int)
        cost_id = parts[0] if is_plain else joined_id(map(stored_text, parts))
        return CostRow(cost_id, check_finite(self._model, costs), line.number, by_name=True)

    def _names_any(self, record: dict[str, Any]) -> bool:
        return any(map(self._names.candidates, record))

    def _match(self, record: dict[str, Any]) -> _Match:
        keys = list(record)
        if self._last is None or self._last.keys != keys:
            columns = columns_of(keys, len(keys), [[*map(stored_text, record.values())]])
            given = given_columns(columns, self._options)
            named = names_in_header(given.free, self._names)
            if not named or self._names.arrays.keys() & named.values():
                raise BadFile(f"expected one number for each of some {self._names.entry}s, as the first record has")
            layout = wide_layout(given, named, self._names)
            self._warn_of_ignored([keys[column.cell] for column in layout.notes])
            positions = [self._names.position[name] for name in named.values()]
            id_keys = [keys[column.cell] for column in layout.ids]
            self._last = _Match(keys, [keys[cell] for cell in named], positions, id_keys)
        return self._last

    def _warn_of_ignored(self, keys: list[str]) -> None:
        for key in keys:
            if key not in self._ignored and len(self._ignored) < _MOST_WARNINGS:
                self._ignored.add(key)
                log.warning("%s: the key %s is ignored", self._source, quote(key))


def as_table(lines: Iterator[Line], header: list[str]) -> Iterator[Line]:
    """Records with these keys as rows. One that cannot be read stops the file, as nothing tells whose value is lost."""
    yield stored_line(0, header)
    for line in lines:
        try:
            record = orjson.loads(line.text)
        except orjson.JSONDecodeError as error:
            raise BadFile(f"not valid JSON: {error.msg}", line.number) from None
        if type(record) is not dict:
            raise BadFile("expected an object, like the first", line.number)
        _refuse_repeats(line, record, line.number)
        yield stored_line(line.number, map(record.get, header))


def _refuse_repeats(line: Line, record: dict[str, Any], number: int = 0) -> None:
    try:
        repeats = repeated_keys(line.text.encode(errors="replace"), record)
    except ValueError as error:
        raise BadFile(str(error), number) from None
    if repeats:
        raise BadFile(f"the key {quote(repeats[0][-1])} is repeated", number)
