"""The roles of the columns in a table that has the model's names down one column.

A long table has a row for each number, and the rows that share an id make up one cost:

    day,crop,price
    monday,wheat,3
    monday,corn,2

A transposed table is a long one with a column of values for each cost.
"""

import re

from streamsketch.files.costs.table.cells import is_number
from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.options import SeveralReadings
from streamsketch.files.costs.table.roles import Role, Roles, TableLayout, narrowed
from streamsketch.files.source import BadFile
from streamsketch.model.request_names import RequestNames

_NAME = re.compile(r"(.*[\s_])?(name|column|col|variable|var|parameter|param)", re.IGNORECASE)
_VALUE = re.compile(r"(value|val|cost|price|coefficient|coef)s?|0", re.IGNORECASE)  # pandas heads a Series with 0
_LIKE_A_VALUE = re.compile(r"^(vals?|0|1)$|value|cost|price|coef|rate|tariff|[/$€£¥₹]|\b(eur|usd|gbp)", re.IGNORECASE)
_QUANTITY = re.compile(r"(volume|quantity|qty)\b.*", re.IGNORECASE)
_MOST_LISTED = 3


def announces_long_table(header: list[str]) -> bool:
    return any(map(_NAME.fullmatch, header)) and any(map(_VALUE.fullmatch, header))


def column_of_names(columns: list[TableColumn], header: list[str], names: RequestNames) -> TableColumn | None:
    """The names may be misspelt, and ids may look like names. Then the headings decide."""
    most = max((column.share_of(names) for column in columns), default=0)
    if not most:
        called = [column for column in columns if _NAME.fullmatch(column.heading)]
        return called[-1] if called and announces_long_table(header) else None
    first, *others = narrowed(
        columns,
        lambda column: 2 * column.share_of(names) > most,
        lambda column: not (column.names_an_occasion or column.is_called_id),
        lambda column: _NAME.fullmatch(column.heading),
    )
    for other in others:
        readings = [(str(first), other.option("--id-column")), (str(other), first.option("--id-column"))]
        raise SeveralReadings(f"the column of the model's {names.entry}s is ambiguous", readings)
    return first


def long_layout(
    columns: list[TableColumn], given: Roles, name: TableColumn, is_transposed: bool, may_be_wide: bool
) -> TableLayout:
    """`may_be_wide` says that the rows could also be whole costs, whose ids happen to be names."""
    roles = {column: given.get(column, Role.NOTE) for column in columns} | {name: Role.NAME}
    layout = TableLayout(roles, {})
    if layout.having(Role.VALUE):  # the user has passed over the others that could hold values
        rivals = [column for column in layout.having(Role.NOTE) if column.holds_numbers]
        roles |= {column: Role.NOTHING for column in rivals if not _may_be_an_id(column, name)}
    else:
        found = _possible_values(layout.having(Role.NOTE), name, is_transposed)
        if not is_transposed and (len(found) > 1 or (may_be_wide and found[0].heading != "0")):
            raise _several_value_columns(name, found, may_be_wide)
        roles |= dict.fromkeys(found, Role.VALUE)
    if layout.having(Role.ID):
        roles |= dict.fromkeys(layout.having(Role.NOTE), Role.NOTHING)
    else:
        roles |= _label_roles(layout.having(Role.NOTE), name, layout.having(Role.VALUE)[0])
    return layout


def _possible_values(columns: list[TableColumn], name: TableColumn, is_transposed: bool) -> list[TableColumn]:
    numeric = [column for column in columns if any(map(is_number, column.sample)) or _VALUE.fullmatch(column.heading)]
    if not numeric:
        raise BadFile(f"this is a long table, with the model's names in column {name.cell + 1}, but it has no values")
    numeric = narrowed(numeric, lambda column: column.holds_numbers or _VALUE.fullmatch(column.heading))
    if is_transposed:
        return narrowed(numeric, lambda column: column.cell > name.cell)
    found = narrowed(numeric, lambda column: not _may_be_an_id(column, name))
    numbered = [column.heading for column in found if is_number(column.heading)]
    if "0" in numbered and len(numbered) > 1:  # then 0 heads no Series, but one of several numbered columns
        return found
    # A heading settles it only if no other one could mean a value as well.
    claiming = narrowed(found, lambda column: _LIKE_A_VALUE.search(column.heading))
    unexplained = narrowed(found, lambda column: not _QUANTITY.fullmatch(column.heading))
    is_settled = len(claiming) == 1 and (_VALUE.fullmatch(claiming[0].heading) or unexplained == claiming)
    return claiming if is_settled else found


def _may_be_an_id(column: TableColumn, name: TableColumn) -> bool:
    """For a column of numbers."""
    groups_rows = len(set(column.sample)) < len(column.sample) or not (column.has_fractions and column.heading)
    is_leading = column.cell < name.cell and not _LIKE_A_VALUE.search(column.heading)
    return column.is_like_an_id or column.is_called_note or (is_leading and groups_rows)


def _several_value_columns(name: TableColumn, found: list[TableColumn], may_be_wide: bool) -> SeveralReadings:
    listed = found[:_MOST_LISTED]
    readings = [(f"a long one with the values in {column}", column.option("--value-column")) for column in listed]
    transposed = "transposed, with a request in each column", "--transposed"
    readings.insert(0 if name.cell == 0 else len(readings), transposed)
    if may_be_wide:
        readings.append(("one with a request in each row, whose ids are names", "--no-transposed"))
    headings = ", ".join(map(str, listed))
    doubt = f"this is a long table, with the model's names in column {name.cell + 1}, but it has {headings} for values"
    return SeveralReadings(doubt, readings)


def _label_roles(labels: list[TableColumn], name: TableColumn, value: TableColumn) -> Roles:
    """A first judgement. Only the whole table shows which of the columns tell its requests apart."""
    roles = {column: _label_role(column, name) for column in labels}
    layout = TableLayout(roles, {})
    if any(column.is_called_id for column in layout.having(Role.ID)):
        others = [column for column in layout.having(Role.ID, Role.LIKELY_ID) if not column.is_called_id]
        return roles | dict.fromkeys(others, Role.NOTE)
    if layout.having(Role.ID, Role.LIKELY_ID):
        return roles
    return roles | {
        column: Role.LIKELY_ID for column in layout.having(Role.NOTE) if _may_be_only_id(column, name, value)
    }


def _may_be_only_id(column: TableColumn, name: TableColumn, value: TableColumn) -> bool:
    """After the values, it is a note, unless each row could be a request of its own that changes one name."""
    labels_each_row = len(set(column.sample)) == len(set(name.sample)) == len(column.rows)
    is_known = column.is_row_number or _QUANTITY.fullmatch(column.heading)
    return not is_known and (column.cell < value.cell or labels_each_row)


def _label_role(column: TableColumn, name: TableColumn) -> Role:
    is_leading = column.cell < name.cell
    if column.is_called_note:
        return Role.NOTHING
    if column.is_row_number:
        return Role.NOTE
    if (is_leading and column.names_an_occasion) or (column.is_called_id and not column.counts_rows):
        return Role.ID
    return Role.LIKELY_ID if is_leading or column.is_like_an_id else Role.NOTE
