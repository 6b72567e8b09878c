"""Read costs from a table, in three steps: find its top, find its layout, and read its rows in that layout.

Each step accepts only what can be read in one way. Otherwise it raises `SeveralReadings`, before the first cost.
"""

import logging
import re
from collections.abc import Iterator
from functools import partial

from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table import headings
from streamsketch.files.costs.table.layout import find_layout
from streamsketch.files.costs.table.lines import Lines, SecondPass, whole_rows
from streamsketch.files.costs.table.long import LongTable
from streamsketch.files.costs.table.long_layout import LongLayout
from streamsketch.files.costs.table.melted import is_melted, read_melted
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.tidy import read_tidy
from streamsketch.files.costs.table.top_search import TopSearch
from streamsketch.files.costs.table.wide import WideTable
from streamsketch.files.costs.table.wide_layout import WideLayout
from streamsketch.files.source import Line, quote
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

_WORD = re.compile("[A-Za-z]{3}")
"""Dates and numbers have none, which is quicker to see than that they are no summary."""
# A line may have so many characters, and so many more for each of the model's columns beside its name.
_SPARE_CHARACTERS = 2**20
_CHARACTERS_A_COLUMN = 100


def read_table(
    text: Iterator[Line],
    source: str,
    model: Model,
    options: TableOptions,
    unit: str = "line",
    again: SecondPass | None = None,
) -> Iterator[CostRow | BadRow]:
    """`unit` is what a message calls a line."""
    lines = _lines_of(text, again, model)
    names = RequestNames.of(model)
    top = TopSearch(lines, names, options, source).find()
    if top:
        table = OpenTable(lines, top, model, names, options, source, unit)
        yield from warn_of_summaries(read_rows(table, find_layout(table)), table)


def read_rows(table: OpenTable, layout: WideLayout | LongLayout) -> Iterator[CostRow | BadRow]:
    if isinstance(layout, WideLayout):
        return read_tidy(table, layout) if layout.is_tidy else WideTable(table, layout).rows()
    return read_melted(table, layout) if is_melted(table, layout) else LongTable(table, layout).rows()


def warn_of_summaries(rows: Iterator[CostRow | BadRow], table: OpenTable) -> Iterator[CostRow | BadRow]:
    for row in rows:
        if isinstance(row, CostRow) and _WORD.search(cost_id := str(row.id)) and headings.SUMMARY.search(cost_id):
            place = f"{table.source}: {table.unit} {row.line}"
            log.warning("%s, %s, looks like a summary, but is read as a cost", place, quote(cost_id))
        yield row


def _lines_of(text: Iterator[Line], again: SecondPass | None, model: Model) -> Lines:
    longest = _SPARE_CHARACTERS + sum(len(name) + _CHARACTERS_A_COLUMN for name in model.parameter_names)
    rows = partial(whole_rows, longest=longest)
    return Lines(rows(text), (lambda: rows(again())) if again else None)
