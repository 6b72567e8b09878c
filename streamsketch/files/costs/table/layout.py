"""Work out from a table's first lines where its header, ids and costs are.

A wide table has one cost a row; `long_layout.py` describes the other kind. Either may have titles and notes above it.
"""

import itertools
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from streamsketch.files.costs.table.cells import DELIMITERS, WHITESPACE, DecimalMark, cells_of, is_number
from streamsketch.files.costs.table.header import describe_transposed, match_header
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.long_layout import (
    LongLayout,
    announces_long_table,
    match_long_header,
    match_long_row,
    name_cells,
)
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_UNLIKELY_AS_A_COST = 4
"""A first line such as 0,1,2,3 is a header from this length on. A shorter one may well be a cost."""


@dataclass(frozen=True)
class TableOptions:
    """Settles what a table leaves ambiguous. None means: find out."""

    header: bool | None = None
    id_column: str | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    keep_empty_rows: bool = False
    """A row of empty cells is a bad row instead of being skipped, for answers that are told apart by position."""


@dataclass(frozen=True)
class WideLayout:
    delimiter: str
    width: int
    columns: dict[int, int]
    """The model's column for each cell that holds a cost."""
    id_cells: list[int]
    first_line: int
    """The number of the first line below the title and the header."""
    header: list[str] | None = None


class _Guess(NamedTuple):
    """A line, split at the delimiter that makes most sense of it."""

    line: Line
    delimiter: str
    cells: list[str]
    names: int
    """How many cells are names of the model."""
    numbers: int
    """How many cells are numbers, and not names."""


class _TableTop(NamedTuple):
    """Where a long table begins."""

    first_line: int
    header: list[str]
    """Empty if there is none."""
    header_line: int


def find_layout(
    lines: Lines, names: RequestNames, options: TableOptions, source: str
) -> WideLayout | LongLayout | None:
    """None if the table has a header and nothing more."""
    search = _Search(lines, names, options, source)
    header: _Guess | None = None
    above: list[_Guess] = []
    for guess in search.guesses():
        if header is not None:
            if _is_row_under(header, guess):
                return search.with_header(header, guess.line)
            if search.is_header(guess) and _outranks(guess, header, above[-1]):
                header = guess
        elif long_layout := search.long_layout(guess, above):
            return long_layout
        elif search.is_header(guess):
            header = guess
        elif search.is_whole_cost(guess):
            return search.without_header(guess, above)
        above.append(guess)
    if header is None:
        return search.without_whole_cost(above)
    # No line fits the header. Any that stand below it will be reported as bad rows.
    below = [guess.line for guess in above if guess.line.number > header.line.number]
    if below:
        return search.with_header(header, below[0])
    search.with_header(header, Line(0, ""))  # a fault in the header is still worth reporting
    return None


def _is_row_under(header: _Guess, guess: _Guess) -> bool:
    return guess.numbers > 0 and len(cells_of(guess.line, header.delimiter)) == len(header.cells)


def _outranks(later: _Guess, header: _Guess, line_above: _Guess) -> bool:
    """A title may name a column too, so a later line can take its place. Below numbers, that takes more names."""
    if line_above.numbers:
        return later.names > header.names
    return later.names >= header.names


