"""Find where a table begins: below any titles and notes, at its header or else at its first row."""

import itertools
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from streamsketch.files.costs.table.cells import DELIMITERS, WHITESPACE, cell_at, cells_of, is_fraction, is_number
from streamsketch.files.costs.table.columns import ID_WORD, may_be_a_heading, name_cells
from streamsketch.files.costs.table.lines import Lines, within_look_ahead
from streamsketch.files.costs.table.options import SeveralReadings, TableOptions
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_UNLIKELY_AS_A_COST = 4
"""A first line such as 0,1,2,3 is a header from this length on. A shorter one may well be a cost."""
_SUSPECT_AS_A_COST = 8
"""From this length on, a first line that counts on from any number may be a header."""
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

    def is_row(self, line: Line, cells: list[str]) -> bool:
        """Files that were joined end to end repeat their header."""
        return line.number >= self.first_line and bool(cells) and cells != self.header


class _Split(NamedTuple):
    """A line, split at the delimiter that makes most sense of it."""

    line: Line
    delimiter: str
    cells: list[str]
    names: int
    """How many cells are names of the model."""
    numbers: int
    """How many cells are numbers, and not names."""

    @property
    def sense(self) -> int:
        """Between tabs, a space is more likely a part of an id, as in "run 1"."""
        cuts_cells = self.delimiter == WHITESPACE and "\t" in self.line.text
        return self.names + self.numbers - cuts_cells * self.line.text.count(WHITESPACE)


