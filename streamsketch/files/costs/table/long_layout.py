"""Tell which columns of a long table hold the id, the name and the value."""

import re
from dataclasses import dataclass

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
    return [cell for cell, text in enumerate(row) if names.candidates(text) and not is_number(text)]


def announces_long_table(header: list[str]) -> bool:
    """Whether the header's words say so, whatever the first row holds."""
    return bool(_called(_NAME, header) and _called(_VALUE, header))


def match_long_header(
    header: list[str], row: list[str], names: RequestNames, id_column: str | None
) -> tuple[list[int], int, int]:
    """The cells of the id, the name and the value."""
    chosen = find_id_column(header, id_column)
    named = [cell for cell in name_cells(row, names) if cell not in chosen]
    name = (named if len(named) == 1 else _called(_NAME, header) or named or [0])[-1]
    others = [cell for cell in range(len(header)) if cell != name and cell not in chosen]
    numeric = [cell for cell in others if is_number(cell_at(row, cell))]
    values = (
        [cell for cell in _called(_VALUE, header) if cell in others]
        or [cell for cell in numeric if cell > name and not names_an_id(header[cell])]
        or [cell for cell in numeric if not names_an_id(header[cell])]
        or numeric[-1:]
    )
    if len(values) != 1:
        if name == 0:
            raise BadFile(describe_transposed(names))
        raise BadFile(
            f"this is a long table, with the model's names in column {name + 1}, but it needs one column of values "
            f"and has {', '.join(quote(header[cell]) for cell in values[:5]) or 'none'}; keep one, or call it value"
        )
    others.remove(values[0])
    titled = [cell for cell in others if not is_unnamed(header[cell])]  # pandas' index only numbers the rows
    called_id = [cell for cell in titled if header[cell].strip().lower() == "id"]
    labels = [cell for cell in titled if cell < name or names_an_id(header[cell])]
    return chosen or called_id or labels or titled[:1] or others, name, values[0]


def match_long_row(row: list[str], name: int) -> tuple[list[int], int, int] | None:
    """As `match_long_header`, for a table without a header. The value has to be the one number after the name."""
    values = [cell for cell in range(name + 1, len(row)) if is_number(row[cell])]
    if len(values) != 1:
        return None
    return list(range(name)) or list(range(1, values[0])), name, values[0]


def _called(words: re.Pattern[str], header: list[str]) -> list[int]:
    return [cell for cell, text in enumerate(header) if words.fullmatch(text.strip())]
