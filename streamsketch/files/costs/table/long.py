"""Read a long or a transposed table: a row for each name, or for each id and name, in any order."""

import logging
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import cell_at, joined_id
from streamsketch.files.costs.table.columns import TableColumn, describe_ambiguous
from streamsketch.files.costs.table.held_rows import HeldRows
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.long_ids import LongIds
from streamsketch.files.costs.table.numbers import NumberReader
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.roles import Role, TableLayout
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.source import quote
from streamsketch.model.keys import Key
from streamsketch.model.model import Model
from streamsketch.model.names import suggestion
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_MOST_SUGGESTIONS = 20
"""A suggestion compares with every name of the model, so only the first few unknown names get one."""


class LongTable:
    """Making one reads the whole table."""

    def __init__(self, lines: Lines, top: TableTop, layout: TableLayout, model: Model, options: TableOptions) -> None:
        self._layout = layout
        self._is_transposed = options.transposed
        self._model = model
        self._names = RequestNames.of(model)
        self._unknown = len(self._names.names)
        """Stands for the position of a name that the model lacks."""
        self._hints: dict[str, str] = {}
        [name] = layout.having(Role.NAME)
        cells = [column.cell for column in layout.having(Role.VALUE)]
        numbers = NumberReader(lines, top.delimiter, cells, options.decimal, lambda cell: f"column {cell + 1}")
        signs = np.broadcast_to(np.append(model.lifting_signs, 0)[:, None], (self._unknown + 1, len(cells)))
        position = lru_cache(self._unknown)(self._position)

        def lifting_signs(row: list[str]) -> FloatArray:
            return np.asarray(signs[position(cell_at(row, name.cell))])

        self._held = HeldRows(lines, top, layout, numbers, lifting_signs)
        self._spellings = self._held.keys[name]
        self._positions = np.array(list(map(position, self._spellings.labels)), np.int64)[self._spellings.codes]

    def _position(self, name: str) -> int:
        found = self._names.candidates(name)
        return found[0] if len(found) == 1 else self._unknown

    def rows(self, source: str, unit: str) -> Iterator[CostRow | BadRow]:
        """One cost for each id, in the order of their first rows."""
        held = self._held
        ids = LongIds(self._layout, held.keys, Key("", [*self._names.names, ""], self._positions)).find()
        requests = held.requests(ids)
        self._layout.warn_of_notes(source, used=ids)
        self._log_summary(requests, ids, source)
        for rows in requests:
            cost_id = held.id_of(rows, ids)
            if fault := self._fault(rows):
                yield held.bad_row(fault, cost_id, source, unit)
                continue
            for column, values in zip(self._layout.having(Role.VALUE), held.values[rows].T, strict=True):
                costs = self._model.parameter_defaults.copy()
                costs[self._positions[rows]] = values
                whole_id = joined_id([cost_id or "", column.heading]) if self._is_transposed else cost_id
                yield CostRow(whole_id, costs, held.line_numbers[rows[0]])

    def _log_summary(self, requests: list[IntArray], ids: list[TableColumn], source: str) -> None:
        named = len(np.setdiff1d(self._positions, self._unknown))
        log.info("%s is a long table of %d ids, which name %d of %d", source, len(requests), named, self._unknown)
        if not ids and any(column.is_row_number for column in self._layout.roles):
            log.warning("%s: its row numbers are no ids, so it is one request; --id-column says otherwise", source)
        if lacking := [rows for rows in requests if len(rows) < named and not self._fault(rows)]:
            log.warning(
                "%s: %d of %d ids, such as %s, have no row for a name that others have; it keeps the model's value",
                *(source, len(lacking), len(requests), quote(str(self._held.id_of(lacking[0], ids)))),
            )

    def _fault(self, rows: IntArray) -> tuple[int, str] | None:
        """A row that spoils its cost, and why."""
        if fault := self._held.first_fault(rows):
            return fault
        seen = set()
        for row, position in zip(rows.tolist(), self._positions[rows].tolist(), strict=True):
            if position == self._unknown:
                return row, self._describe_unknown(self._spellings.label(row))
            if position in seen:
                name = quote(self._names.names[position])
                return rows[0], f"{name} has two rows; if another column tells them apart, give it as --id-column"
            seen.add(position)
        return None

    def _describe_unknown(self, name: str) -> str:
        if self._names.candidates(name):
            return describe_ambiguous(name, self._names)
        if name not in self._hints and len(self._hints) < _MOST_SUGGESTIONS:
            self._hints[name] = suggestion(name, self._names.names)
        return f"the model has no {self._names.entry} {quote(name)}{self._hints.get(name, '')}"
