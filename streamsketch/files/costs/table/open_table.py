"""A table whose top has been found, with all that its readers need."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from streamsketch.files.costs.rows import BadRow
from streamsketch.files.costs.table.cells import cells_of
from streamsketch.files.costs.table.columns import TableColumn, columns_of
from streamsketch.files.costs.table.lines import Lines, within_look_ahead
from streamsketch.files.costs.table.numbers import NumberReader
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.source import Line, quote
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OpenTable:
    lines: Lines
    top: TableTop
    model: Model
    names: RequestNames
    options: TableOptions
    source: str
    unit: str
    """What a message calls a line."""
    index_width: int = 0
    """The number of leading columns that the file itself marks as ids."""

    def columns(self) -> list[TableColumn]:
        """Each with its cells in the first rows."""
        first_lines = within_look_ahead(self.lines.foresee(after=self.top.first_line - 1))
        rows = list(filter(None, map(self.cells_of_row, first_lines)))
        return columns_of(self.top.header, self.top.width, rows, self.index_width)

    def cells_of_row(self, line: Line) -> list[str]:
        """Empty for a title, a header or a comment."""
        cells = cells_of(line, self.top.delimiter)
        is_row = self.top.is_row(line, cells) and not line.text.startswith("# ")
        return cells if is_row else []

    def number_reader(self, cells: Iterable[int], place: Callable[[int], str]) -> NumberReader:
        return NumberReader(self.lines, self.top.delimiter, list(cells), self.options.decimal, place)

    def bad_row(self, line_number: int, problem: str) -> BadRow:
        return BadRow(self.source, line_number, problem, self.unit)

    def warn_of_ignored(self, columns: Iterable[TableColumn]) -> None:
        for column in columns:
            if not column.is_row_number:
                log.warning("%s: column %d, %s, is ignored", self.source, column.cell + 1, quote(column.heading))
