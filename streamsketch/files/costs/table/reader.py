"""Read costs from a table, one cost a row."""

import logging
from collections.abc import Iterator

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import cell_at, cells_of, is_empty_row, is_number, joined_id
from streamsketch.files.costs.table.layout import TableOptions, WideLayout, find_layout
from streamsketch.files.costs.table.lines import Lines, whole_rows
from streamsketch.files.costs.table.long import LongTable
from streamsketch.files.costs.table.long_layout import LongLayout, name_cells
from streamsketch.files.costs.table.numbers import BadCells, NumberReader
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_SUMMARY_IDS = ("total", "totals", "grand total", "sum", "average")
# A line may have so many characters, and so many more for each of the model's columns beside its name.
_SPARE_CHARACTERS = 2**20
_CHARACTERS_A_COLUMN = 100


def read_table(
    text: Iterator[Line], source: str, model: Model, options: TableOptions, unit: str = "line"
) -> Iterator[CostRow | BadRow]:
    """`unit` is what a message calls a line."""
    longest = _SPARE_CHARACTERS + sum(len(name) + _CHARACTERS_A_COLUMN for name in model.parameter_names)
    lines = Lines(whole_rows(text, longest))
    if layout := find_layout(lines, RequestNames.of(model), options, source):
        yield from read_rows(lines, layout, source, model, options, unit)


def read_rows(
    lines: Lines, layout: WideLayout | LongLayout, source: str, model: Model, options: TableOptions, unit: str
) -> Iterator[CostRow | BadRow]:
    if isinstance(layout, LongLayout):
        return LongTable(lines, layout, model, options.decimal).rows(source, unit)
    return _WideTable(lines, layout, model, options).rows(source, unit)


class _WideTable:
    def __init__(self, lines: Lines, layout: WideLayout, model: Model, options: TableOptions) -> None:
        self._lines = lines
        self._layout = layout
        self._model = model
        self._names = RequestNames.of(model)
        self._numbers = NumberReader(lines, layout.delimiter, list(layout.columns), options.decimal, self._place)
        self._positions = np.array(list(layout.columns.values()))
        self._lifting_signs = model.lifting_signs[self._positions]
        self._keeps_empty_rows = options.keep_empty_rows
        self._warns_of_empty_row = not layout.id_cells  # with ids, nobody has to count rows

    def rows(self, source: str, unit: str) -> Iterator[CostRow | BadRow]:
        layout = self._layout
        while line := self._lines.take():
            cells = cells_of(line, layout.delimiter)
            if line.number < layout.first_line or cells == layout.header:
                continue
            row = self._row(cells, line, source, unit) if cells else self._empty_row(line, source, unit)
            if row is not None:
                yield row

    def _row(self, cells: list[str], line: Line, source: str, unit: str) -> CostRow | BadRow | None:
        """None for a comment."""
        try:
            costs = self._costs(cells, line)
        except BadCells as error:
            self._refuse_other_header(cells, line)
            return None if line.text.startswith("# ") else BadRow(source, line.number, str(error), unit)
        cost_id = joined_id(cell_at(cells, cell) for cell in self._layout.id_cells)
        if str(cost_id).lower() in _SUMMARY_IDS:
            log.warning(
                "%s: %s %d, %r, looks like a summary, but is read as a cost", source, unit, line.number, cost_id
            )
        return CostRow(cost_id, costs, line.number)

    def _empty_row(self, line: Line, source: str, unit: str) -> BadRow | None:
        if not is_empty_row(line, self._layout.delimiter, self._layout.width):
            return None
        if self._keeps_empty_rows:
            return BadRow(source, line.number, "the row is empty", unit)
        if self._warns_of_empty_row:
            log.warning("%s: %s %d is empty; such rows get no answer", source, unit, line.number)
            self._warns_of_empty_row = False
        return None

    def _costs(self, cells: list[str], line: Line) -> FloatArray:
        costs = self._model.parameter_defaults.copy()
        costs[self._positions] = self._numbers.read(cells, self._layout.width, line, self._lifting_signs)
        return costs

    def _refuse_other_header(self, cells: list[str], line: Line) -> None:
        """Files that were joined end to end may order their columns differently."""
        columns = {cell: self._names.candidates(cells[cell])[0] for cell in name_cells(cells, self._names)}
        is_header = 2 * len(columns) >= len(cells) and not any(map(is_number, cells))
        if is_header and columns != self._layout.columns:
            raise BadFile("a second header names other columns, or orders them differently", line.number)

    def _place(self, cell: int) -> str:
        return f"column {cell + 1} ({quote(self._names.names[self._layout.columns[cell]])})"
