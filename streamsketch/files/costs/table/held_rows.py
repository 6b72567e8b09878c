"""Read a table in which a request has several rows. They may stand anywhere, so all are held until the file ends."""

from array import array
from collections.abc import Callable, Iterable

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.files.costs.rows import BadRow
from streamsketch.files.costs.table.cells import UncalculatedFormula, cell_at, cells_of, joined_id
from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.numbers import BadCells, NumberReader
from streamsketch.files.costs.table.roles import Role, TableLayout
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.keys import Key, groups

MAX_LONG_ROWS = 2**25
MAX_LONG_IDS = 2**20


class _KeyInProgress:
    def __init__(self, column: TableColumn, role: Role) -> None:
        self.column = column
        self.role = role
        self.above = ""
        self._known: dict[str, int] = {}
        self._codes = array("q")

    def add(self, label: str) -> None:
        if len(self._known) <= MAX_LONG_IDS:
            self._known.setdefault(label, len(self._known))
        elif self.role is not Role.NOTE:  # a note with so many texts is no id, and they need not be kept
            raise _too_large()
        self._codes.append(self._known.get(label, 0))
        self.above = label

    def finish(self) -> Key:
        return Key(self.column.heading, list(self._known), np.asarray(self._codes))


class HeldRows:
    """Making one reads the table. `lifting_signs` gives those of the numbers in a row's cells."""

    def __init__(
        self,
        lines: Lines,
        top: TableTop,
        layout: TableLayout,
        numbers: NumberReader,
        lifting_signs: Callable[[list[str]], FloatArray],
    ) -> None:
        labels = layout.having(Role.ID, Role.LIKELY_ID, Role.NOTE, Role.NAME)
        keys = [_KeyInProgress(column, layout.roles[column]) for column in labels]
        values = array("d")
        self.line_numbers = array("q")
        self.faults: dict[int, str] = {}
        """What is wrong with each row whose numbers cannot be read."""
        while line := lines.take():
            cells = cells_of(line, top.delimiter)
            if not top.is_row(line, cells) or line.text.startswith("# "):
                continue
            _add_labels(keys, cells, line)
            try:
                values.extend(numbers.read(cells, top.width, line, lifting_signs(cells)))
            except BadCells as error:
                self.faults[len(self.line_numbers)] = str(error)
                values.extend([np.nan] * numbers.count)
            self.line_numbers.append(line.number)
            if len(self.line_numbers) > MAX_LONG_ROWS or len(self.faults) > MAX_LONG_IDS:
                raise _too_large()
        self.keys = {key.column: key.finish() for key in keys}
        self.values = np.asarray(values).reshape(-1, numbers.count)

    def requests(self, ids: Iterable[TableColumn]) -> list[IntArray]:
        """The rows of each id, in the order of their first rows."""
        found = groups(map(self.keys.__getitem__, ids), len(self.values))
        if len(found) > MAX_LONG_IDS:
            raise _too_large()
        return found

    def id_of(self, rows: IntArray, ids: Iterable[TableColumn]) -> str | None:
        return joined_id(self.keys[column].label(rows[0]) for column in ids)

    def first_fault(self, rows: IntArray) -> tuple[int, str] | None:
        return next(((row, self.faults[row]) for row in rows.tolist() if row in self.faults), None)

    def bad_row(self, fault: tuple[int, str], cost_id: str | None, source: str, unit: str) -> BadRow:
        row, problem = fault
        return BadRow(source, self.line_numbers[row], f"{problem} (id {quote(cost_id)})" if cost_id else problem, unit)


def _add_labels(keys: list[_KeyInProgress], cells: list[str], line: Line) -> None:
    """An empty label is that of the row above, as under a merged cell, unless an id to its left has changed."""
    is_same_id = True
    for key in keys:
        label = cell_at(cells, key.column.cell)
        if not label and key.role is not Role.NAME:
            has_formula = UncalculatedFormula in map(type, cells[key.column.cell : key.column.cell + 1])
            if has_formula and key.role is not Role.NOTE:
                raise BadFile(f"{key.column} holds a formula that has never been calculated", line.number)
            label = key.above if is_same_id else ""
        is_same_id &= label == key.above or key.role in (Role.NAME, Role.NOTE)
        key.add(label)


def _too_large() -> BadFile:
    return BadFile(
        f"a long or tidy table may have {MAX_LONG_ROWS:,} rows and {MAX_LONG_IDS:,} ids; "
        "split it, or pivot it so that each cost is one row"
    )
