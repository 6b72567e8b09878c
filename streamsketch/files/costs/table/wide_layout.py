"""The roles of the columns in a table whose header has the model's names.

Every other column has to be an id or a note, and must not be able to pass for a misspelt name. To ignore such a name
would silently keep the model's own value.
"""

from streamsketch.files.costs.table.cells import cell_at
from streamsketch.files.costs.table.columns import TableColumn, describe_ambiguous
from streamsketch.files.costs.table.options import SeveralReadings
from streamsketch.files.costs.table.roles import Role, Roles, TableLayout, narrowed
from streamsketch.files.source import BadFile
from streamsketch.model.request_names import RequestNames

# How like a name of the model a heading must be, on difflib's scale from 0 to 1, to be taken for a misspelling.
_CLOSE = 0.6
_VERY_CLOSE = 0.8


def names_in_header(columns: list[TableColumn], names: RequestNames) -> dict[int, str]:
    """The model's name for each cell that is headed by one. An array's name does not count above text."""
    cells: dict[str, int] = {}
    for column in columns:
        found = [names.names[position] for position in names.candidates(column.heading)]
        if not found and not column.holds_text:
            found = names.meanings(column.heading)
        if len(found) > 1:
            raise BadFile(f"the header's {describe_ambiguous(column.heading, names)}")
        if found and cells.setdefault(found[0], column.cell) != column.cell:
            raise BadFile(f"the header names {column} twice, in columns {cells[found[0]] + 1} and {column.cell + 1}")
    return {cell: name for name, cell in cells.items()}


def wide_layout(columns: list[TableColumn], given: Roles, named: dict[int, str]) -> TableLayout:
    first_value = min(named)
    roles = {column: Role.VALUE if column.cell in named else given.get(column, Role.NOTE) for column in columns}
    layout = TableLayout(roles, named)
    if not layout.having(Role.ID):
        possible = [column for column in layout.having(Role.NOTE) if column.cell < first_value or column.is_like_an_id]
        ids = narrowed(
            possible,
            lambda column: column.is_called_id,
            lambda column: not column.is_row_number,
            lambda column: column.cell < first_value,
        )
        roles |= dict.fromkeys(ids, Role.ID)
    return layout


def is_tidy(layout: TableLayout, names: RequestNames) -> bool:
    return any(name in names.arrays for name in layout.names.values())


def check_labels(layout: TableLayout, settled: list[TableColumn], names: RequestNames) -> None:
    """Raises `SeveralReadings` if an id or a note, other than those that are `settled`, could hold values instead."""
    taken = {position for name in layout.names.values() for position in names.positions_in(name)}
    is_pandas_index = True
    for column in layout.having(Role.ID, Role.NOTE):
        is_leading = column.cell < min(layout.names)
        is_pandas_index &= is_leading and column.is_unnamed
        if is_pandas_index or column.is_stored_index or column in settled:
            continue
        if _may_be_a_name(column, names, taken) or not (is_leading or _may_be_a_note(column)):
            ids = dict.fromkeys([*layout.having(Role.ID), column])
            readings = [
                ("a misspelt name", misspelling(column, names, taken)),
                ("an id", " ".join(part.option("--id-column") for part in ids)),
                ("of no use here", column.option("--ignore-column")),
            ]
            raise SeveralReadings(describe_unknown(column, names), readings)


def _may_be_a_note(column: TableColumn) -> bool:
    """For a column among or after the values."""
    starts_empty = not column.rows or not cell_at(column.rows[0], column.cell)
    is_like_values = column.is_unnamed or column.holds_numbers or column.holds_amounts
    return starts_empty or column.is_like_an_id or column.is_called_note or not is_like_values


def _may_be_a_name(column: TableColumn, names: RequestNames, taken: set[int]) -> bool:
    """`taken` are the positions of the names that the header does have."""
    if column.is_like_an_id or column.is_called_note:
        return not column.holds_text and bool(names.resembled(column.heading, taken))
    if column.holds_text:
        has_faulty_numbers = column.holds_amounts and names.resembled(column.heading, taken)
        return bool(has_faulty_numbers or names.nearest(column.heading, taken, _CLOSE))
    return len(taken) < len(names.names) or bool(names.nearest(column.heading, (), _VERY_CLOSE))


def describe_unknown(column: TableColumn, names: RequestNames) -> str:
    if not column.heading:
        return f"{column} has values, but no name in the header"
    return f"the model has no {names.entry} {column} (column {column.cell + 1} of the header)"


def misspelling(column: TableColumn, names: RequestNames, taken: set[int]) -> str:
    heading = column.heading
    for position in names.resembled(heading, taken):
        return f"did you mean {names.names[position]!r}?"
    nearest = (
        names.nearest(heading, taken, _CLOSE)
        or names.nearest(heading, (), _CLOSE)
        or names.nearest(heading, taken, 0.0)
    )
    return f"did you mean {nearest!r}?" if nearest else "correct the header"