@dataclass
class TopSearch:
    lines: Lines
    names: RequestNames
    options: TableOptions
    source: str

    def find(self) -> TableTop | None:
        """None if no line holds anything."""
        above: list[_Split] = []
        for row in self._splits(self.lines.look()):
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

    def _below(self, row: _Split) -> Iterator[_Split]:
        """These may have to be waited for."""
        return self._splits(line for line in self.lines.look() if line.number > row.line.number)

    def _splits(self, lines: Iterable[Line]) -> Iterator[_Split]:
        """One for each line that holds anything."""
        for line in lines:
            if line.text.startswith("# "):  # numpy.savetxt writes its header as a comment
                line = line._replace(text=line.text.removeprefix("# "))
            if line.text.strip('\t;|," '):
                delimiters = [delimiter for delimiter in DELIMITERS if delimiter in line.text] or [","]
                splits = [self._split(line, delimiter) for delimiter in (["\t"] if line.cells else delimiters)]
                yield max(splits, key=lambda split: split.sense)

    def _split(self, line: Line, delimiter: str) -> _Split:
        cells = cells_of(line, delimiter)
        others = [cell for cell in cells if not self.names.candidates(cell)]
        numbers = sum(map(is_number, others))
        names = len(cells) - len(others)
        if len(cells) > 1 and delimiter != WHITESPACE and not numbers:  # the header of a tidy table
            names += sum(map(self.names.means_an_array, others))
        if delimiter == WHITESPACE and names + numbers < len(cells) - 1:  # a sentence, or a title
            names = numbers = 0
        return _Split(line, delimiter, cells, names, numbers)

    def _is_header(self, row: _Split) -> bool:
        if self.options.header is False or row.names <= row.numbers:
            return False
        named = [cell.strip() for cell in row.cells if self.names.candidates(cell)]
        if not named or not all(map(is_number, named)):
            return not self._begins_list_of_names(row)  # which it does if it is a row that lacks its value
        # The model's names are numbers themselves, so the line could also be a cost.
        if row.numbers or len(set(named)) < len(named):
            return False
        return row.names < self._size or self._settle_header(row, is_likely=self._is_unlikely_cost(row))

    def _is_whole_cost(self, row: _Split) -> bool:
        """Whether the line has a number for each of the model's columns, perhaps after an id."""
        id_width = len(row.cells) - self._size
        if id_width not in (0, 1) or not all(map(is_number, row.cells[id_width:])):
            return False
        if id_width == 0 or not is_number(row.cells[0]):
            return True
        # One number too many is an id only if the rows count 0, 1, ... as a pandas index does.
        below = next(self._below(row), row)
        return len(below.cells) > self._size and (row.cells[0], below.cells[0]) == ("0", "1")

    def _is_above_header(self, row: _Split) -> bool:
        """A title such as "Exported,2024" is a whole cost for a small model."""
        below = next(self._splits(self.lines.foresee(after=row.line.number)), row)
        is_title = not is_number(row.cells[0]) and not below.numbers and bool(below.names) and self._is_header(below)
        if is_title:
            log.warning("%s: line %d stands above the header, so it is no cost", self.source, row.line.number)
        return is_title

    def _begins_list_of_names(self, row: _Split) -> bool:
        """A title may hold a name too, but then the line below it does not, or a header of names follows."""
        named = name_cells(row.cells, self.names)
        if not named or len(row.cells) < 2:
            return False
        below = next(self._below(row), row)
        if not below.numbers or not set(named) <= set(name_cells(cells_of(below.line, row.delimiter), self.names)):
            return False
        return not any(later.names > len(named) and not later.numbers for later in self._below(row))

    def _from_header(self, header: _Split, above: list[_Split]) -> TableTop:
        """A title may name a column too, so a later line can take its place. Below numbers, that takes more names."""
        passed = [*above, header]
        for row in self._below(header):
            if row.numbers and len(cells_of(row.line, header.delimiter)) == len(header.cells):
                break
            if row.names >= header.names + bool(passed[-1].numbers) and self._is_header(row):
                header = row
            passed.append(row)
        at = passed.index(header)
        upper = [cells_of(row.line, header.delimiter) for row in passed[:at][-1:]]
        lower = list(itertools.takewhile(lambda row: not row.numbers, passed[at + 1 :]))
        headings, count = self._whole_header(
            header.cells, upper, [cells_of(row.line, header.delimiter) for row in lower]
        )
        last = [header, *lower][count]
        return TableTop(header.delimiter, headings, header.line.number, last.line.number + 1, len(headings))

    def _whole_header(self, header: list[str], upper: list[list[str]], lower: list[list[str]]) -> tuple[list[str], int]:
        """The headings, and how many of the `lower` lines belong to them.

        A further level, such as the units, has no id. Below several levels, pandas writes the names of the index.
        """
        first_name = min(name_cells(header, self.names), default=0)
        has_levels = any(cell_at(cells, first_name) for cells in upper)
        count = 0
        for cells in itertools.takewhile(lambda cells: all(map(may_be_a_heading, cells)), lower):
            if (has_levels or count) and len(cells) <= first_name:
                return [*cells, *header[len(cells) :]], count + 1
            if first_name == 0 or cell_at(cells, 0):
                break
            count += 1
        return header, count

    def _from_row(self, row: _Split, above: list[_Split]) -> TableTop:
        """Go up from a good row, past any faulty ones, to a header or else to the titles."""
        width = len(row.cells)
        fits = self._is_whole_cost(row)
        rows = [*(self._split(upper.line, row.delimiter) for upper in above), row]
        for upper in reversed(rows[:-1]):
            if self._is_unknown_header(upper, row):
                header = [] if self.options.header is False else upper.cells
                top = upper.line.number
                return TableTop(row.delimiter, header, top, top + 1, len(header) or width, fits and not header)
            if not _is_faulty_row(upper, width):
                break
        titles = list(itertools.takewhile(lambda upper: not _is_faulty_row(upper, width), rows[:-1]))
        first = rows[len(titles)]
        # Above a list of names, a title with a number can look like a faulty row.
        for upper in [first, *rows[len(titles) + 1 : -1][-1:]] if row.names else [first]:
            if self._is_header_of_numbers(upper):
                top = upper.line.number
                is_numbered = self._first_of_count(upper) in (0, 1)
                may_be_cost = self.options.header is None and self._is_whole_cost(upper)
                return TableTop(row.delimiter, upper.cells, top, top + 1, len(upper.cells), is_numbered, may_be_cost)
        for title in titles[-1:]:
            log.info("%s: line %d, %s, is taken for a title", self.source, title.line.number, quote(title.line.text))
        return TableTop(row.delimiter, [], row.line.number, first.line.number if titles else 0, width, fits)

    def _is_unknown_header(self, upper: _Split, row: _Split) -> bool:
        if any(map(is_number, upper.cells)):
            return False
        if row.names:
            return len(upper.cells) >= len(row.cells)
        could_head_all = upper.delimiter != WHITESPACE and len(upper.cells) >= max(self._size, _FEWEST_HEADINGS)
        return could_head_all or len(upper.cells) == len(row.cells)

    def _is_header_of_numbers(self, first: _Split) -> bool:
        """For a table's first line. Raises `BadFile` if only the user can tell it from a cost."""
        if self.options.header is not None:
            return self.options.header
        foreseen = within_look_ahead(self.lines.foresee(after=first.line.number))
        below = [cells for line in foreseen if (cells := cells_of(line, first.delimiter))]
        if self.options.transposed is not False and self._heads_list_of_names(first, below):
            return True
        count_from = self._first_of_count(first)
        labels = first.cells[: -self._size]
        if count_from == 0 and (len(labels) > 1 or self._is_unlikely_cost(first)):
            return self._settle_header(first, is_likely=True)
        is_whole = all(cell.strip().isdecimal() for cell in first.cells[len(labels) :])
        # Where the rows below have an id, this one has a heading or nothing.
        has_heading = bool(labels) and _is_id_heading(labels[0]) and any(not _is_id_heading(row[0]) for row in below)
        is_count = count_from == 0 or (count_from is not None and self._size >= _SUSPECT_AS_A_COST)
        if count_from == 0:  # worth waiting for, on a pipe
            below = [row.cells for row in itertools.islice(self._below(first), 1)]
        stands_out = is_count and any(map(is_fraction, itertools.chain(*below[:1])))
        return (stands_out or (is_whole and has_heading)) and self._settle_header(first, is_likely=False)

    def _heads_list_of_names(self, first: _Split, below: list[list[str]]) -> bool:
        """As `fuel,2025,2026` does, and `day,fuel,0` for a pandas Series. `day,cron,5` is a faulty row."""
        listing = [cells for cells in below[:_ROWS_OF_A_LIST] if name_cells(cells, self.names)]
        if name_cells(first.cells, self.names) or 2 * len(listing) <= len(below[:_ROWS_OF_A_LIST]):
            return False
        name = name_cells(listing[0], self.names)[0]
        has_an_id = any(
            cell and cell == cell_at(row, at) for at, cell in enumerate(first.cells[:name]) for row in below
        )
        has_one_value = sum(map(is_number, first.cells[name:])) == 1 and first.cells[-1] != "0" and self._size > 1
        return not has_an_id and not (has_one_value and cell_at(first.cells, name))

    def _first_of_count(self, row: _Split) -> int | None:
        """0 if the line ends in 0,1,2,... with a number for each of the model's columns, and so on."""
        cells = [cell.strip() for cell in row.cells[-self._size :]]
        first = int(cells[0]) if cells[0].isdecimal() and len(cells[0]) < 10 else 0
        return first if cells == [str(first + column) for column in range(self._size)] else None

    def _is_unlikely_cost(self, row: _Split) -> bool:
        return self._size >= _UNLIKELY_AS_A_COST or _is_id_heading(row.cells[0])

    def _settle_header(self, row: _Split, is_likely: bool) -> bool:
        if self.options.header is None and not is_likely:
            readings = [("a header", "--header"), ("a cost", "--no-header")]
            raise SeveralReadings(
                f"{quote(row.line.text)} is ambiguous, as a header or a cost", readings, row.line.number
            )
        log.info("%s: line %d is taken for a header", self.source, row.line.number)
        return True


def _is_id_heading(cell: str) -> bool:
    return not cell.strip() or bool(ID_WORD.fullmatch(cell.strip()))


def _is_faulty_row(row: _Split, width: int) -> bool:
    """Tells a faulty row at the top of a table from a title such as "Prices,2024"."""
    numbers = sum(map(is_number, row.cells))
    return numbers > 0 and (len(row.cells) == width or numbers > 1 or is_number(row.cells[0]))
