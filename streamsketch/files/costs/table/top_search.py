"""Find where a table begins: below any titles and notes, at its header or else at its first row."""

import itertools
import logging
from collections.abc import Iterator
from dataclasses import dataclass

from streamsketch.files.costs.table.cells import WHITESPACE, cells_of, is_number
from streamsketch.files.costs.table.columns import name_cells
from streamsketch.files.costs.table.header_levels import top_of_transposed_table, top_of_wide_table
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.numeric_header import NumericLine
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.splits import Split, best_splits, split_at
from streamsketch.files.costs.table.top import TableTop, top_below
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_ROWS_OF_A_LIST = 8
"""If most of so many rows hold a name, the names run down the table."""
_FEWEST_HEADINGS = 3
"""A shorter line that is not as wide as the rows is a title."""


@dataclass
class TopSearch:
    lines: Lines
    names: RequestNames
    options: TableOptions
    source: str

    def find(self) -> TableTop | None:
        """None if no line holds anything."""
        above: list[Split] = []
        for row in best_splits(self.lines.look(), self.names):
            if self._is_header(row):
                return self._from_header(row, above)
            if self._is_first_row(row):
                return self._from_row(row, above)
            above.append(row)
        # No line fits the model. The first with a number will get an error that says why.
        for at, row in enumerate(above):
            if row.numbers:
                return self._from_row(row, above[:at])
        if above:
            raise BadFile(f"there are no costs in it; it begins {quote(above[0].line.text)}", above[0].line.number)
        return None

    @property
    def _size(self) -> int:
        return len(self.names.names)

    def _below(self, row: Split) -> Iterator[Split]:
        """These may have to be waited for."""
        return best_splits((line for line in self.lines.look() if line.number > row.line.number), self.names)

    def _foreseen(self, row: Split) -> Iterator[Line]:
        """The first few below the row that need no waiting for."""
        return itertools.islice(self.lines.foresee(after=row.line.number), _ROWS_OF_A_LIST)

    def _numeric(self, row: Split) -> NumericLine:
        return NumericLine(row, self.names, self.options, self.source)

    def _is_header(self, row: Split) -> bool:
        if self.options.header is False or row.names <= row.numbers:
            return False
        named = [cell.strip() for cell in row.cells if self.names.candidates(cell)]
        if named and all(map(is_number, named)):
            return self._is_header_of_numbers(row, named)
        return not self._begins_list_of_names(row)  # which it does if it is a row that lacks its value

    def _is_header_of_numbers(self, row: Split, named: list[str]) -> bool:
        """The model's names are numbers themselves, so the line could also be a cost."""
        if row.numbers or len(set(named)) < len(named):
            return False
        first = next(split for split in best_splits(self.lines.look(), self.names) if split.names or split.numbers > 1)
        is_first = row.line.number == first.line.number
        return row.names < self._size or (is_first and self._numeric(row).settle())

    def _is_first_row(self, row: Split) -> bool:
        if self._is_whole_cost(row) and not self._is_above_header(row):
            return True
        return self._begins_list_of_names(row)

    def _is_whole_cost(self, row: Split) -> bool:
        """Whether the line has a number for each of the model's columns, perhaps after an id."""
        id_width = len(row.cells) - self._size
        if id_width not in (0, 1) or not all(map(is_number, row.cells[id_width:])):
            return False
        if id_width == 0 or not is_number(row.cells[0]):
            return True
        # One number too many is an id only if the rows count 0, 1, ... as a pandas index does.
        below = next(self._below(row), row)
        return len(below.cells) > self._size and (row.cells[0], below.cells[0]) == ("0", "1")

    def _is_above_header(self, row: Split) -> bool:
        """A title such as "Exported,2024" is a whole cost for a small model."""
        below = next(best_splits(self._foreseen(row), self.names), row)
        is_title = not is_number(row.cells[0]) and self._is_header(below)
        if is_title:
            log.warning("%s: line %d stands above the header, so it is no cost", self.source, row.line.number)
        return is_title

    def _begins_list_of_names(self, row: Split) -> bool:
        """A title may hold a name too, but then the line below it does not, or a header of names follows."""
        named = name_cells(row.cells, self.names)
        if not named or len(row.cells) < 2:
            return False
        below = next(self._below(row), row)
        if not below.numbers or not set(named) <= set(name_cells(cells_of(below.line, row.delimiter), self.names)):
            return False
        return not any(later.names > len(named) and not later.numbers for later in self._below(row))

    def _from_header(self, header: Split, above: list[Split]) -> TableTop:
        """A title may name a column too, so a later line can take its place. Below numbers, that takes more names."""
        passed = [*above, header]
        for row in self._below(header):
            is_row = row.numbers and len(cells_of(row.line, header.delimiter)) == len(header.cells)
            if is_row:
                break
            fewest_names = header.names + 1 if passed[-1].numbers else header.names
            if row.names >= fewest_names and self._is_header(row):
                header = row
            passed.append(row)
        at = passed.index(header)
        upper = cells_of(passed[at - 1].line, header.delimiter) if at else []
        return top_of_wide_table(header, upper, self._below(header), self.names)

    def _from_row(self, row: Split, above: list[Split]) -> TableTop:
        """Go up from a good row, past any faulty ones, to a header that has no names or else to the titles."""
        width = len(row.cells)
        above = [split_at(row.delimiter, upper.line, self.names) for upper in above]
        may_have_levels = self.options.transposed and self.options.header is not False
        if may_have_levels and (top := top_of_transposed_table(row, above, self.names)):
            return top
        headless = TableTop(row.delimiter, [], row.line.number, 0, width, self._is_whole_cost(row))

        no_row = next((upper for upper in reversed(above) if not _is_faulty_row(upper, width)), None)
        if no_row and self._is_unknown_header(no_row, row):
            top = top_below(no_row, no_row, no_row.cells)
            return headless._replace(first_line=top.first_line) if self.options.header is False else top

        titles = list(itertools.takewhile(lambda upper: not _is_faulty_row(upper, width), above))
        rows = [*above[len(titles) :], row]
        return self._numeric_header_among(rows) or self._below_titles(headless, titles, rows[0])

    def _numeric_header_among(self, rows: list[Split]) -> TableTop | None:
        """It is the first of them. But above a list of names, that may be a title with a number."""
        top = self._from_numeric_header(rows[0])
        may_stand_lower = rows[-1].names and len(rows) > 2
        if not top and may_stand_lower:
            return self._from_numeric_header(rows[-2])
        return top

    def _below_titles(self, headless: TableTop, titles: list[Split], first_row: Split) -> TableTop:
        if not titles:
            return headless
        title = titles[-1].line
        log.info("%s: line %d, %s, is taken for a title", self.source, title.number, quote(title.text))
        return headless._replace(first_line=first_row.line.number)

    def _is_unknown_header(self, upper: Split, row: Split) -> bool:
        if any(map(is_number, upper.cells)):
            return False
        if row.names:
            return len(upper.cells) >= len(row.cells)
        could_head_all = upper.delimiter != WHITESPACE and len(upper.cells) >= max(self._size, _FEWEST_HEADINGS)
        return could_head_all or len(upper.cells) == len(row.cells)

    def _from_numeric_header(self, first: Split) -> TableTop | None:
        line = self._numeric(first)
        below = [lower._replace(cells=cells_of(lower, first.delimiter)) for lower in self._foreseen(first)]
        if not line.is_header(below, next_row=lambda: next(self._below(first), first).cells):
            return None
        may_be_cost = self.options.header is None and self._is_whole_cost(first)
        has_no_other_order = bool(self.options.header) and self._size == 1
        fits_by_position = line.counts_from in (0, 1) or has_no_other_order
        top = top_below(first, first, first.cells)
        return top._replace(fits_by_position=fits_by_position, header_may_be_cost=may_be_cost)


def _is_faulty_row(row: Split, width: int) -> bool:
    """Tells a faulty row at the top of a table from a title such as "Prices,2024"."""
    numbers = sum(map(is_number, row.cells))
    return numbers > 0 and (len(row.cells) == width or numbers > 1 or is_number(row.cells[0]))
