"""Read a tidy table, such as day,hour,price,load: a column for each array, and a row for each id and entry."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.held_rows import HeldRows, hold_rows
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.costs.table.wide_layout import WideLayout, check_labels
from streamsketch.files.source import BadFile, on_line, quote
from streamsketch.model.keys import Key
from streamsketch.model.tidy import TidyRows
from streamsketch.model.tidy_ids import find_ids

log = logging.getLogger(__name__)


def read_tidy(table: OpenTable, layout: WideLayout) -> Iterator[CostRow | BadRow]:
    numbers = table.number_reader(layout.names, lambda cell: quote(table.top.header[cell]))
    signs = widest_lifting_signs(table, layout.names.values())
    labels = sorted(layout.ids + layout.notes, key=lambda column: column.cell)
    held = hold_rows(table, labels, layout.ids, numbers, lambda _: signs)
    if not held.line_numbers:
        return
    with on_line(table.top.line):
        tidy = tidy_rows(held, list(layout.names.values()), layout.ids)
        given_ids = layout.ids if table.options.id_column else []
        unsettled = [column for column in labels if column not in given_ids and not tidy.is_axis(held.keys[column])]
        check_labels(layout, unsettled, table.names)
    yield from tidy_requests(held, tidy, layout.ids)


def widest_lifting_signs(table: OpenTable, names: Iterable[str]) -> FloatArray:
    """Which entry of an array a number is for shows only later, so it may be infinite if any entry may."""
    signs = table.model.lifting_signs
    return np.array([max(signs[table.names.positions_in(name)], key=abs) for name in names])


def tidy_rows(held: HeldRows, names: list[str], ids: list[TableColumn]) -> TidyRows:
    """`names` are those of the held values. `ids` seem to be ids, but an axis may be among them."""

    def may_be_an_axis(column: TableColumn) -> bool:
        if column in ids:
            return not held.table.options.id_column
        return not (column.is_row_number or column.has_fractions)

    keys = [key for column, key in held.keys.items() if may_be_an_axis(column)]
    try:
        return TidyRows(held.table.names, names, keys, "give the ids with --id-column")
    except CostError as error:
        raise BadFile(str(error)) from None


def tidy_requests(held: HeldRows, tidy: TidyRows, ids: list[TableColumn]) -> Iterator[CostRow | BadRow]:
    table, model = held.table, held.table.model
    id_keys = _id_keys(held, tidy, ids)
    axes = [column for column, key in held.keys.items() if tidy.is_axis(key)]
    table.warn_of_ignored(column for column in held.keys if column not in id_keys and column not in axes)
    log.info("%s is a tidy table, whose entries go by %s", table.source, ", ".join(map(str, axes)))
    for cost_id, rows in held.requests(list(id_keys.values())):
        if fault := held.first_fault(rows):
            yield held.bad_row(fault, cost_id)
            continue
        try:
            costs = model.check_costs(tidy.request(rows, held.values, model.parameter_defaults))
            yield CostRow(cost_id, costs, held.line_numbers[rows[0]])
        except CostError as error:
            yield held.bad_row((rows[0], str(error)), cost_id)


def _id_keys(held: HeldRows, tidy: TidyRows, ids: list[TableColumn]) -> dict[TableColumn, Key]:
    if held.table.options.id_column:
        return {column: held.keys[column] for column in ids}
    columns = list(held.keys)
    claimed = [column for column in ids if not tidy.is_axis(held.keys[column])]
    claimed = claimed or [column for column in columns if column.is_like_an_id]
    found = find_ids(list(held.keys.values()), set(map(columns.index, claimed)), tidy.axes)
    return {columns[at]: key for at, key in found.items()}
