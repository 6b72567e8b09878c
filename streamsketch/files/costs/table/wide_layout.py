"""Which columns of a wide table hold values and ids. Its header has the model's names, or else it goes by position.

Every other column has to be an id or a note, and must not be able to pass for a misspelt name. To ignore such a name
would silently keep the model's own value.
"""

import itertools
from operator import attrgetter
from typing import NamedTuple

from streamsketch.files.costs.table.cells import cell_at
from streamsketch.files.costs.table.columns import TableColumn, describe_ambiguous, narrowed, options_for
from streamsketch.files.costs.table.given_columns import GivenColumns
from streamsketch.files.costs.table.readings import Reading, SeveralReadings
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.source import BadFile
from streamsketch.model.request_names import RequestNames

# How like a name of the model a heading must be, on difflib's scale from 0 to 1, to be taken for a misspelling.
_CLOSE = 0.6
_VERY_CLOSE = 0.8


class WideLayout(NamedTuple):
    names: dict[int, str]
    """The model's name for each cell with a value."""
    ids: list[TableColumn]
    notes: list[TableColumn]
    """They are left out, with a warning."""
    is_tidy: bool = False
    """Some of the names are those of whole arrays, so a request has a row for each entry."""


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


def wide_layout(given: GivenColumns, named: dict[int, str], names: RequestNames) -> WideLayout:
    """`named` is as from `names_in_header`."""
    labels = [column for column in given.free if column.cell not in named]
    ids = given.ids or _ids_among(labels, first_value=min(named))
    is_tidy = not names.arrays.keys().isdisjoint(named.values())
    layout = WideLayout(named, ids, [column for column in labels if column not in ids], is_tidy)
    if not is_tidy:  # there, only the whole table shows which columns number the entries
        check_labels(layout, labels, names)
    return layout


def layout_by_position(given: GivenColumns, top: TableTop, names: RequestNames) -> WideLayout:
    """For a table that names nothing. Its rows end in a number for each of the model's names."""
    free, size = given.free, len(names.names)
    if top.header and free and not top.fits_by_position:
        unknown = narrowed(free, lambda column: not (column.is_like_an_id or column.is_unnamed))[0]
        raise BadFile(
            f"{_describe_unknown(unknown, names)}; {_misspelling(unknown, names, set())} "
            "(--no-header ignores the header, and takes the columns in the model's order)"
        )
    if len(free) < size or (len(free) > size and not top.fits_by_position):
        raise BadFile(
            f"the row has length {len(free)}, but the model has {size} {names.entry}s; "
            "add a header that says which columns these are, and which is the id"
        )
    named = {column.cell: name for column, name in zip(free[-size:], names.names, strict=True)}
    return WideLayout(named, ids=sorted(free[:-size] + given.ids, key=attrgetter("cell")), notes=[])


def _ids_among(labels: list[TableColumn], first_value: int) -> list[TableColumn]:
    return narrowed(
        (column for column in labels if column.cell < first_value or column.is_like_an_id),
        lambda column: column.is_called_id,
        lambda column: not column.is_row_number,
        lambda column: column.cell < first_value,
    )


def check_labels(layout: WideLayout, labels: list[TableColumn], names: RequestNames) -> None:
    """Raises `SeveralReadings` if any of these ids and notes could hold values instead."""
    taken = {position for name in layout.names.values() for position in names.positions_in(name)}
    first_value = min(layout.names)
    pandas_index = list(itertools.takewhile(lambda column: column.cell < first_value and column.is_unnamed, labels))
    for column in labels[len(pandas_index) :]:
        has_a_part = column.cell < first_value or _may_be_a_note(column)
        if not column.is_stored_index and (_may_be_a_name(column, names, taken) or not has_a_part):
            readings = [
                Reading("a misspelt name", _misspelling(column, names, taken)),
                Reading("an id", options_for("--id-column", dict.fromkeys([*layout.ids, column]))),
                Reading("of no use here", column.option("--ignore-column")),
            ]
            raise SeveralReadings(_describe_unknown(column, names), readings)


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


def _describe_unknown(column: TableColumn, names: RequestNames) -> str:
    if not column.heading:
        return f"{column} has values, but no name in the header"
    return f"the model has no {names.entry} {column} (column {column.cell + 1} of the header)"


def _misspelling(column: TableColumn, names: RequestNames, taken: set[int]) -> str:
    heading = column.heading
    for position in names.resembled(heading, taken):
        return f"did you mean {names.names[position]!r}?"
    nearest = (
        names.nearest(heading, taken, _CLOSE)
        or names.nearest(heading, (), _CLOSE)
        or names.nearest(heading, taken, 0.0)
    )
    return f"did you mean {nearest!r}?" if nearest else "correct the header"
