"""Work out from a table's first lines where its header, ids and costs are."""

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
    numbers: int
    """Cells that are numbers and not names."""


def find_layout(
    lines: Lines, names: RequestNames, options: TableOptions, source: str
) -> WideLayout | LongLayout | None:
    """None if the table has a header and nothing more."""
    search = _Search(lines, names, options, source)
    header: _Guess | None = None
    above: list[_Guess] = []
    for guess in search.guesses():
        if header and guess.numbers and len(cells_of(guess.line, header.delimiter)) == len(header.cells):
            return search.with_header(header, guess.line)
        if not header and (long_layout := search.long_layout(guess, above)):
            return long_layout
        if search.is_header(guess):  # a title may name a column too, so a later line can take its place
            header = guess if not header or guess.names >= header.names + bool(above[-1].numbers) else header
        elif not header and search.is_whole_cost(guess):
            return search.without_header(guess, above)
        above.append(guess)
    if header:
        below = [guess.line for guess in above if guess.line.number > header.line.number]
        layout = search.with_header(header, below[0] if below else Line(0, ""))
        return layout if below else None
    return search.without_whole_cost(above)


@dataclass
class _Search:
    lines: Lines
    names: RequestNames
    options: TableOptions
    source: str

    @property
    def size(self) -> int:
        return len(self.names.names)

    def guesses(self, after: int = -1) -> Iterator[_Guess]:
        for line in self.lines.look():
            # numpy.savetxt writes its header as a comment.
            text = line.text.lstrip().removeprefix("# ")
            if line.number > after and line.cells:
                yield self._split(line, "\t")
            elif line.number > after and text.strip('\t;|," '):
                line = line._replace(text=text) if line.text.startswith("# ") else line
                splits = [self._split(line, mark) for mark in DELIMITERS if mark in line.text]
                yield max(splits or [self._split(line, ",")], key=lambda guess: guess.names + guess.numbers)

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
        if not all(is_number(cell) for cell in guess.cells if self.names.candidates(cell)):
            return True
        # The model's names are numbers themselves.
        named = {cell.strip() for cell in guess.cells if self.names.candidates(cell)}
        if guess.numbers or len(named) < guess.names:
            return False
        return guess.names < self.size or self._numbers_are_header(guess)

    def _numbers_are_header(self, guess: _Guess) -> bool:
        if guess.line.number != next(first for first in self.guesses() if first.names + first.numbers).line.number:
            return False
        if self.options.header is not None:
            return self.options.header
        if self.size >= _UNLIKELY_AS_A_COST or not guess.cells[0].strip():
            log.info("%s: line %d is taken for a header", self.source, guess.line.number)
            return True
        below = next(self.guesses(after=guess.line.number), None)
        if guess.names or (below and all("." in cell or "," in cell for cell in below.cells)):
            raise BadFile(
                f"{quote(guess.line.text)} is ambiguous: it could be a header or a cost; give --header or --no-header",
                guess.line.number,
            )
        return False

    def is_whole_cost(self, guess: _Guess) -> bool:
        extra = len(guess.cells) - self.size
        if extra not in (0, 1) or not all(map(is_number, guess.cells[extra:])):
            return False
        if not extra or not is_number(guess.cells[0]):
            return True
        below = next(self.guesses(after=guess.line.number), None)  # a pandas index counts from 0
        return guess.cells[0] == "0" and below is not None and below.cells[0] == "1" and len(below.cells) > self.size

    def long_layout(self, row: _Guess, above: list[_Guess]) -> LongLayout | None:
        """The layout of a long table with this row, if it is in one. Faulty rows may stand above it."""
        first = row
        header: list[str] = []
        for upper in reversed(above):
            cells = cells_of(upper.line, row.delimiter)
            if len(cells) < max(len(row.cells), 2):
                break
            if not any(map(is_number, cells)) or (cells[1:] == ["0"] and not name_cells(cells, self.names)):  # a Series
                header = cells if self.options.header is not False else []
                break
            first = upper
        named = name_cells(row.cells, self.names)
        if announces_long_table(header) and not name_cells(header, self.names):
            found = True
        elif len(named) != 1 or not any(map(is_number, row.cells)) or (not header and self.is_whole_cost(row)):
            found = False
        else:  # a title may hold a name and a number too, but the line below it does not
            below = next(self.guesses(after=row.line.number), row)
            found = name_cells(cells_of(below.line, row.delimiter), self.names) == named and below.numbers > 0
        if not found or self._wide_header_follows(row):
            return None
        if header:
            with _on_line(upper.line.number):
                places = match_long_header(header, row.cells, self.names, self.options.id_column)
            return LongLayout(row.delimiter, len(header), first.line.number, header, *places)
        bare = match_long_row(row.cells, named[0])
        return bare and LongLayout(row.delimiter, len(row.cells), first.line.number, None, *bare)

    def _wide_header_follows(self, row: _Guess) -> bool:
        """Then the names and values so far were only notes above the table."""
        later = list(self.guesses(after=row.line.number))
        fewest_names = 2 if any(guess.names and guess.numbers for guess in [row, *later]) else 1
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
        width = len(cost.cells)
        extra = len(cost.cells) - self.size
        counting = [cell.strip() for cell in cost.cells[extra:]] == [str(column) for column in range(self.size)]
        if counting and self._numbers_are_header(cost):  # pandas numbers the columns that have no names
            first_line = cost.line.number + 1
        else:
            rows = [_resplit(guess, cost.delimiter) for guess in above]
            titles = list(itertools.takewhile(lambda row: not _is_bad_row(row.cells, width), rows))
            if titles and len(titles[-1].cells) == width and self.options.header is not False:
                return self.with_header(titles[-1], cost.line)
            if self.options.header or self.options.id_column is not None:
                raise BadFile("expected a header that names the model's columns", [*rows, cost][0].line.number)
            first_line = [*rows, cost][len(titles)].line.number if titles else 0
            if titles:
                title = titles[-1].line
                log.info("%s: line %d, %s, is taken for a title", self.source, title.number, quote(title.text))
        columns = {extra + column: column for column in range(self.size)}
        return WideLayout(cost.delimiter, width, columns, [0] * extra, first_line)

    def without_whole_cost(self, guesses: list[_Guess]) -> WideLayout | None:
        """No line names a column, and none is a whole cost. Say why, or let each line be a bad row."""
        if not guesses:
            return None
        at, first = next(((at, guess) for at, guess in enumerate(guesses) if guess.numbers), (0, guesses[0]))
        if not first.numbers:
            raise BadFile(f"there are no costs in it; it begins {quote(first.line.text)}", first.line.number)
        if all(guess.names == 1 and self.names.candidates(guess.cells[0]) for guess in guesses[at:]):
            raise BadFile(describe_transposed(self.names))
        if len(first.cells) == self.size:
            return self.without_header(first, guesses[:at])
        header = _resplit(guesses[at - 1], first.delimiter)
        if at and len(header.cells) == len(first.cells) and self.options.header is not False:
            return self.with_header(header, first.line)
        raise BadFile(
            f"the row has length {len(first.cells)}, but the model has {self.size} {self.names.entry}s; "
            "add a header that says which columns these are, and which is the id",
            first.line.number,
        )


@contextmanager
def _on_line(number: int) -> Iterator[None]:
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
