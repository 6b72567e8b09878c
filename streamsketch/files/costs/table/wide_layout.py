"""Tell what each column holds in a table whose header has the model's names.

Every other column has to be an id or a note, and must not be able to pass for a misspelt name. To ignore such a name
would silently keep the model's own value.
"""

from typing import NamedTuple

from streamsketch.files.costs.table.cells import cell_at
from streamsketch.files.costs.table.columns import TableColumn, describe_ambiguous
from streamsketch.files.costs.table.options import SeveralReadings
from streamsketch.files.source import BadFile
from streamsketch.model.request_names import RequestNames

# How like a name of the model a heading must be, on difflib's scale from 0 to 1, to be taken for a misspelling.
_CLOSE = 0.6
_VERY_CLOSE = 0.8


class WideLayout(NamedTuple):
    values: dict[int, str]
    """For each cell that holds a number, the model's name for it. In a tidy table, that may be an array's."""
    ids: list[TableColumn]
    others: list[TableColumn]

    @property
    def labels(self) -> list[TableColumn]:
        return sorted([*self.ids, *self.others], key=lambda column: column.cell)


def is_tidy(layout: WideLayout, names: RequestNames) -> bool:
    return any(name in names.arrays for name in layout.values.values())


def named_columns(columns: list[TableColumn], names: RequestNames) -> dict[int, str]:
    """The model's name for each cell that is headed by one."""
    cells: dict[str, int] = {}
    for column in columns:
        found = [names.names[position] for position in names.candidates(column.heading)]
        if names.means_an_array(column.heading) and not found and column.holds_numbers:
            found = names.meanings(column.heading)
        if len(found) > 1:
            raise BadFile(f"the header's {describe_ambiguous(column.heading, names)}")
        if found and cells.setdefault(found[0], column.cell) != column.cell:
            raise BadFile(f"the header names {column} twice, in columns {cells[found[0]] + 1} and {column.cell + 1}")
    return {cell: name for name, cell in cells.items()}


def wide_layout(values: dict[int, str], columns: list[TableColumn], given_ids: list[TableColumn]) -> WideLayout:
    labels = [column for column in columns if column.cell not in values and (column.sample or not column.is_unnamed)]
    ids = given_ids or _ids(labels, first_value=min(values, default=0))
    return WideLayout(values, ids, [column for column in labels if column not in ids])


def _ids(labels: list[TableColumn], first_value: int) -> list[TableColumn]:
    leading = [column for column in labels if column.cell < first_value]
    if called_id := [column for column in labels if column.is_called_id]:
        return called_id[:1]
    if not all(column.is_unnamed for column in leading):
        return [column for column in leading if not column.is_row_number]
    return [column for column in labels if column.is_like_an_id and not column.is_unnamed] or leading


def check_labels(labels: list[TableColumn], layout: WideLayout, names: RequestNames) -> None:
    """Raises `BadFile` unless each of these columns can only be an id or a note."""
    taken = {position for name in layout.values.values() for position in names.positions_in(name)}
    first_value = min(layout.values)
    named_cells = (column.cell for column in layout.labels if not column.is_unnamed)
    first_heading = min([first_value, *named_cells])
    for column in labels:
        is_leading = column.cell < first_value
        if column.cell < first_heading or column.is_stored_index:  # pandas' index
            continue
        if _may_be_a_name(column, names, taken) or not (is_leading or _may_be_a_note(column)):
            as_id = [other.option("--id-column") for other in layout.ids if other is not column]
            readings = [
                ("a misspelt name", misspelling(column, names, taken)),
                ("an id", " ".join([*as_id, column.option("--id-column")])),
                ("of no use here", column.option("--ignore-column")),
            ]
            raise SeveralReadings(describe_unknown(column, names), readings)


def _may_be_a_note(column: TableColumn) -> bool:
    """For a column among or after the values."""
    if not column.rows or not cell_at(column.rows[0], column.cell):
        return True
    is_like_values = column.holds_numbers or column.holds_amounts
    return column.is_like_an_id or column.is_called_note or not (column.is_unnamed or is_like_values)


def _may_be_a_name(column: TableColumn, names: RequestNames, taken: set[int]) -> bool:
    is_text = bool(column.sample) and not column.holds_numbers
    if column.is_like_an_id or column.is_called_note:
        return not is_text and bool(names.resembled(column.heading, taken))
    if is_text:
        has_faulty_numbers = column.holds_amounts and names.resembled(column.heading, taken)
        return bool(has_faulty_numbers or names.nearest(column.heading, taken, _CLOSE))
    return len(taken) < len(names.names) or bool(names.nearest(column.heading, (), _VERY_CLOSE))


def describe_unknown(column: TableColumn, names: RequestNames) -> str:
    if not column.heading:
        return f"{column} has values, but no name in the header"
    return f"the model has no {names.entry} {column} (column {column.cell + 1} of the header)"


def misspelling(column: TableColumn, names: RequestNames, taken: set[int]) -> str:
    heading = column.heading
    resembled = [names.names[position] for position in names.resembled(heading, taken)]
    nearest = names.nearest(heading, taken, _CLOSE) or names.nearest(heading, (), _CLOSE)
    likeliest = next(iter(resembled), nearest) or names.nearest(heading, taken, 0.0)
    return f"did you mean {likeliest!r}?" if likeliest else "correct the header"
