"""Work out where a table has the model's names, and so which layout it has.

- In the header, or nowhere: a wide table, with a request in each row (`wide_layout.py`). If the header names whole
  arrays, the table is a tidy one.
- Down a column: a long or a transposed table (`long_layout.py`). If the column names whole arrays, it is a melted one.

A table that fits both ways is not read.
"""

from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.given_columns import given_columns
from streamsketch.files.costs.table.long_layout import LongLayout, column_of_names, long_layout
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.costs.table.readings import Reading, SeveralReadings
from streamsketch.files.costs.table.wide_layout import WideLayout, layout_by_position, names_in_header, wide_layout
from streamsketch.files.source import BadFile, on_line

_NAMES_BY_CHANCE = 2
"""So many ids of a table without a header may be names of the model, and still be just ids."""


def find_layout(table: OpenTable) -> WideLayout | LongLayout:
    columns = table.columns()
    with on_line(table.top.line):
        return _only_layout(table, columns)


def _only_layout(table: OpenTable, columns: list[TableColumn]) -> WideLayout | LongLayout:
    top, names, options = table.top, table.names, table.options
    given = given_columns(columns, options)
    in_header = {} if top.fits_by_position else names_in_header(given.free, names)
    others = [column for column in given.free if column.cell not in in_header]

    if options.transposed or options.value_column:
        if name := column_of_names(others, top.header, names):
            return long_layout(given, name, bool(options.transposed))
        raise BadFile(f"--transposed and --value-column need a column that holds the model's {names.entry}s")

    # In day,name,price the heading of the values may be that of an array, such as price[0] and price[1].
    may_be_wide = top.may_be_whole_costs or bool(set(in_header.values()) - names.arrays.keys())
    name = column_of_names(others, top.header, names) if len(in_header) <= 1 else None
    if name and not may_be_wide:
        return long_layout(given, name, is_transposed=False)
    if name and _is_list_of_names(name, table):
        return _long_unless_wide(long_layout(given, name, is_transposed=False), table)
    return wide_layout(given, in_header, names) if in_header else layout_by_position(given, top, names)


def _is_list_of_names(name: TableColumn, table: OpenTable) -> bool:
    """And not a column of ids, of which a few happen to be names."""
    top, names = table.top, table.names
    if table.options.transposed is False or not name.is_mostly(names):
        return False
    if top.header_may_be_cost or not top.fits_by_position:
        return True
    by_chance = min(_NAMES_BY_CHANCE, max(len(names.names) - 1, 1))
    return len(set(name.sample)) > by_chance


def _long_unless_wide(long: LongLayout, table: OpenTable) -> LongLayout:
    """For a table with names down a column, whose rows would also make sense as whole requests."""
    if long.is_pandas_series:
        return long
    option = "--no-transposed" if table.top.may_be_whole_costs else long.name.option("--id-column")
    wide = Reading("one with a request in each row, whose ids are names", option)
    raise SeveralReadings(long.doubt, [*(choice.reading for choice in long.possible_choices()), wide])
