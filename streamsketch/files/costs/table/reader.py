"""Read costs from a table."""

import logging
import re
from collections.abc import Callable, Iterator

import numpy as np

from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import cell_at, cells_of, is_number, joined_id
from streamsketch.files.costs.table.columns import name_cells
from streamsketch.files.costs.table.layout import find_layout
from streamsketch.files.costs.table.lines import Lines, whole_rows
from streamsketch.files.costs.table.long import LongTable
from streamsketch.files.costs.table.numbers import BadCells, NumberReader
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.roles import Role, TableLayout
from streamsketch.files.costs.table.tidy import TidyTable
from streamsketch.files.costs.table.top import TableTop, TopSearch
from streamsketch.files.costs.table.wide_layout import is_tidy
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

# Ids such as Total:, dry total, Summe or Mean. pandas calls its margins All.
_SUMMARY = re.compile(
    r"\b((sub-?|grand)?totals?|totale|sum|(zwischen)?summe|gesamt\w*|somme|suma|average|avg|mean|median|mittelwert)\b"
    r"|^(all|min|max|minimum|maximum|std|count)\W*$",
    re.IGNORECASE,
)
_WORD = re.compile("[A-Za-z]{3}")
"""Dates and numbers have none, which is quicker to see."""
# A line may have so many characters, and so many more for each of the model's columns beside its name.
_SPARE_CHARACTERS = 2**20
_CHARACTERS_A_COLUMN = 100


def read_table(
    text: Iterator[Line],
    source: str,
    model: Model,
    options: TableOptions,
    unit: str = "line",
    again: Callable[[], Iterator[Line]] | None = None,
) -> Iterator[CostRow | BadRow]:
    """`unit` is what a message calls a line. `again` is as for `Lines`."""
    longest = _SPARE_CHARACTERS + sum(len(name) + _CHARACTERS_A_COLUMN for name in model.parameter_names)
    lines = Lines(whole_rows(text, longest), (lambda: whole_rows(again(), longest)) if again else None)
    names = RequestNames.of(model)
    if top := TopSearch(lines, names, options, source).find():
        layout = find_layout(lines, top, names, options)
        yield from warn_of_summaries(read_rows(lines, top, layout, source, model, options, unit), source, unit)


def read_rows(
    lines: Lines,
    top: TableTop,
    layout: TableLayout,
    source: str,
    model: Model,
    options: TableOptions,
    unit: str,
) -> Iterator[CostRow | BadRow]:
    if layout.having(Role.NAME):
        return LongTable(lines, top, layout, model, options).rows(source, unit)
    if is_tidy(layout, RequestNames.of(model)):
        return TidyTable(lines, top, layout, model, options).rows(source, unit)
    log_wide_layout(layout, RequestNames.of(model), options, source)
    return _WideTable(lines, top, layout, model, options).rows(source, unit)


def log_wide_layout(layout: TableLayout, names: RequestNames, options: TableOptions, source: str) -> None:
    layout.warn_of_notes(source)
    ids = [] if options.id_column else layout.having(Role.ID)
    for column in ids:
        if len(ids) > 1 and column.has_fractions and not column.is_like_an_id:
            log.warning("%s: the numbers in %s are taken for a part of the id", source, column)
        if not column.heading and options.transposed is None and column.is_mostly(names):
            log.warning("%s: the ids are names of the model; if the table is transposed, give --transposed", source)
    if len(layout.names) < len(names.names):
        named = f"{len(layout.names)} of {len(names.names)} {names.entry}s"
        log.info("%s names %s; the rest keep the model's values", source, named)


def warn_of_summaries(rows: Iterator[CostRow | BadRow], source: str, unit: str) -> Iterator[CostRow | BadRow]:
    for row in rows:
        if isinstance(row, CostRow) and _WORD.search(cost_id := str(row.id)) and _SUMMARY.search(cost_id):
            log.warning(
                "%s: %s %d, %s, looks like a summary, but is read as a cost", source, unit, row.line, quote(cost_id)
            )
        yield row


class _WideTable:
    def __init__(self, lines: Lines, top: TableTop, layout: TableLayout, model: Model, options: TableOptions) -> None:
        self._lines = lines
        self._top = top
        self._layout = layout
        self._model = model
        self._names = RequestNames.of(model)
        self._numbers = NumberReader(lines, top.delimiter, list(layout.names), options.decimal, self._place)
        self._positions = np.array([self._names.position[name] for name in layout.names.values()])
        self._lifting_signs = model.lifting_signs[self._positions]
        self._ids = layout.having(Role.ID)
        self._keeps_empty_rows = options.keep_empty_rows
        self._warns_of_empty_row = not self._ids  # with ids, nobody has to count rows

    def rows(self, source: str, unit: str) -> Iterator[CostRow | BadRow]:
        while line := self._lines.take():
            cells = cells_of(line, self._top.delimiter)
            if self._top.is_row(line, cells):
                yield from self._row(cells, line, source, unit)
            elif not cells and line.number >= self._top.first_line:
                yield from self._empty_row(line, source, unit)

    def _row(self, cells: list[str], line: Line, source: str, unit: str) -> list[CostRow | BadRow]:
        """Nothing for a comment."""
        costs = self._model.parameter_defaults.copy()
        try:
            costs[self._positions] = self._numbers.read(cells, self._top.width, line, self._lifting_signs)
        except BadCells as error:
            self._refuse_other_header(cells, line)
            return [] if line.text.startswith("# ") else [BadRow(source, line.number, str(error), unit)]
        return [CostRow(joined_id(cell_at(cells, column.cell) for column in self._ids), costs, line.number)]

    def _empty_row(self, line: Line, source: str, unit: str) -> list[BadRow]:
        """A blank line is nothing, but a row of empty cells is how pandas writes NaN."""
        delimiters = line.text.count(self._top.delimiter)
        if line.cells is None and '"' not in line.text and delimiters < max(self._top.width - 1, 1):
            return []
        if self._keeps_empty_rows:
            return [BadRow(source, line.number, "the row is empty", unit)]
        if self._warns_of_empty_row:
            log.warning("%s: %s %d is empty; such rows get no answer", source, unit, line.number)
            self._warns_of_empty_row = False
        return []

    def _refuse_other_header(self, cells: list[str], line: Line) -> None:
        """Files that were joined end to end may order their columns differently."""
        names = self._names
        values = {cell: names.names[names.candidates(cells[cell])[0]] for cell in name_cells(cells, names)}
        is_header = 2 * len(values) >= len(cells) and not any(map(is_number, cells))
        if is_header and values != self._layout.names:
            raise BadFile("a second header names other columns, or orders them differently", line.number)

    def _place(self, cell: int) -> str:
        return f"column {cell + 1} ({quote(self._layout.names[cell])})"
