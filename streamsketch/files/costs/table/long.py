"""Read a long or a transposed table: a row for each name, or for each id and name, in any order."""

import itertools
import logging
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import cell_at, joined_id
from streamsketch.files.costs.table.columns import TableColumn, describe_ambiguous
from streamsketch.files.costs.table.held_rows import HeldRows, hold_rows
from streamsketch.files.costs.table.long_ids import IdChoice, LongIds, claimed_ids
from streamsketch.files.costs.table.long_layout import LongLayout, ValueChoice
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.costs.table.readings import Reading, SeveralReadings
from streamsketch.files.source import quote
from streamsketch.model.keys import Key
from streamsketch.model.names import suggestion

log = logging.getLogger(__name__)

_MOST_SUGGESTIONS = 20
"""A suggestion compares with every name of the model, so only the first few unknown names get one."""
_MOST_ID_CHOICES = 4


class LongTable:
    """Making one reads the whole table."""

    def __init__(self, table: OpenTable, layout: LongLayout) -> None:
        self._table = table
        self._layout = layout
        self._names = table.names
        self._unknown = len(table.names.names)
        """Stands for the position of a name that the model lacks."""
        self._hints: dict[str, str] = {}
        self._position = lru_cache(self._unknown)(self._find_position)
        self._held = self._hold_rows()
        self._spellings = self._held.keys[layout.name]
        self._positions = np.array(list(map(self._position, self._spellings.labels)), np.int64)[self._spellings.codes]
        self._ids = LongIds(layout, self._held.keys, Key("", [*table.names.names, ""], self._positions))

    def rows(self) -> Iterator[CostRow | BadRow]:
        """One cost for each id, in the order of their first rows."""
        held = self._held
        values, ids = self._only_reading()
        are_all_used = values == self._layout.values
        numbers = held.values if are_all_used else held.values[:, [self._layout.values.index(values[0])]]
        requests = held.requests([held.keys[column] for column in ids])
        self._report(requests, ids, values)
        for cost_id, rows in requests:
            if fault := self._fault(rows):
                yield held.bad_row(fault, cost_id)
                continue
            for column, column_numbers in zip(values, numbers[rows].T, strict=True):
                costs = self._table.model.parameter_defaults.copy()
                costs[self._positions[rows]] = column_numbers
                whole_id = joined_id([cost_id or "", column.heading]) if self._layout.is_transposed else cost_id
                yield CostRow(whole_id, costs, held.line_numbers[rows[0]])

    def _only_reading(self) -> tuple[list[TableColumn], list[TableColumn]]:
        """The columns of the values and those of the id. Raises `SeveralReadings`."""
        layout = self._layout
        proven_ids = self._ids.proven() if layout.is_in_doubt else []
        choices = [
            (values, ids)
            for values in layout.value_choices(proven_ids)
            for ids in itertools.islice(self._ids.choices(without=values.columns), _MOST_ID_CHOICES)
        ]
        if len(choices) > 1:
            raise SeveralReadings(layout.doubt, list(itertools.starmap(_reading, choices)), self._table.top.line)
        [(values, ids)] = choices
        return values.columns, ids.columns

    def _hold_rows(self) -> HeldRows:
        table, layout = self._table, self._layout
        numbers = table.number_reader((column.cell for column in layout.values), lambda cell: f"column {cell + 1}")
        signs = np.broadcast_to(np.append(table.model.lifting_signs, 0)[:, None], (self._unknown + 1, numbers.count))

        def lifting_signs(row: list[str]) -> FloatArray:
            return np.asarray(signs[self._position(cell_at(row, layout.name.cell))])

        labels = layout.given_ids or layout.labels
        return hold_rows(table, labels, claimed_ids(labels, layout), numbers, lifting_signs, layout.name)

    def _find_position(self, name: str) -> int:
        found = self._names.candidates(name)
        return found[0] if len(found) == 1 else self._unknown

    def _report(
        self, requests: list[tuple[str | None, IntArray]], ids: list[TableColumn], values: list[TableColumn]
    ) -> None:
        source = self._table.source
        explained = {self._layout.name, *ids, *values, *self._layout.rivals}
        unused = (column for column in self._held.keys if column not in explained)
        self._table.warn_of_ignored(column for column in unused if not column.is_called_note)
        named = len(np.setdiff1d(self._positions, self._unknown))
        log.info("%s is a long table of %d ids, which name %d of %d", source, len(requests), named, self._unknown)
        if lacking := [cost_id for cost_id, rows in requests if len(rows) < named and not self._fault(rows)]:
            log.warning(
                "%s: %d of %d ids, such as %s, have no row for a name that others have; it keeps the model's value",
                *(source, len(lacking), len(requests), quote(str(lacking[0]))),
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


def _reading(values: ValueChoice, ids: IdChoice) -> Reading:
    meanings = filter(None, [values.reading.meaning, ids.reading.meaning])
    return Reading(", as ".join(meanings), f"{values.reading.choice} {ids.reading.choice}".strip())
