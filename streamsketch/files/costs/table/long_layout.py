"""Tell what each column holds in a table that has the model's names down one column.

A long table has a row for each number, and the rows that share an id make up one cost:

    day,crop,price
    monday,wheat,3
    monday,corn,2

A transposed table is a long one with a column of values for each cost.
"""

import re
from typing import NamedTuple

from streamsketch.files.costs.table.cells import is_number
from streamsketch.files.costs.table.columns import TableColumn, chosen_columns, name_cells
from streamsketch.files.costs.table.options import SeveralReadings, TableOptions
from streamsketch.files.source import BadFile
from streamsketch.model.request_names import RequestNames

_NAME = re.compile(r"(.*[\s_])?(name|column|col|variable|var|parameter|param)", re.IGNORECASE)
_VALUE = re.compile(r"(value|val|cost|price|coefficient|coef)s?|0", re.IGNORECASE)  # pandas heads a Series with 0
_LIKE_A_VALUE = re.compile(r"value|cost|price|coef|rate|tariff|[/$€£¥₹]|\b(eur|usd|gbp)", re.IGNORECASE)
_QUANTITY = re.compile(r"(volume|quantity|qty)\b.*", re.IGNORECASE)
_MOST_LISTED = 3


class LongLayout(NamedTuple):
    name: TableColumn
    values: list[TableColumn]
    is_transposed: bool
    ids: list[TableColumn]
    """These tell the requests apart for certain."""
    likely_ids: list[TableColumn]
    """These are ids, unless they cut up what would be a sound request without them."""
    spare_ids: list[TableColumn]
    """These are notes, unless the requests cannot be told apart without them."""
    others: list[TableColumn]
    """Those that are worth a warning if they end up unused."""


def share_of_names(column: TableColumn, names: RequestNames) -> float:
    return len(name_cells(column.sample, names)) / max(len(column.sample), 1)


def announces_long_table(header: list[str]) -> bool:
    return any(map(_NAME.fullmatch, header)) and any(map(_VALUE.fullmatch, header))


def column_of_names(columns: list[TableColumn], header: list[str], names: RequestNames) -> TableColumn | None:
    """The names may be misspelt, and ids may look like names. Then the headings decide."""
    shares = {column: share_of_names(column, names) for column in columns}
    called_name = [column for column in columns if _NAME.fullmatch(column.heading)]
    if not any(shares.values()):
        return called_name[-1] if called_name and announces_long_table(header) else None
    best = max(shares.values())
    found = [column for column in columns if 2 * shares[column] > best]
    found = [column for column in found if not (column.names_an_occasion or column.is_called_id)] or found
    found = [column for column in found if column in called_name] or found
    if len(found) > 1:
        readings = [(str(column), other.option("--id-column")) for column, other in (found[:2], found[1::-1])]
        raise SeveralReadings(f"the column of the model's {names.entry}s is ambiguous", readings)
    return found[0]


def long_layout(
    name: TableColumn,
    columns: list[TableColumn],
    given_ids: list[TableColumn],
    options: TableOptions,
    may_be_wide: bool,
) -> LongLayout:
    """`may_be_wide` says that the rows could also be whole costs, whose ids happen to be names."""
    rest = [column for column in columns if column is not name and (column.sample or column.heading)]
    values = chosen_columns(rest, options.value_column, "column of values called")
    if options.transposed and not values:
        values = [column for column in rest if column.cell > name.cell and column.holds_numbers]
    values = values or [_column_of_values(name, rest, may_be_wide)]
    labels = [column for column in rest if column not in values]
    ids, likely, spare = (given_ids, [], []) if given_ids else _possible_ids(name, values[0], labels)
    return LongLayout(name, values, bool(options.transposed), ids, likely, spare, [] if given_ids else labels)


def _column_of_values(name: TableColumn, columns: list[TableColumn], may_be_wide: bool) -> TableColumn:
    numeric = [column for column in columns if column.holds_numbers or _VALUE.fullmatch(column.heading)]
    numeric = numeric or [column for column in columns if any(map(is_number, column.sample))]
    found = [column for column in numeric if not _may_be_an_id(column, name)] or numeric
    if not found:
        raise BadFile(f"this is a long table, with the model's names in column {name.cell + 1}, but it has no values")
    # A heading settles it only if no other one could mean a value as well.
    claiming = [column for column in found if column.heading == "0" or _is_like_a_value(column)]
    rivals = [column for column in found if column not in claiming and not _QUANTITY.fullmatch(column.heading)]
    is_plain = len(claiming) == 1 and (_VALUE.fullmatch(claiming[0].heading) or not rivals)
    is_first_of_a_count = any(column.heading == "1" for column in found)
    if is_plain and not is_first_of_a_count:
        return claiming[0]
    if len(found) == 1 and not may_be_wide:
        return found[0]
    readings = [
        (f"one with the values in {column}", column.option("--value-column")) for column in found[:_MOST_LISTED]
    ]
    is_likely_transposed = all(column.cell > name.cell for column in columns)
    readings.insert(
        0 if is_likely_transposed else len(readings), ("transposed, with a request in each column", "--transposed")
    )
    readings += [("a request in each row, with the name as its id", "--no-transposed")] * may_be_wide
    headings = ", ".join(map(str, found[:_MOST_LISTED]))
    doubt = f"this is a long table, with the model's names in column {name.cell + 1}, but it has {headings} for values"
    raise SeveralReadings(doubt, readings)


def _is_like_a_value(column: TableColumn) -> bool:
    return bool(_VALUE.fullmatch(column.heading) or _LIKE_A_VALUE.search(column.heading))


def _may_be_an_id(column: TableColumn, name: TableColumn) -> bool:
    """For a column of numbers."""
    if column.is_like_an_id or column.is_called_note:
        return True
    repeats = len(set(column.sample)) < len(column.sample)
    return column.cell < name.cell and not _is_like_a_value(column) and (repeats or not column.has_fractions)


def _possible_ids(
    name: TableColumn, value: TableColumn, labels: list[TableColumn]
) -> tuple[list[TableColumn], list[TableColumn], list[TableColumn]]:
    """The certain ones, the likely ones and the spare ones."""
    labels = [column for column in labels if not column.is_called_note]
    row_numbers = [column for column in labels if column.is_row_number]
    labels = [column for column in labels if column not in row_numbers]
    inner = [column for column in labels if column.cell < max(name.cell, value.cell)]
    if called_id := [column for column in labels if column.is_called_id and not column.counts_rows]:
        return called_id, [], [column for column in inner if column not in called_id]
    claimed = [column for column in labels if column.cell < name.cell or column.is_like_an_id] or inner
    certain = [column for column in claimed if column.cell < name.cell and column.names_an_occasion]
    likely = [column for column in claimed if column not in certain]
    spare = [column for column in (inner if certain else labels) if column not in claimed]
    return certain, likely, spare if claimed else row_numbers + spare
