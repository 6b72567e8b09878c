"""Work out how a table is to be read.

A layout is accepted only if it accounts for every column in just one way. Otherwise `SeveralReadings` shows the ways,
each with the option that chooses it. The model's names may stand in three places:

- in the header, which makes a wide table, or a tidy one if they are names of arrays (`wide_layout.py`);
- down a column, which makes a long or a transposed table (`long_layout.py`);
- nowhere, and then the values are in the model's order.
"""

import logging

from streamsketch.files.costs.table.cells import cells_of
from streamsketch.files.costs.table.columns import TableColumn, columns_of, name_cells
from streamsketch.files.costs.table.lines import Lines, within_look_ahead
from streamsketch.files.costs.table.long_layout import LongLayout, column_of_names, long_layout, share_of_names
from streamsketch.files.costs.table.options import SeveralReadings, TableOptions
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.costs.table.wide_layout import (
    WideLayout,
    check_labels,
    describe_unknown,
    is_tidy,
    misspelling,
    named_columns,
    wide_layout,
)
from streamsketch.files.source import BadFile, on_line, quote
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_MOST = 0.5
_NAMES_BY_CHANCE = 2
"""So many ids of a table without a header may be names of the model, and still be just ids."""


def find_layout(
    lines: Lines, top: TableTop, names: RequestNames, options: TableOptions, source: str, index_width: int = 0
) -> WideLayout | LongLayout:
    """`index_width` is the number of leading columns that the file itself marks as ids."""
    ahead = within_look_ahead(lines.foresee(after=top.first_line - 1))
    split = ((line, cells_of(line, top.delimiter)) for line in ahead if not line.text.startswith("# "))
    rows = [cells for line, cells in split if top.is_row(line, cells)]
    with on_line(top.line):
        ids, columns = columns_of(top.header, top.width, rows, options, index_width)
        layout = _only_layout(top, ids, columns, names, options)
    _warn_of_doubts(layout, names, options, source)
    return layout


def _only_layout(
    top: TableTop, ids: list[TableColumn], columns: list[TableColumn], names: RequestNames, options: TableOptions
) -> WideLayout | LongLayout:
    values = {} if top.fits_by_position else named_columns(columns, names)
    unnamed = [column for column in columns if column.cell not in values and not column.holds_numbers]
    wants_long = options.transposed or options.value_column is not None
    name = column_of_names(unnamed, top.header, names) if len(values) < 2 or wants_long else None
    if name and (wants_long or _reads_as_long(name, values, top, names, options)):
        may_be_wide = top.header_may_be_cost or (top.fits_by_position and not top.header)
        return long_layout(name, columns, ids, options, may_be_wide)
    if wants_long:
        raise BadFile(f"--transposed and --value-column need a column that holds the model's {names.entry}s")
    if not values:
        return _by_position(top, ids, columns, names)
    layout = wide_layout(values, columns, ids)
    if not is_tidy(layout, names):  # there, only the whole table shows which columns number the entries
        check_labels([column for column in layout.labels if column not in ids], layout, names)
    return layout


def _reads_as_long(
    name: TableColumn, values: dict[int, str], top: TableTop, names: RequestNames, options: TableOptions
) -> bool:
    """For a table with names down a column. `values` has the one name in its header, if there is one."""
    is_mostly_names = share_of_names(name, names) > _MOST
    if options.transposed is False:
        return not values and not top.fits_by_position
    if top.fits_by_position and not top.header_may_be_cost:
        listed = {name.sample[row] for row in name_cells(name.sample, names)}
        is_chance = len(listed) <= min(_NAMES_BY_CHANCE, max(len(names.names) - 1, 1))
        return is_mostly_names and not is_chance
    for heading in values.values():
        if is_mostly_names and heading not in names.arrays:
            readings = [
                (
                    f"the names of a long table, whose values are in {quote(heading)}",
                    f"--value-column {quote(heading)}",
                ),
                (f"the ids of values for {quote(heading)}", name.option("--id-column")),
            ]
            raise SeveralReadings(f"the column {name} is ambiguous", readings)
        return is_mostly_names
    return True


def _by_position(top: TableTop, ids: list[TableColumn], columns: list[TableColumn], names: RequestNames) -> WideLayout:
    size = len(names.names)
    if top.header and not top.fits_by_position:
        unknown = next((column for column in columns if not (column.is_like_an_id or column.is_unnamed)), None)
        if unknown is None:
            raise BadFile(f"the header names none of the model's {names.entry}s")
        raise BadFile(
            f"{describe_unknown(unknown, names)}; {misspelling(unknown, names, set())} "
            "(--no-header ignores the header, and takes the columns in the model's order)"
        )
    if len(columns) < size or (len(columns) > size and not top.fits_by_position):
        raise BadFile(
            f"the row has length {len(columns)}, but the model has {size} {names.entry}s; "
            "add a header that says which columns these are, and which is the id"
        )
    values = {column.cell: name for column, name in zip(columns[-size:], names.names, strict=True)}
    return WideLayout(values, ids or columns[:-size], [])


def _warn_of_doubts(layout: WideLayout | LongLayout, names: RequestNames, options: TableOptions, source: str) -> None:
    if isinstance(layout, LongLayout) or is_tidy(layout, names):
        return
    for column in layout.others:
        if column.cell > min(layout.values) or (column.holds_numbers and not column.is_unnamed):
            log.warning("%s: column %d, %s, is ignored", source, column.cell + 1, quote(column.heading))
    for column in [] if options.id_column else layout.ids:
        if len(layout.ids) > 1 and column.has_fractions and not column.is_like_an_id:
            log.warning("%s: the numbers in %s are taken for a part of the id", source, column)
        if not column.heading and options.transposed is None and share_of_names(column, names) > _MOST:
            log.warning("%s: the ids are names of the model; if the table is transposed, give --transposed", source)
    if len(layout.values) < len(names.names):
        named = f"{len(layout.values)} of {len(names.names)} {names.entry}s"
        log.info("%s names %s; the rest keep the model's values", source, named)
