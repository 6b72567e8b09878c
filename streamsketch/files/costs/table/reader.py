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


def read_table(
    text: Iterator[Line], source: str, model: Model, options: TableOptions, unit: str = "line"
) -> Iterator[CostRow | BadRow]:
    """`unit` is what a message calls a line."""
    longest = 2**20 + sum(len(name) + 100 for name in model.parameter_names)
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

    def rows(self, source: str, unit: str) -> Iterator[CostRow | BadRow]:
        layout = self._layout
        warns_of_empty_row = not layout.id_cells  # with ids, nobody has to count rows
        while line := self._lines.take():
            cells = cells_of(line, layout.delimiter)
            if line.number < layout.first_line or cells == layout.header:
                continue
            if not cells:
                if self._keeps_empty_rows and is_empty_row(line, layout.delimiter, layout.width):
                    yield BadRow(source, line.number, "the row is empty", unit)
                elif warns_of_empty_row and is_empty_row(line, layout.delimiter, layout.width):
                    log.warning("%s: %s %d is empty; such rows get no answer", source, unit, line.number)
                    warns_of_empty_row = False
                continue
            cost_id = joined_id(cell_at(cells, cell) for cell in layout.id_cells)
            try:
                row = CostRow(cost_id, self._costs(cells, line), line.number)
            except BadCells as error:
                self._refuse_other_header(cells, line)
                if not line.text.startswith("# "):
                    yield BadRow(source, line.number, str(error), unit)
                continue
            if str(row.id).lower() in _SUMMARY_IDS:
                log.warning(
                    "%s: %s %d, %r, looks like a summary, but is read as a cost", source, unit, line.number, row.id
                )
            yield row

    def _costs(self, cells: list[str], line: Line) -> FloatArray:
        costs = self._model.parameter_defaults.copy()
        costs[self._positions] = self._numbers.read(cells, self._layout.width, line, self._lifting_signs)
        return costs

    def _refuse_other_header(self, cells: list[str], line: Line) -> None:
        """Files that were joined end to end may order their columns differently."""
        columns = {cell: self._names.candidates(cells[cell])[0] for cell in name_cells(cells, self._names)}
        if columns != self._layout.columns and 2 * len(columns) >= len(cells) and not any(map(is_number, cells)):
            raise BadFile("a second header names other columns, or orders them differently", line.number)

    def _place(self, cell: int) -> str:
        return f"column {cell + 1} ({quote(self._names.names[self._layout.columns[cell]])})"
