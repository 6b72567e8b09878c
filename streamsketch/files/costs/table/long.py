"""Read a long or a transposed table: a row for each name, or for each id and name, in any order."""

import logging
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import cell_at, joined_id
from streamsketch.files.costs.table.columns import TableColumn, describe_ambiguous
from streamsketch.files.costs.table.held_rows import check_size, hold_rows
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.long_layout import LongLayout
from streamsketch.files.costs.table.numbers import NumberReader
from streamsketch.files.costs.table.options import DecimalMark, SeveralReadings
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.source import quote
from streamsketch.model.keys import Key, count_groups, groups
from streamsketch.model.model import Model
from streamsketch.model.names import suggestion
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_MOST_SUGGESTIONS = 20
"""A suggestion compares with every name of the model, so only the first few unknown names get one."""


class LongTable:
    """Making one reads the whole table."""

    def __init__(self, lines: Lines, top: TableTop, layout: LongLayout, model: Model, mark: DecimalMark | None) -> None:
        self._layout = layout
        self._model = model
        self._names = RequestNames.of(model)
        self._unknown = len(self._names.names)
        """Stands for the position of a name that the model lacks."""
        self._hints: dict[str, str] = {}
        cells = [column.cell for column in layout.values]
        numbers = NumberReader(lines, top.delimiter, cells, mark, lambda cell: f"column {cell + 1}")
        signs = np.broadcast_to(np.append(model.lifting_signs, 0)[:, None], (self._unknown + 1, len(cells)))
        position = lru_cache(self._unknown)(self._position)

        def lifting_signs(row: list[str]) -> FloatArray:
            return np.asarray(signs[position(cell_at(row, layout.name.cell))])

        possible_ids = [*layout.ids, *layout.likely_ids, *layout.spare_ids]
        self._held = hold_rows(lines, top, possible_ids, layout.name, numbers, lifting_signs)
        self._spellings = self._held.keys[layout.name]
        positions = np.array(list(map(position, self._spellings.labels)), dtype=np.int64)[self._spellings.codes]
        self._name_key = Key(layout.name.heading, [*self._names.names, ""], positions)

    def _position(self, name: str) -> int:
        found = self._names.candidates(name)
        return found[0] if len(found) == 1 else self._unknown

    def rows(self, source: str, unit: str) -> Iterator[CostRow | BadRow]:
        """One cost for each id, in the order of their first rows."""
        ids = self._only_ids()
        ids = [column for column in ids if column.is_called_id and self._count([column]) == self._count(ids)] or ids
        keys = [self._held.keys[column] for column in ids]
        check_size(0, self._count(ids))
        requests = groups(keys, len(self._held.values))
        self._log_summary(requests, ids, source)
        for rows in requests:
            labels = [key.label(rows[0]) for key in keys]
            if fault := self._fault(rows):
                suffix = f" (id {quote(' '.join(labels))})" if joined_id(labels) else ""
                yield BadRow(source, int(self._held.line_numbers[fault[0]]), fault[1] + suffix, unit)
                continue
            for at, column in enumerate(self._layout.values):
                costs = self._model.parameter_defaults.copy()
                costs[self._name_key.codes[rows]] = self._held.values[rows, at]
                cost_id = joined_id([*labels, column.heading] if self._layout.is_transposed else labels)
                yield CostRow(cost_id, costs, int(self._held.line_numbers[rows[0]]))

    def _count(self, columns: list[TableColumn], *, with_names: bool = False) -> int:
        keys = [self._held.keys[column] for column in columns] + [self._name_key] * with_names
        return count_groups(keys, len(self._held.values))

    def _only_ids(self) -> list[TableColumn]:
        """A column is needed in the id if a name would be repeated without it. No other may cut a cost up."""
        layout = self._layout
        claimed = [column for column in self._held.keys if column in (*layout.ids, *layout.likely_ids)]
        needed = [column for column in self._held.keys if column is not layout.name]
        entries = self._count(needed, with_names=True)
        if self._is_complete(claimed, entries):
            return claimed or [column for column in needed if len(self._held.keys[column].labels) == 1][:1]
        doubtful = [column for column in reversed(needed) if column not in layout.ids]
        for column in sorted(doubtful, key=lambda column: -len(self._held.keys[column].labels)):
            rest = [other for other in needed if other is not column]
            if self._count(rest, with_names=True) == entries:
                needed = rest
        # A spare column that leaves gaps is rather a note beside a repeated row.
        is_complete = self._is_complete(needed, entries)
        ids = [column for column in self._held.keys if column in claimed or (is_complete and column in needed)]
        if (split := self._count(ids)) > (whole := self._count(needed)):
            cutting = [column for column in ids if column not in needed]
            readings = [
                (f"an id, which makes {split} requests", " ".join(column.option("--id-column") for column in ids)),
                (f"a note, which makes {whole}", " ".join(column.option("--ignore-column") for column in cutting)),
            ]
            raise SeveralReadings(f"{' with '.join(map(str, cutting))} is ambiguous", readings)
        return ids

    def _is_complete(self, ids: list[TableColumn], entries: int) -> bool:
        """Whether these ids tell all so many entries apart, and each id has every name."""
        return entries == self._count(ids, with_names=True) == self._count(ids) * self._count([], with_names=True)

    def _log_summary(self, requests: list[IntArray], ids: list[TableColumn], source: str) -> None:
        named = len(np.setdiff1d(self._name_key.codes, self._unknown))
        log.info("%s is a long table of %d ids, which name %d of %d", source, len(requests), named, self._unknown)
        for column in self._layout.others:
            if column not in ids and not (column.is_called_note or column.is_row_number):
                log.warning("%s: column %d, %s, is ignored", source, column.cell + 1, quote(column.heading))
        if lacking := [rows[0] for rows in requests if len(rows) < named and not self._fault(rows)]:
            example = " ".join(self._held.keys[column].label(lacking[0]) for column in ids)
            log.warning(
                "%s: %d of %d ids, such as %s, have no row for a name that others have; it keeps the model's value",
                *(source, len(lacking), len(requests), quote(example)),
            )

    def _fault(self, rows: IntArray) -> tuple[int, str] | None:
        """A row that spoils its cost, and why."""
        if (row := self._held.first_fault(rows)) is not None:
            return row, self._held.faults[row]
        seen = set()
        for row, position in zip(rows.tolist(), self._name_key.codes[rows].tolist(), strict=True):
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
