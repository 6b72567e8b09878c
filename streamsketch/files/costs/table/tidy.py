"""Read a tidy table, such as day,hour,price,load: a column for each array, and a row for each id and entry."""

import logging
from collections.abc import Iterator

import numpy as np

from streamsketch.errors import CostError
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.held_rows import HeldRows
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.numbers import NumberReader
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.roles import Role, TableLayout
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.costs.table.wide_layout import check_labels
from streamsketch.files.source import BadFile, on_line, quote
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames
from streamsketch.model.tidy import TidyRows

log = logging.getLogger(__name__)


class TidyTable:
    """Making one reads the whole table."""

    def __init__(self, lines: Lines, top: TableTop, layout: TableLayout, model: Model, options: TableOptions) -> None:
        self._layout = layout
        self._model = model
        self._names = names = RequestNames.of(model)
        self._header_line = top.line
        self._given_ids = layout.having(Role.ID) if options.id_column else []
        numbers = NumberReader(
            lines, top.delimiter, list(layout.names), options.decimal, lambda at: quote(top.header[at])
        )
        # Which entry a number is for shows only later, so it may be infinite if any entry may.
        signs = np.array(
            [max(model.lifting_signs[names.positions_in(name)], key=abs) for name in layout.names.values()]
        )
        self._held = HeldRows(lines, top, layout, numbers, lambda _: signs)

    def rows(self, source: str, unit: str) -> Iterator[CostRow | BadRow]:
        held, model = self._held, self._model
        if not held.line_numbers:
            return
        with on_line(self._header_line):
            tidy, axes = self._find_axes()
            check_labels(self._layout, self._given_ids + axes, self._names)
        ids = [column for column in self._layout.having(Role.ID) if column not in axes]
        ids = ids or [column for column in held.keys if column.is_like_an_id and column not in axes]
        self._layout.warn_of_notes(source, used=ids + axes)
        log.info("%s is a tidy table, whose entries go by %s", source, ", ".join(map(str, axes)))
        for rows in held.requests(ids):
            cost_id = held.id_of(rows, ids)
            if fault := held.first_fault(rows):
                yield held.bad_row(fault, cost_id, source, unit)
                continue
            try:
                costs = model.check_costs(tidy.request(rows, held.values, model.parameter_defaults))
                yield CostRow(cost_id, costs, held.line_numbers[rows[0]])
            except CostError as error:
                yield held.bad_row((rows[0], str(error)), cost_id, source, unit)

    def _find_axes(self) -> tuple[TidyRows, list[TableColumn]]:
        """An axis may be any of the ids, or a note that holds whole numbers."""
        columns = [column for column in self._held.keys if self._may_be_an_axis(column)]
        keys = [self._held.keys[column] for column in columns]
        try:
            tidy = TidyRows(self._names, list(self._layout.names.values()), keys, "give the ids with --id-column")
        except CostError as error:
            raise BadFile(str(error)) from None
        return tidy, [columns[axis.key] for axis in tidy.axes]

    def _may_be_an_axis(self, column: TableColumn) -> bool:
        if self._layout.roles[column] is Role.ID:
            return column not in self._given_ids
        return not (column.is_row_number or column.has_fractions)
