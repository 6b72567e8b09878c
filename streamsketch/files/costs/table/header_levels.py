"""Headers of several lines, as pandas writes them for columns with several levels. Each becomes one row of headings."""

import itertools
from collections.abc import Iterator

import numpy as np

from streamsketch.errors import CostError
from streamsketch.files.costs.table import headings
from streamsketch.files.costs.table.cells import cell_at, cells_of, is_number
from streamsketch.files.costs.table.columns import may_be_a_heading, name_cells
from streamsketch.files.costs.table.splits import Split
from streamsketch.files.costs.table.top import TableTop, top_below
from streamsketch.files.source import BadFile, on_line
from streamsketch.model.keys import Key
from streamsketch.model.request_names import RequestNames
from streamsketch.model.shapes import entry_name
from streamsketch.model.tidy_axes import find_axes

Cells = list[str]


def top_of_wide_table(header: Split, upper: Cells, below: Iterator[Split], names: RequestNames) -> TableTop:
    """`header` is the line with the model's names, `upper` the one above it, and `below` those that follow it."""
    below, next_lines = itertools.tee(below)
    if pivoted := _pivoted_by_hour(header, upper, next(next_lines, header), names):
        cells, last = pivoted
        below = (row for row in below if row.line.number > last.line.number)
    else:
        cells, last = header.cells, header
    first_name = min(name_cells(cells, names), default=0)
    has_levels = bool(pivoted or cell_at(upper, first_name))
    for row in below:
        lower = cells_of(row.line, header.delimiter)
        if row.numbers or not all(map(may_be_a_heading, lower)):
            break
        if has_levels and len(lower) <= first_name:  # below several levels, pandas writes the names of the index
            return top_below(header, row, [*lower, *cells[len(lower) :]])
        has_id = first_name == 0 or cell_at(lower, 0)
        if has_id:  # a further level, such as the units, has none
            break
        last, has_levels = row, True
    return top_below(header, last, cells)


def _pivoted_by_hour(header: Split, upper: Cells, lower: Split, names: RequestNames) -> tuple[Cells, Split] | None:
    """The headings and their last line, if the header names arrays and the line above or below numbers the entries."""
    has_hours_above = 2 * len(upper) > len(header.cells) and upper[-1].strip()[:1].isdigit()
    if has_hours_above:
        hours, last = _with_merged_cells(upper, len(header.cells)), header
    else:
        hours, last = cells_of(lower.line, header.delimiter), lower
    with on_line(header.line.number):
        cells = entry_headings(header.cells, hours, names)
    if cells is None:
        return None
    first_name = min(name_cells(cells, names), default=0)
    return [*[""] * first_name, *cells[first_name:]], last  # the cells before the names only name the levels


def entry_headings(arrays: Cells, hours: Cells, names: RequestNames) -> Cells | None:
    """For a table that is pivoted by the hour: `price` above 0 and 1 becomes `price[0]` and `price[1]`.

    None unless some array heads several columns, each with a number or a time in `hours`.
    """
    arrays = _with_merged_cells(arrays, len(hours))
    cells_of_array: dict[str, list[int]] = {}
    for cell, heading in enumerate(arrays):
        if cell_at(hours, cell)[:1].isdigit() and names.means_an_array(heading):
            cells_of_array.setdefault(names.meanings(heading)[0], []).append(cell)
    if all(len(cells) == 1 for cells in cells_of_array.values()):
        return None
    for name, cells in cells_of_array.items():
        key = Key("the header", [hours[cell].strip() for cell in cells], np.arange(len(cells)))
        for cell, entry in zip(cells, _entries(name, key, names), strict=True):
            arrays[cell] = entry_name(name, [entry])
    return arrays


def _entries(name: str, hours: Key, names: RequestNames) -> list[int]:
    array = names.arrays[name]
    try:
        [axis] = find_axes(array, [hours], advice="")
    except CostError:
        raise BadFile(
            f"{name!r} is an array of shape {array.layout.shape}, so its columns need a second line of headings "
            "that numbers all its entries from 0 or from 1"
        ) from None
    return list(axis.entries.tolist())


def top_of_transposed_table(row: Split, above: list[Split], names: RequestNames) -> TableTop | None:
    """None unless several of the lines `above` the first row make up the headings."""
    start, width = min(name_cells(row.cells, names), default=len(row.cells)) + 1, len(row.cells)
    levels = [upper.cells for upper in above if any(upper.cells[start:])]
    if len(levels) < 2 or start >= width or name_cells(levels[-1], names):
        return None
    ends_with_name_of_index = levels[-1] is not above[-1].cells
    if not ends_with_name_of_index and _may_be_misspelt_row(levels, start, width):
        return None
    joined = _with_merged_cells(levels.pop(), width)[start:width]
    top = None
    for cells in reversed(levels):
        is_title = len(cells) < width or len(joined) == 1
        if is_title and _are_distinct(joined, len(joined)):
            break
        level = _with_merged_cells(cells, width)[start:width]
        joined = [f"{upper} {lower}".strip() for upper, lower in zip(level, joined, strict=True)]
        top = top_below(above[-1], above[-1], [*[""] * start, *joined])
    return top


def _may_be_misspelt_row(levels: list[Cells], start: int, width: int) -> bool:
    """Whether the lowest level could be a row of values, below headings that need no more."""
    *upper, lowest = levels
    label = cell_at(lowest, start - 1)
    is_like_a_row = label and not headings.ID_WORD.fullmatch(label) and all(map(is_number, lowest[start:]))
    return bool(is_like_a_row) and any(_are_distinct(cells[start:], width - start) for cells in upper)


def _are_distinct(cells: Cells, count: int) -> bool:
    return len(set(cells) - {""}) == count


def _with_merged_cells(cells: Cells, width: int) -> Cells:
    """A cell that is merged to the right has its text only once."""
    filled = [cell_at(cells, 0)]
    for cell in range(1, max(width, len(cells))):
        filled.append(cell_at(cells, cell) or filled[-1])
    return filled
