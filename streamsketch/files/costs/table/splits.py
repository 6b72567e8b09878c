"""Split a line whose delimiter is not known yet, and count what it holds."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from streamsketch.files.costs.table.cells import DELIMITERS, WHITESPACE, cells_of, is_number
from streamsketch.files.source import Line
from streamsketch.model.request_names import RequestNames


class Split(NamedTuple):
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


def best_splits(lines: Iterable[Line], names: RequestNames) -> Iterator[Split]:
    """Each line that holds anything, split at the delimiter that makes most sense of it."""
    for line in lines:
        if line.cells:
            yield split_at("\t", line, names)
        elif line.text.removeprefix("# ").strip('\t;|," '):
            line = line._replace(text=line.text.removeprefix("# "))  # numpy.savetxt writes its header as a comment
            delimiters = list(filter(line.text.__contains__, DELIMITERS)) or [","]
            yield max((split_at(delimiter, line, names) for delimiter in delimiters), key=lambda split: split.sense)


def split_at(delimiter: str, line: Line, names: RequestNames) -> Split:
    cells = cells_of(line, delimiter)
    others = [cell for cell in cells if not names.candidates(cell)]
    numbers = sum(map(is_number, others))
    if delimiter == WHITESPACE and len(others) - numbers > 1:  # a sentence, or a title
        return Split(line, delimiter, cells, names=0, numbers=0)
    may_head_tidy_table = len(cells) > 1 and delimiter != WHITESPACE and not numbers
    arrays = sum(map(names.means_an_array, others)) if may_head_tidy_table else 0
    return Split(line, delimiter, cells, len(cells) - len(others) + arrays, numbers)
