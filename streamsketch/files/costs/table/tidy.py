"""Read a tidy table, such as day,hour,price,load: a column for each array, and a row for each id and entry."""

import logging
from collections.abc import Iterator

import numpy as np

from streamsketch.errors import CostError
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import joined_id
from streamsketch.files.costs.table.held_rows import check_size, hold_rows
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.numbers import NumberReader
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.costs.table.wide_layout import WideLayout, check_labels
from streamsketch.files.source import BadFile, on_line, quote
from streamsketch.model.keys import groups
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames
from streamsketch.model.tidy import TidyRows

log = logging.getLogger(__name__)


def read_tidy(
    lines: Lines, top: TableTop, layout: WideLayout, model: Model, options: TableOptions, source: str, unit: str
) -> Iterator[CostRow | BadRow]:
    names = RequestNames.of(model)
    given_ids = layout.ids if options.id_column else []
    labels = [column for column in layout.labels if column not in given_ids]
    # Whatever may number the entries is held with the ids.
    counting = [column for column in layout.others if column.holds_numbers and not column.has_fractions]
    counting = [column for column in counting if not column.is_row_number]
    numbers = NumberReader(
        lines, top.delimiter, list(layout.values), options.decimal, lambda cell: quote(top.header[cell])
    )
    # Which entry a number is for shows only later, so it may be infinite if any entry may.
    signs = np.array([max(model.lifting_signs[names.positions_in(name)], key=abs) for name in layout.values.values()])
    held = hold_rows(lines, top, [*layout.ids, *counting], None, numbers, lambda _: signs)
    if not len(held.values):
        return
    columns, keys = list(held.keys), list(held.keys.values())
    with on_line(top.line):
        try:
            given = [columns.index(column) for column in given_ids]
            tidy = TidyRows(names, list(layout.values.values()), keys, given, "give the ids with --id-column")
        except CostError as error:
            raise BadFile(str(error)) from None
        axes = [columns[axis.key] for axis in tidy.axes]
        check_labels([column for column in labels if column not in axes], layout, names)
    ids = [column for column in columns if column in layout.ids and column not in axes]
    requests = groups([held.keys[column] for column in ids], len(held.values))
    check_size(0, len(requests))
    log.info("%s is a tidy table of %d ids, whose entries go by %s", source, len(requests), ", ".join(map(str, axes)))
    for column in layout.others:
        if column not in axes and not column.is_row_number:
            log.warning("%s: column %d, %s, is ignored", source, column.cell + 1, quote(column.heading))
    for rows in requests:
        cost_id = joined_id(held.keys[column].label(rows[0]) for column in ids)
        faulty = held.first_fault(rows)
        line = int(held.line_numbers[rows[0] if faulty is None else faulty])
        try:
            if faulty is not None:
                raise CostError(held.faults[faulty])
            yield CostRow(cost_id, model.check_costs(tidy.request(rows, held.values, model.parameter_defaults)), line)
        except CostError as error:
            yield BadRow(source, line, f"{error} (id {quote(cost_id)})" if cost_id else str(error), unit)
