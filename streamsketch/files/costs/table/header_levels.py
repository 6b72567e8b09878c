"""Headers of several lines, as pandas writes them for columns with several levels. Each becomes one row of headings."""

import itertools
from collections.abc import Sequence

import numpy as np

from streamsketch.errors import CostError
from streamsketch.files.costs.table import headings
from streamsketch.files.costs.table.cells import cell_at, is_number
from streamsketch.files.costs.table.columns import may_be_a_heading
from streamsketch.files.source import BadFile
from streamsketch.model.keys import Key
from streamsketch.model.request_names import RequestNames
from streamsketch.model.shapes import entry_name
from streamsketch.model.tidy_axes import find_axes

Cells = list[str]


def with_lower_levels(header: Cells, first_name: int, has_upper_level: bool, lower: list[Cells]) -> tuple[Cells, int]:
    """The headings of a wide table, and how many of the `lower` lines belong to them.

    A further level, such as the units, has no id. Below several levels, pandas writes the names of the index.
    """
    count = 0
    for cells in itertools.takewhile(lambda cells: all(map(may_be_a_heading, cells)), lower):
        names_the_index = (has_upper_level or count) and len(cells) <= first_name
        if names_the_index:
            return [*cells, *header[len(cells) :]], count + 1
        if first_name == 0 or cell_at(cells, 0):
            break
        count += 1
    return header, count


def entry_headings(arrays: Cells, hours: Cells, names: RequestNames) -> Cells | None:
    """For a table that is pivoted by the hour: `price` above 0 and 1 becomes `price[0]` and `price[1]`.

    None unless some array heads several columns, each with a number or a time in `hours`.
    """
    arrays = with_merged_cells(arrays, len(hours))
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


def transposed_headings(above: Sequence[Cells], start: int, width: int) -> Cells | None:
    """The headings of a transposed table, whose values begin at the cell `start`.

    None unless several of the lines `above` its first row make them up.
    """
    levels = [cells for cells in above if any(cells[start:])]
    if len(levels) < 2:
        return None
    ends_with_name_of_index = levels[-1] is not above[-1]
    label = cell_at(levels[-1], start - 1)
    is_surely_a_level = ends_with_name_of_index or not label or headings.ID_WORD.fullmatch(label)
    may_be_misspelt_row = not is_surely_a_level and all(map(is_number, levels[-1][start:]))
    if may_be_misspelt_row and any(_are_distinct(cells[start:], width - start) for cells in levels[:-1]):
        return None
    joined = [""] * (width - start)
    count = 0
    for cells in reversed(levels):
        is_needed = not _are_distinct(joined, width - start)
        if not (is_needed or len(cells) == width > start + 1):  # a shorter line is a title
            break
        level = with_merged_cells(cells, width)[start:width]
        joined = [f"{upper} {lower}".strip() for upper, lower in zip(level, joined, strict=True)]
        count += 1
    return [*[""] * start, *joined] if count > 1 else None


def _are_distinct(cells: Cells, count: int) -> bool:
    return len(set(cells) - {""}) == count


def with_merged_cells(cells: Cells, width: int) -> Cells:
    """A cell that is merged to the right has its text only once."""
    filled = [cell_at(cells, 0)]
    for cell in range(1, max(width, len(cells))):
        filled.append(cell_at(cells, cell) or filled[-1])
    return filled