@dataclass
class _Search:
    """The questions that `find_layout` asks about the lines, and the layouts that follow from the answers."""

    lines: Lines
    names: RequestNames
    options: TableOptions
    source: str

    @property
    def size(self) -> int:
        return len(self.names.names)

    def guesses(self, after: int = -1) -> Iterator[_Guess]:
        """One for each line of the look-ahead that holds anything, below the line numbered `after`."""
        for line in self.lines.look():
            if line.number <= after:
                continue
            if line.cells:
                yield self._split(line, "\t")
                continue
            # numpy.savetxt writes its header as a comment.
            uncommented = line.text.lstrip().removeprefix("# ")
            if uncommented.strip('\t;|," '):
                yield self._best_split(line._replace(text=uncommented) if line.text.startswith("# ") else line)

    def _below(self, guess: _Guess) -> _Guess | None:
        return next(self.guesses(after=guess.line.number), None)

    def _best_split(self, line: Line) -> _Guess:
        delimiters = [delimiter for delimiter in DELIMITERS if delimiter in line.text] or [","]
        splits = [self._split(line, delimiter) for delimiter in delimiters]
        return max(splits, key=lambda guess: guess.names + guess.numbers)

    def _split(self, line: Line, delimiter: str) -> _Guess:
        cells = cells_of(line, delimiter)
        others = [cell for cell in cells if not self.names.candidates(cell)]
        names = len(cells) - len(others)
        numbers = sum(map(is_number, others))
        if delimiter == WHITESPACE and names + numbers < len(cells) - 1:  # a sentence, or a title
            names = numbers = 0
        return _Guess(line, delimiter, cells, names, numbers)

    def is_header(self, guess: _Guess) -> bool:
        if self.options.header is False or guess.names <= guess.numbers:
            return False
        named = [cell for cell in guess.cells if self.names.candidates(cell)]
        if not all(map(is_number, named)):
            return True
        # The model's names are numbers themselves, so the line could also be a cost.
        repeats_a_name = len({cell.strip() for cell in named}) < len(named)
        if guess.numbers or repeats_a_name:
            return False
        is_too_short_for_a_cost = guess.names < self.size
        return is_too_short_for_a_cost or self._numbers_are_header(guess)

    def _numbers_are_header(self, guess: _Guess) -> bool:
        """For a line such as 0,1,2 that could be a header or a cost. Raises `BadFile` if only the user can tell."""
        first = next(each for each in self.guesses() if each.names + each.numbers)
        if guess.line.number != first.line.number:
            return False
        if self.options.header is not None:
            return self.options.header
        has_unnamed_index = not guess.cells[0].strip()
        if self.size >= _UNLIKELY_AS_A_COST or has_unnamed_index:
            log.info("%s: line %d is taken for a header", self.source, guess.line.number)
            return True
        if guess.names or _has_only_decimals(self._below(guess)):
            raise BadFile(
                f"{quote(guess.line.text)} is ambiguous: it could be a header or a cost; give --header or --no-header",
                guess.line.number,
            )
        return False

    def is_whole_cost(self, guess: _Guess) -> bool:
        """Whether the line has a number for each of the model's columns, perhaps after an id."""
        id_width = len(guess.cells) - self.size
        if id_width not in (0, 1) or not all(map(is_number, guess.cells[id_width:])):
            return False
        if id_width == 0 or not is_number(guess.cells[0]):
            return True
        # One number too many is an id only if the rows count 0, 1, ... as a pandas index does.
        below = self._below(guess)
        if below is None or len(below.cells) <= self.size:
            return False
        return (guess.cells[0], below.cells[0]) == ("0", "1")

    def long_layout(self, row: _Guess, above: list[_Guess]) -> LongLayout | None:
        """The layout of a long table with this row, if it is in one."""
        top = self._top_of_long_table(row, above)
        if not self._is_long_row(row, top.header) or self._wide_header_follows(row):
            return None
        if top.header:
            with _on_line(top.header_line):
                columns = match_long_header(top.header, row.cells, self.names, self.options.id_column)
            return LongLayout(row.delimiter, len(top.header), top.first_line, top.header, *columns)
        [name] = name_cells(row.cells, self.names)
        if bare_columns := match_long_row(row.cells, name):
            return LongLayout(row.delimiter, len(row.cells), top.first_line, None, *bare_columns)
        return None

    def _top_of_long_table(self, row: _Guess, above: list[_Guess]) -> _TableTop:
        """Go up from the row, past any faulty rows, to a header or to a line that is too short to belong."""
        first_line = row.line.number
        for upper in reversed(above):
            cells = cells_of(upper.line, row.delimiter)
            if len(cells) < max(len(row.cells), 2):
                break
            # pandas gives a Series without a name the heading 0.
            heads_a_series = cells[1:] == ["0"] and not name_cells(cells, self.names)
            if heads_a_series or not any(map(is_number, cells)):
                header = [] if self.options.header is False else cells
                return _TableTop(first_line, header, upper.line.number)
            first_line = upper.line.number
        return _TableTop(first_line, header=[], header_line=0)

    def _is_long_row(self, row: _Guess, header: list[str]) -> bool:
        if announces_long_table(header) and not name_cells(header, self.names):
            return True
        named = name_cells(row.cells, self.names)
        if len(named) != 1 or not any(map(is_number, row.cells)):
            return False
        if not header and self.is_whole_cost(row):  # a wide row whose id happens to be a name
            return False
        # A title may hold a name and a number too, but then the line below it does not.
        below = self._below(row) or row
        return below.numbers > 0 and name_cells(cells_of(below.line, row.delimiter), self.names) == named

    def _wide_header_follows(self, row: _Guess) -> bool:
        """If so, the names and values so far were only notes above a wide table."""
        later = list(self.guesses(after=row.line.number))
        # Among rows with a name and a number, a lone name is only a row that lacks its value.
        has_long_rows = any(guess.names and guess.numbers for guess in [row, *later])
        fewest_names = 2 if has_long_rows else 1
        return any(guess.names >= fewest_names and not guess.numbers for guess in later)

    def with_header(self, header: _Guess, first_row: Line) -> WideLayout:
        values = cells_of(first_row, header.delimiter)
        with _on_line(header.line.number):
            columns, id_cells = match_header(header.cells, values, self.names, self.options.id_column)
        for cell in sorted(set(range(min(columns), len(header.cells))) - {*columns, *id_cells}):
            log.warning("%s: column %d, %s, is ignored", self.source, cell + 1, quote(header.cells[cell]))
        if len(columns) < self.size:
            named = f"{len(columns)} of {self.size} {self.names.entry}s"
            log.info("%s names %s; the rest keep the model's values", self.source, named)
        return WideLayout(header.delimiter, len(header.cells), columns, id_cells, header.line.number + 1, header.cells)

    def without_header(self, cost: _Guess, above: list[_Guess]) -> WideLayout:
        """For a table in which no line above this cost names a column. Its values are in the model's order."""
        width = len(cost.cells)
        if self._counts_the_columns(cost) and self._numbers_are_header(cost):
            return self._by_position(cost, first_line=cost.line.number + 1)
        rows = [*(_resplit(guess, cost.delimiter) for guess in above), cost]
        titles = list(itertools.takewhile(lambda row: not _is_bad_row(row.cells, width), rows[:-1]))
        if titles and len(titles[-1].cells) == width and self.options.header is not False:
            return self.with_header(titles[-1], cost.line)  # it is a header after all, with unknown names
        if self.options.header or self.options.id_column is not None:
            raise BadFile("expected a header that names the model's columns", rows[0].line.number)
        if not titles:
            return self._by_position(cost, first_line=0)
        title = titles[-1].line
        log.info("%s: line %d, %s, is taken for a title", self.source, title.number, quote(title.text))
        return self._by_position(cost, first_line=rows[len(titles)].line.number)

    def _counts_the_columns(self, guess: _Guess) -> bool:
        """Whether the line ends in 0,1,2,... as the header that pandas writes for columns without names."""
        return [cell.strip() for cell in guess.cells[-self.size :]] == [str(column) for column in range(self.size)]

    def _by_position(self, cost: _Guess, first_line: int) -> WideLayout:
        id_width = len(cost.cells) - self.size
        columns = {id_width + column: column for column in range(self.size)}
        return WideLayout(cost.delimiter, len(cost.cells), columns, list(range(id_width)), first_line)

    def without_whole_cost(self, guesses: list[_Guess]) -> WideLayout | None:
        """No line names a column, and none is a whole cost. Say why, or let each line be a bad row."""
        if not guesses:
            return None
        at = next((at for at, guess in enumerate(guesses) if guess.numbers), None)
        if at is None:
            raise BadFile(f"there are no costs in it; it begins {quote(guesses[0].line.text)}", guesses[0].line.number)
        first = guesses[at]
        if all(map(self._has_only_a_leading_name, guesses[at:])):
            raise BadFile(describe_transposed(self.names))
        if len(first.cells) == self.size:
            return self.without_header(first, guesses[:at])
        if at > 0 and self.options.header is not False:
            header = _resplit(guesses[at - 1], first.delimiter)
            if len(header.cells) == len(first.cells):
                return self.with_header(header, first.line)
        raise BadFile(
            f"the row has length {len(first.cells)}, but the model has {self.size} {self.names.entry}s; "
            "add a header that says which columns these are, and which is the id",
            first.line.number,
        )

    def _has_only_a_leading_name(self, guess: _Guess) -> bool:
        return guess.names == 1 and bool(self.names.candidates(guess.cells[0]))


def _has_only_decimals(guess: _Guess | None) -> bool:
    """Whole numbers above such a line look like a header."""
    return guess is not None and all("." in cell or "," in cell for cell in guess.cells)


@contextmanager
def _on_line(number: int) -> Iterator[None]:
    """Adds the line's number to a `BadFile`."""
    try:
        yield
    except BadFile as error:
        raise BadFile(str(error), number) from None


def _resplit(guess: _Guess, delimiter: str) -> _Guess:
    return guess._replace(delimiter=delimiter, cells=cells_of(guess.line, delimiter))


def _is_bad_row(cells: list[str], width: int) -> bool:
    """Tells a faulty cost at the top of a table from a title such as "Prices,2024"."""
    numbers = sum(map(is_number, cells))
    return numbers > 0 and (len(cells) == width or numbers > 1 or is_number(cells[0]))
