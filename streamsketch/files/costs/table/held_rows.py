"""Read a table in which a request has several rows. They may stand anywhere, so all are held until the file ends."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.files.costs.rows import BadRow
from streamsketch.files.costs.table.cells import UncalculatedFormula, cell_at, joined_id
from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.numbers import BadCells, NumberReader
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.keys import Key, groups

MAX_LONG_ROWS = 2**25
MAX_LONG_IDS = 2**20


@dataclass(frozen=True)
class HeldRows:
    table: OpenTable
    keys: dict[TableColumn, Key]
    values: FloatArray
    """A row for each row of the table, and a column for each of its columns of numbers."""
    line_numbers: Sequence[int]
    faults: dict[int, str]
    """What is wrong with each row whose numbers cannot be read."""

    def requests(self, ids: Sequence[Key]) -> list[tuple[str | None, IntArray]]:
        """Each id with its rows, in the order of their first rows."""
        found = groups(ids, len(self.values))
        if len(found) > MAX_LONG_IDS:
            raise _too_large()
        return [(joined_id(key.label(rows[0]) for key in ids), rows) for rows in found]

    def first_fault(self, rows: IntArray) -> tuple[int, str] | None:
        return next(((row, self.faults[row]) for row in rows.tolist() if row in self.faults), None)

    def bad_row(self, fault: tuple[int, str], cost_id: str | None) -> BadRow:
        row, problem = fault
        return self.table.bad_row(self.line_numbers[row], f"{problem} (id {quote(cost_id)})" if cost_id else problem)


def hold_rows(
    table: OpenTable,
    labels: list[TableColumn],
    ids: list[TableColumn],
    numbers: NumberReader,
    lifting_signs: Callable[[list[str]], FloatArray],
    name: TableColumn | None = None,
) -> HeldRows:
    """`ids` are those of the `labels` that seem to be ids. `lifting_signs` gives the model's for a row's numbers."""
    keys = [_KeyInProgress(column, is_id=column in ids) for column in labels]
    name_keys = [_KeyInProgress(name, is_id=True)] if name else []
    values = array("d")
    line_numbers = array("q")
    faults: dict[int, str] = {}
    for line in iter(table.lines.take, None):
        cells = table.cells_of_row(line)
        if not cells:
            continue
        _add_labels(keys, cells, line)
        for key in name_keys:
            key.add(cell_at(cells, key.column.cell))
        try:
            values.extend(numbers.read(cells, table.top.width, line, lifting_signs(cells)))
        except BadCells as error:
            faults[len(line_numbers)] = str(error)
            values.extend([np.nan] * numbers.count)
        line_numbers.append(line.number)
        if len(line_numbers) > MAX_LONG_ROWS or len(faults) > MAX_LONG_IDS:
            raise _too_large()
    finished = {key.column: key.finish() for key in keys + name_keys}
    return HeldRows(table, finished, np.asarray(values).reshape(-1, numbers.count), line_numbers, faults)


class _KeyInProgress:
    def __init__(self, column: TableColumn, is_id: bool) -> None:
        self.column = column
        self.is_id = is_id
        self.above = ""
        self._known: dict[str, int] = {}
        self._codes = array("q")

    def add(self, label: str) -> None:
        if len(self._known) <= MAX_LONG_IDS:
            self._known.setdefault(label, len(self._known))
        elif self.is_id:  # another column with so many texts is a note, and they need not be kept
            raise _too_large()
        self._codes.append(self._known.get(label, 0))
        self.above = label

    def finish(self) -> Key:
        return Key(self.column.heading, list(self._known), np.asarray(self._codes))


def _add_labels(keys: list[_KeyInProgress], cells: list[str], line: Line) -> None:
    """An empty label is that of the row above, as under a merged cell, unless an id to its left has changed."""
    is_same_id = True
    for key in keys:
        label = cell_at(cells, key.column.cell)
        if not label:
            has_formula = UncalculatedFormula in map(type, cells[key.column.cell : key.column.cell + 1])
            if has_formula and key.is_id:
                raise BadFile(f"{key.column} holds a formula that has never been calculated", line.number)
            label = key.above if is_same_id else ""
        if key.is_id and label != key.above:
            is_same_id = False
        key.add(label)


def _too_large() -> BadFile:
    return BadFile(
        f"a long or tidy table may have {MAX_LONG_ROWS:,} rows and {MAX_LONG_IDS:,} ids; "
        "split it, or pivot it so that each cost is one row"
    )
