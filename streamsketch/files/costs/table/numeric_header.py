"""Tell a header that holds numbers, such as `fuel,2025,2026` or pandas' `0,1,2`, from a table's first row."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass

from streamsketch.files.costs.table.cells import cell_at, is_fraction, is_number
from streamsketch.files.costs.table.headings import ID_WORD
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.readings import Reading, SeveralReadings
from streamsketch.files.costs.table.splits import Split
from streamsketch.files.source import Line, quote
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_UNLIKELY_AS_A_COST = 4
"""A first line such as 0,1,2,3 is a header from this length on. A shorter one may well be a cost."""
_SUSPECT_AS_A_COST = 8
"""From this length on, a first line that counts on from any number may be a header."""
_LONGEST_COUNT = 9
_YEAR = re.compile(r"(19|20|21)\d\d")


@dataclass
class NumericLine:
    """Its questions raise `SeveralReadings` where only the user can answer them."""

    split: Split
    names: RequestNames
    options: TableOptions
    source: str

    @property
    def counts_from(self) -> int | None:
        """0 if the line ends in 0,1,2,... with a number for each of the model's columns, and so on."""
        size = len(self.names.names)
        cells = [cell.strip() for cell in self.split.cells[-size:]]
        if any(map(is_number, self.split.cells[:-size])):  # it has more numbers than that
            return None
        first = int(cells[0][:_LONGEST_COUNT]) if cells[0].isdecimal() else 0
        return first if cells == list(map(str, range(first, first + size))) else None

    def is_header(self, below: list[Line], next_row: Callable[[], list[str]]) -> bool:
        """`below` are the next lines that can be foreseen, with their cells, and `next_row` waits for the first."""
        if self.options.header is not None:
            return self.options.header
        rows = [line.cells for line in below if line.cells]
        if self._heads_list_of_names(rows):
            return self.options.transposed is not False
        if self.counts_from == 0:
            may_be_cost = not self._is_unlikely_as_a_cost and not any(map(is_fraction, next_row()))
            return not may_be_cost and self.settle()
        is_set_apart = not any(line.cells and line.number == self.split.line.number + 1 for line in below)
        if rows and (self._stands_out_from(rows[0], is_set_apart) or self._counts_above_names(rows)):
            raise self._doubt()
        return False

    def settle(self) -> bool:
        """For a line of the model's own names or of pandas' column numbers, which could still be a cost."""
        if self.options.header is None and not self._is_unlikely_as_a_cost:
            raise self._doubt()
        log.info("%s: line %d is taken for a header", self.source, self.split.line.number)
        return True

    @property
    def _is_unlikely_as_a_cost(self) -> bool:
        size, cells = len(self.names.names), self.split.cells
        return size >= _UNLIKELY_AS_A_COST or len(cells) > size + 1 or _is_id_heading(cells[0])

    def _stands_out_from(self, row: list[str], is_set_apart: bool) -> bool:
        """Years do so, a long count above fractions, and whole numbers with a heading where the row has its id."""
        first, *rest = self.split.cells
        # One year alone may well be a cost, unless a blank line follows it as it does a title.
        years_tell = len(self.names.names) > 1 or is_set_apart
        if years_tell and self._are_years(self.split.cells) and not self._are_years(row):
            return True
        is_long_count = self.counts_from is not None and len(self.names.names) >= _SUSPECT_AS_A_COST
        if is_long_count and any(map(is_fraction, row)):
            return True
        has_heading = _is_id_heading(first) and not _is_id_heading(row[0]) and len(rest) == len(self.names.names)
        return has_heading and all(map(str.isdecimal, map(str.strip, rest)))

    def _are_years(self, cells: list[str]) -> bool:
        last = [cell.strip() for cell in cells[-len(self.names.names) :]]
        return all(map(_YEAR.fullmatch, last)) and last == sorted(set(last))

    def _counts_above_names(self, below: list[list[str]]) -> bool:
        """As in a transposed table whose rows have only some of the names, or have them among other words."""
        is_count = self.counts_from is not None and len(self.split.cells) > max(len(self.names.names), 2)
        labels = [row[0] for row in below if not is_number(row[0])]
        return is_count and not self.names.mentioned(self.split.cells[0]) and any(map(self.names.mentioned, labels))

    def _heads_list_of_names(self, below: list[list[str]]) -> bool:
        """As `fuel,2025,2026` does, and `day,fuel,0` for a pandas Series. `day,cron,5` is rather a faulty row."""
        cells = self.split.cells
        listed = list(filter(None, map(self._cells_with_names, below)))
        if self._cells_with_names(cells) or 2 * len(listed) <= len(below):
            return False
        name = listed[0][0]
        shares_an_id = any(row[:name] == cells[:name] for row in below) and any(cells[:name])
        has_one_value = sum(map(is_number, cells[name:])) == 1 and len(self.names.names) > 1
        is_like_a_row = has_one_value and cells[-1] != "0" and cell_at(cells, name)
        return not (shares_an_id or is_like_a_row)

    def _cells_with_names(self, row: list[str]) -> list[int]:
        """A melted table has the names of whole arrays."""
        return [cell for cell, text in enumerate(row) if self.names.meanings(text) and not is_number(text)]

    def _doubt(self) -> SeveralReadings:
        line = self.split.line
        readings = [Reading("the names of the columns", "--header"), Reading("the first values", "--no-header")]
        return SeveralReadings(f"{quote(line.text)} is ambiguous, as a header or a cost", readings, line.number)


def _is_id_heading(cell: str) -> bool:
    return not cell.strip() or bool(ID_WORD.fullmatch(cell.strip()))
