"""Read a wide table, which has a request in each row. Each is handed on as soon as it has been read."""

import logging
from collections.abc import Iterator

import numpy as np

from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import cell_at, cells_of, is_number, joined_id
from streamsketch.files.costs.table.columns import name_cells
from streamsketch.files.costs.table.numbers import BadCells
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.costs.table.wide_layout import WideLayout
from streamsketch.files.source import BadFile, Line, quote

log = logging.getLogger(__name__)


class WideTable:
    def __init__(self, table: OpenTable, layout: WideLayout) -> None:
        self._table = table
        self._top = table.top
        self._layout = layout
        self._numbers = table.number_reader(layout.names, self._place)
        self._positions = np.array([table.names.position[name] for name in layout.names.values()])
        self._lifting_signs = table.model.lifting_signs[self._positions]
        self._warns_of_empty_row = not layout.ids  # with ids, nobody has to count rows

    def rows(self) -> Iterator[CostRow | BadRow]:
        report_layout(self._table, self._layout)
        for line in iter(self._table.lines.take, None):
            cells = cells_of(line, self._top.delimiter)
            if self._top.is_row(line, cells):
                yield from self._row(cells, line)
            elif not cells and line.number >= self._top.first_line:
                yield from self._empty_row(line)

    def _row(self, cells: list[str], line: Line) -> list[CostRow | BadRow]:
        """Nothing for a comment."""
        costs = self._table.model.parameter_defaults.copy()
        try:
            costs[self._positions] = self._numbers.read(cells, self._top.width, line, self._lifting_signs)
        except BadCells as error:
            self._refuse_other_header(cells, line)
            return [] if line.text.startswith("# ") else [self._table.bad_row(line.number, str(error))]
        return [CostRow(joined_id(cell_at(cells, column.cell) for column in self._layout.ids), costs, line.number)]

    def _empty_row(self, line: Line) -> list[BadRow]:
        """A blank line is nothing, but a row of empty cells is how pandas writes NaN."""
        table = self._table
        has_few_delimiters = line.text.count(self._top.delimiter) < max(self._top.width - 1, 1)
        is_blank = line.cells is None and '"' not in line.text and has_few_delimiters
        if is_blank:
            return []
        if table.options.keep_empty_rows:
            return [table.bad_row(line.number, "the row is empty")]
        if self._warns_of_empty_row:
            log.warning("%s: %s %d is empty; such rows get no answer", table.source, table.unit, line.number)
            self._warns_of_empty_row = False
        return []

    def _refuse_other_header(self, cells: list[str], line: Line) -> None:
        """Files that were joined end to end may order their columns differently."""
        names = self._table.names
        values = {cell: names.names[names.candidates(cells[cell])[0]] for cell in name_cells(cells, names)}
        is_header = 2 * len(values) >= len(cells) and not any(map(is_number, cells))
        if is_header and values != self._layout.names:
            raise BadFile("a second header names other columns, or orders them differently", line.number)

    def _place(self, cell: int) -> str:
        return f"column {cell + 1} ({quote(self._layout.names[cell])})"


def report_layout(table: OpenTable, layout: WideLayout) -> None:
    names, source = table.names, table.source
    table.warn_of_ignored(layout.notes)
    found_ids = [] if table.options.id_column else layout.ids
    for column in found_ids:
        if len(found_ids) > 1 and column.has_fractions and not column.is_like_an_id:
            log.warning("%s: the numbers in %s are taken for a part of the id", source, column)
        if not column.heading and table.options.transposed is None and column.is_mostly(names):
            log.warning("%s: the ids are names of the model; if the table is transposed, give --transposed", source)
    if len(layout.names) < len(names.names):
        named = f"{len(layout.names)} of {len(names.names)} {names.entry}s"
        log.info("%s names %s; the rest keep the model's values", source, named)
