"""Tell which columns of a long table hold the id, the name and the value.

A long table has a row for each number, and the rows that share an id make up one cost:

    day,crop,price
    monday,wheat,3
    monday,corn,2
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from streamsketch.files.costs.table.cells import cell_at, is_number
from streamsketch.files.costs.table.header import (
    describe_transposed,
    find_id_column,
    is_unnamed,
    names_an_id,
)
from streamsketch.files.source import BadFile, quote
from streamsketch.model.request_names import RequestNames

_NAME = re.compile(r"(.*[\s_])?(name|column|col|variable|var|parameter|param)", re.IGNORECASE)
_VALUE = re.compile(r"(.*[\s_])?(value|val|cost|price|coefficient|coef)s?", re.IGNORECASE)
_MOST_LISTED = 5


class LongColumns(NamedTuple):
    """Positions in a row, counted from 0."""

    id_cells: list[int]
    name_cell: int
    value_cell: int


@dataclass(frozen=True)
class LongLayout:
    delimiter: str
    width: int
    first_line: int
    header: list[str] | None
    id_cells: list[int]
    name_cell: int
    value_cell: int


def name_cells(row: list[str], names: RequestNames) -> list[int]:
    """The cells that hold one of the model's names. A number does not count, even if a column is called that."""
    return [cell for cell, text in enumerate(row) if names.candidates(text) and not is_number(text)]


def announces_long_table(header: list[str]) -> bool:
    """Whether the header has headings such as "name" and "value", which settle it whatever the first row holds."""
    return bool(_called(_NAME, header) and _called(_VALUE, header))


def match_long_header(header: list[str], row: list[str], names: RequestNames, id_column: str | None) -> LongColumns:
    """Decide from the headings and from one row below them. `id_column` is the user's choice, if any."""
    chosen_id = find_id_column(header, id_column)
    name = _name_cell(header, row, names, chosen_id)
    others = [cell for cell in range(len(header)) if cell != name and cell not in chosen_id]
    values = _possible_value_cells(header, row, name, others)
    if len(values) != 1:
        raise BadFile(_describe_unclear_values(header, name, values, names))
    [value] = values
    others.remove(value)
    return LongColumns(chosen_id or _id_cells(header, name, others), name, value)


def match_long_row(row: list[str], name: int) -> LongColumns | None:
    """As `match_long_header`, for a table without a header. The value has to be the one number after the name."""
    values = [cell for cell in range(name + 1, len(row)) if is_number(row[cell])]
    if len(values) != 1:
        return None
    [value] = values
    # The id stands before the name. If the name comes first, the id stands between it and the value.
    id_cells = range(name) if name > 0 else range(1, value)
    return LongColumns(list(id_cells), name, value)


def _name_cell(header: list[str], row: list[str], names: RequestNames, chosen_id: list[int]) -> int:
    holding_names = [cell for cell in name_cells(row, names) if cell not in chosen_id]
    if len(holding_names) == 1:
        return holding_names[0]
    # The row's name may be misspelt, or its id may look like a name. Then the headings decide.
    if called_name := _called(_NAME, header):
        return called_name[-1]
    return holding_names[-1] if holding_names else 0


def _possible_value_cells(header: list[str], row: list[str], name: int, others: list[int]) -> list[int]:
    """Those of the `others` with the best claim to hold the value."""
    if called_value := [cell for cell in _called(_VALUE, header) if cell in others]:
        return called_value
    numbers = [cell for cell in others if is_number(cell_at(row, cell))]
    not_ids = [cell for cell in numbers if not names_an_id(header[cell])]
    after_name = [cell for cell in not_ids if cell > name]
    return after_name or not_ids or numbers[-1:]


def _id_cells(header: list[str], name: int, others: list[int]) -> list[int]:
    """Those of the `others` that together make up the id."""
    titled = [cell for cell in others if not is_unnamed(header[cell])]
    if not titled:  # pandas' unnamed index may only number the rows, so it is the last resort
        return others
    if called_id := [cell for cell in titled if header[cell].strip().lower() == "id"]:
        return called_id
    labels = [cell for cell in titled if cell < name or names_an_id(header[cell])]
    return labels or titled[:1]


def _describe_unclear_values(header: list[str], name: int, values: list[int], names: RequestNames) -> str:
    if name == 0:  # with names down the first column, it is more likely a wide table on its side
        return describe_transposed(names)
    headings = ", ".join(quote(header[cell]) for cell in values[:_MOST_LISTED]) or "none"
    return (
        f"this is a long table, with the model's names in column {name + 1}, but it needs one column of values "
        f"and has {headings}; keep one, or call it value"
    )


def _called(words: re.Pattern[str], header: list[str]) -> list[int]:
    """The cells whose heading is one of these words."""
    return [cell for cell, text in enumerate(header) if words.fullmatch(text.strip())]
