"""Find where a table begins: below any titles and notes, at its header or else at its first row."""

import itertools
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from streamsketch.files.costs.table.cells import WHITESPACE, cell_at, cells_of, is_number
from streamsketch.files.costs.table.columns import name_cells
from streamsketch.files.costs.table.header_levels import (
    entry_headings,
    transposed_headings,
    with_lower_levels,
    with_merged_cells,
)
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.numeric_header import NumericLine
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.splits import Split, best_splits, split_at
from streamsketch.files.source import BadFile, Line, on_line, quote
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_ROWS_OF_A_LIST = 8
"""If most of so many rows hold a name, the names run down the table."""
_FEWEST_HEADINGS = 3
"""A shorter line that is not as wide as the rows is a title."""


class TableTop(NamedTuple):
    delimiter: str
    header: list[str]
    """Empty if there is none, or if it is to be ignored."""
    line: int
    """The number of the line that shows the layout, for messages."""
    first_line: int
    """The number of the first line below the titles and the header."""
    width: int
    fits_by_position: bool = False
    """The rows end in a number for each of the model's names, and no heading says otherwise."""
    header_may_be_cost: bool = False

    @property
    def may_be_whole_costs(self) -> bool:
        return self.header_may_be_cost or self.fits_by_position

    def is_row(self, line: Line, cells: list[str]) -> bool:
        """Files that were joined end to end repeat their header."""
        return line.number >= self.first_line and bool(cells) and cells != self.header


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
            if (self._is_whole_cost(row) and not self._is_above_header(row)) or self._begins_list_of_names(row):
                return self._from_row(row, above)
            above.append(row)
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
        if not named or not all(map(is_number, named)):
            return not self._begins_list_of_names(row)  # which it does if it is a row that lacks its value
        # The model's names are numbers themselves, so the line could also be a cost.
        first = next(split for split in best_splits(self.lines.look(), self.names) if split.names or split.numbers > 1)
        if row.numbers or len(set(named)) < len(named):
            return False
        is_first = row.line.number == first.line.number
        return row.names < self._size or (is_first and self._numeric(row).settle())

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
        is_title = not is_number(row.cells[0]) and self._is_header(
            next(best_splits(self._foreseen(row), self.names), row)
        )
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
            if row.numbers and len(cells_of(row.line, header.delimiter)) == len(header.cells):
                break
            if row.names >= header.names + bool(passed[-1].numbers) and self._is_header(row):
                header = row
            passed.append(row)
        at = passed.index(header)
        upper = cells_of(passed[at - 1].line, header.delimiter) if at else []
        if self.names.arrays and (top := self._pivoted_by_hour(header, upper)):
            return top
        lower = list(itertools.takewhile(lambda row: not row.numbers, passed[at + 1 :]))
        first_name = min(name_cells(header.cells, self.names), default=0)
        lower_cells = [cells_of(row.line, header.delimiter) for row in lower]
        headings, count = with_lower_levels(header.cells, first_name, bool(cell_at(upper, first_name)), lower_cells)
        return _top_between(header, [header, *lower][count], headings)

    def _pivoted_by_hour(self, header: Split, upper: list[str]) -> TableTop | None:
        """The header names arrays. The line below it, or else the one above it, numbers their entries."""
        below = self._below(header)
        has_hours_above = 2 * len(upper) > len(header.cells) and upper[-1].strip()[:1].isdigit()
        last = header if has_hours_above else next(below, header)
        hours = (
            with_merged_cells(upper, len(header.cells)) if has_hours_above else cells_of(last.line, header.delimiter)
        )
        with on_line(header.line.number):
            headings = entry_headings(header.cells, hours, self.names)
        if headings is None:
            return None
        first_name = min(name_cells(headings, self.names), default=0)
        headings[:first_name] = [""] * first_name  # these name the levels
        following = next(below, last)
        headings, count = with_lower_levels(headings, first_name, True, [cells_of(following.line, header.delimiter)])
        return _top_between(header, following if count else last, headings)

    def _from_row(self, row: Split, above: list[Split]) -> TableTop:
        """Go up from a good row, past any faulty ones, to a header or else to the titles."""
        width = len(row.cells)
        above = [split_at(row.delimiter, upper.line, self.names) for upper in above]
        if top := self._from_levels(row, above):
            return top
        no_row = next((upper for upper in reversed(above) if not _is_faulty_row(upper, width)), None)
        if no_row and self._is_unknown_header(no_row, row):
            if self.options.header is False:
                return TableTop(
                    row.delimiter, [], row.line.number, no_row.line.number + 1, width, self._is_whole_cost(row)
                )
            return _top_at(no_row)
        titles = list(itertools.takewhile(lambda upper: not _is_faulty_row(upper, width), above))
        first, *others = [*above[len(titles) :], row]
        # Above a list of names, a title with a number can look like a faulty row, and the header stands below it.
        for upper in [first, *others[-2:-1]] if row.names else [first]:
            if upper.cells and (top := self._from_numeric_header(upper)):
                return top
        first_line = 0
        for title in titles[-1:]:
            log.info("%s: line %d, %s, is taken for a title", self.source, title.line.number, quote(title.line.text))
            first_line = first.line.number
        return TableTop(row.delimiter, [], row.line.number, first_line, width, self._is_whole_cost(row))

    def _from_levels(self, row: Split, above: list[Split]) -> TableTop | None:
        """A transposed table may have several lines of headings, which together tell its requests apart."""
        may_have_levels = self.options.transposed and row.names and self.options.header is not False
        if not may_have_levels or any(name_cells(upper.cells, self.names) for upper in above[-1:]):
            return None
        start = min(name_cells(row.cells, self.names), default=0) + 1
        headings = transposed_headings([upper.cells for upper in above], start, len(row.cells))
        return _top_between(above[-1], above[-1], headings) if headings else None

    def _is_unknown_header(self, upper: Split, row: Split) -> bool:
        if any(map(is_number, upper.cells)):
            return False
        if row.names:
            return len(upper.cells) >= len(row.cells)
        could_head_all = upper.delimiter != WHITESPACE and len(upper.cells) >= max(self._size, _FEWEST_HEADINGS)
        return could_head_all or len(upper.cells) == len(row.cells)

    def _from_numeric_header(self, first: Split) -> TableTop | None:
        line = self._numeric(first)
        below = [split_at(first.delimiter, lower, self.names) for lower in self._foreseen(first)]
        below = [row for row in below if row.cells]
        if not line.is_header(below, next_row=lambda: next(self._below(first), first).cells):
            return None
        may_be_cost = self.options.header is None and self._is_whole_cost(first)
        has_no_other_order = bool(self.options.header) and self._size == 1
        fits_by_position = line.counts_from in (0, 1) or has_no_other_order
        return _top_at(first)._replace(fits_by_position=fits_by_position, header_may_be_cost=may_be_cost)


def _top_at(header: Split) -> TableTop:
    return _top_between(header, header, header.cells)


def _top_between(first: Split, last: Split, headings: list[str]) -> TableTop:
    """For a header that runs from the first of these lines to the last."""
    return TableTop(first.delimiter, headings, first.line.number, last.line.number + 1, len(headings))


def _is_faulty_row(row: Split, width: int) -> bool:
    """Tells a faulty row at the top of a table from a title such as "Prices,2024"."""
    numbers = sum(map(is_number, row.cells))
    return numbers > 0 and (len(row.cells) == width or numbers > 1 or is_number(row.cells[0]))
