"""Work out how a table is to be read.

A layout is accepted only if it accounts for every column in just one way. Otherwise `SeveralReadings` shows the ways,
each with the option that chooses it. The model's names may stand in three places:

- in the header, which makes a wide table, or a tidy one if they are names of arrays (`wide_layout.py`);
- down a column, which makes a long or a transposed table (`long_layout.py`);
- nowhere, and then the values are in the model's order.
"""

from streamsketch.files.costs.table.cells import cells_of
from streamsketch.files.costs.table.columns import TableColumn, columns_of
from streamsketch.files.costs.table.lines import Lines, within_look_ahead
from streamsketch.files.costs.table.long_layout import column_of_names, long_layout
from streamsketch.files.costs.table.options import SeveralReadings, TableOptions
from streamsketch.files.costs.table.roles import Role, Roles, TableLayout, given_roles, narrowed
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.costs.table.wide_layout import (
    check_labels,
    describe_unknown,
    is_tidy,
    misspelling,
    names_in_header,
    wide_layout,
)
from streamsketch.files.source import BadFile, on_line, quote
from streamsketch.model.request_names import RequestNames

_NAMES_BY_CHANCE = 2
"""So many ids of a table without a header may be names of the model, and still be just ids."""


def find_layout(
    lines: Lines, top: TableTop, names: RequestNames, options: TableOptions, index_width: int = 0
) -> TableLayout:
    """`index_width` is the number of leading columns that the file itself marks as ids."""
    rows = []
    for line in within_look_ahead(lines.foresee(after=top.first_line - 1)):
        cells = cells_of(line, top.delimiter)
        if top.is_row(line, cells) and not line.text.startswith("# "):
            rows.append(cells)
    with on_line(top.line):
        return _only_layout(top, columns_of(top.header, top.width, rows, index_width), names, options)


def _only_layout(top: TableTop, columns: list[TableColumn], names: RequestNames, options: TableOptions) -> TableLayout:
    given = given_roles(columns, options)
    free = [column for column in columns if column not in given]
    named = {} if top.fits_by_position else names_in_header(free, names)
    if name := _names_down([column for column in free if column.cell not in named], named, top, names, options):
        return long_layout(columns, given, name, bool(options.transposed), top.may_be_whole_costs)
    if not named:
        return _by_position(top, free, given, names)
    layout = wide_layout(columns, given, named)
    if not is_tidy(layout, names):  # there, only the whole table shows which columns number the entries
        check_labels(layout, list(given), names)
    return layout


def _names_down(
    others: list[TableColumn], named: dict[int, str], top: TableTop, names: RequestNames, options: TableOptions
) -> TableColumn | None:
    """Which of the columns that are not `named` holds the names, if the table is a long or a transposed one."""
    is_chosen = options.transposed or options.value_column
    if len(named) > 1 and not is_chosen:
        return None
    name = column_of_names([column for column in others if column.holds_text], top.header, names)
    if is_chosen and not name:
        raise BadFile(f"--transposed and --value-column need a column that holds the model's {names.entry}s")
    return name if name and (is_chosen or _reads_as_long(name, named, top, names, options)) else None


def _reads_as_long(
    name: TableColumn, named: dict[int, str], top: TableTop, names: RequestNames, options: TableOptions
) -> bool:
    """For a table with names down a column. `named` has the one name in its header, if there is one."""
    if not named and not top.fits_by_position:
        return True
    if named and names.arrays.keys() >= set(named.values()):  # as in day,name,price for price[0] and price[1]
        return True
    if options.transposed is False or not name.is_mostly(names):
        return False
    if top.fits_by_position:
        return top.header_may_be_cost or len(set(name.sample)) > min(_NAMES_BY_CHANCE, max(len(names.names) - 1, 1))
    [heading] = named.values()
    readings = [
        (f"the names of a long table, whose values are in {quote(heading)}", f"--value-column {quote(heading)}"),
        (f"the ids of values for {quote(heading)}", name.option("--id-column")),
    ]
    raise SeveralReadings(f"the column {name} is ambiguous", readings)


def _by_position(top: TableTop, free: list[TableColumn], given: Roles, names: RequestNames) -> TableLayout:
    size = len(names.names)
    if top.header and free and not top.fits_by_position:
        unknown = narrowed(free, lambda column: not (column.is_like_an_id or column.is_unnamed))[0]
        raise BadFile(
            f"{describe_unknown(unknown, names)}; {misspelling(unknown, names, set())} "
            "(--no-header ignores the header, and takes the columns in the model's order)"
        )
    if len(free) < size or (len(free) > size and not top.fits_by_position):
        raise BadFile(
            f"the row has length {len(free)}, but the model has {size} {names.entry}s; "
            "add a header that says which columns these are, and which is the id"
        )
    roles = dict.fromkeys(free[:-size], Role.ID) | given | dict.fromkeys(free[-size:], Role.VALUE)
    return TableLayout(roles, {column.cell: name for column, name in zip(free[-size:], names.names, strict=True)})
