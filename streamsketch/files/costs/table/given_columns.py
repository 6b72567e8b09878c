"""The columns whose part the user has settled with an option."""

from collections.abc import Sequence
from typing import NamedTuple

from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.source import BadFile, quote
from streamsketch.model.names import folded


class GivenColumns(NamedTuple):
    ids: list[TableColumn]
    values: list[TableColumn]
    free: list[TableColumn]
    """Those that no option mentions. An ignored column is in none of the three lists."""


def given_columns(columns: list[TableColumn], options: TableOptions) -> GivenColumns:
    ids = _chosen(columns, options.id_column, "id column")
    values = _chosen(columns, options.value_column, "column")
    mentioned = {*ids, *values, *_chosen(columns, options.ignore_column, "column")}
    return GivenColumns(ids, values, [column for column in columns if column not in mentioned])


def _chosen(columns: list[TableColumn], choice: str | Sequence[str] | None, kind: str) -> list[TableColumn]:
    """An option gives a column by its heading, or else by its number from 1."""
    chosen: set[TableColumn] = set()
    for text in [choice] if isinstance(choice, str) else choice or []:
        by_heading = [column for column in columns if folded(column.heading) == folded(text)]
        found = by_heading or [column for column in columns if str(column.cell + 1) == text]
        if not found:
            raise BadFile(f"the header has no {kind} {quote(text)}")
        chosen.update(found)
    return sorted(chosen, key=columns.index)
