"""Where a table's rows begin, and what stands above them."""

from typing import NamedTuple

from streamsketch.files.costs.table.splits import Split
from streamsketch.files.source import Line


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


def top_below(first: Split, last: Split, headings: list[str]) -> TableTop:
    """For a header that runs from the first of these lines to the last."""
    return TableTop(first.delimiter, headings, first.line.number, last.line.number + 1, len(headings))
