"""Read costs from a Parquet file, a batch of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from streamsketch.errors import optional_import
from streamsketch.files.costs.rows import BadRow, CostRow, checked_row
from streamsketch.files.costs.table.cells import joined_id, stored_line, stored_text
from streamsketch.files.costs.table.layout import TableOptions, WideLayout, find_layout
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.reader import read_rows
from streamsketch.files.source import BadFile, Line, Source
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

PARQUET_MAGIC = b"PAR1\x15"

_BATCH_VALUES = 2**20
_OBJECT_WEIGHT = 16
"""A value that becomes a Python object takes about so many times the memory of one in an array."""
_BUFFER_BYTES = 2**14


def read_parquet(source: Source, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    parquet = optional_import("pyarrow.parquet", extra="parquet", purpose=f"reading the Parquet file {source.name}")
    import pyarrow

    with source.random_access() as file:
        try:
            table = _ParquetTable(parquet.ParquetFile(file, buffer_size=_BUFFER_BYTES, pre_buffer=False))
            lines = Lines(table.lines())
            options = replace(options, header=options.header is not False)
            layout = find_layout(lines, RequestNames.of(model), options, source.name)
            if isinstance(layout, WideLayout) and table.holds_plain_numbers(layout):
                yield from table.rows(layout, model, source.name)
            elif layout:
                yield from read_rows(lines, layout, source.name, model, options, unit="row")
        except (pyarrow.ArrowException, OSError, OverflowError) as error:
            raise BadFile(f"the Parquet file is damaged or cut short ({error!s:.100})") from None


class _ParquetTable:
    """The file as a table with a header. An index that pandas has stored comes first, as it would in CSV."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._schema = file.schema_arrow
        names = self._schema.names
        try:
            index = set(filter(names.__contains__, self._schema.pandas_metadata["index_columns"]))
        except (TypeError, ValueError, LookupError):  # it is not from pandas
            index = set()
        self._order = sorted(range(len(names)), key=lambda column: names[column] not in index)
        self._header = ["" if names[column].startswith("__index_level_") else names[column] for column in self._order]

    def lines(self) -> Iterator[Line]:
        yield stored_line(0, self._header)
        batches = self._batches(_BATCH_VALUES // _OBJECT_WEIGHT // max(len(self._order), 1))
        rows = (row for batch in batches for row in zip(*map(_values, batch), strict=True))
        yield from (stored_line(number, row) for number, row in enumerate(rows, 1))

    def holds_plain_numbers(self, layout: WideLayout) -> bool:
        from pyarrow import types

        kinds = (self._schema.field(self._order[cell]).type for cell in layout.columns)
        return all(types.is_floating(kind) or types.is_integer(kind) for kind in kinds)

    def rows(self, layout: WideLayout, model: Model, source: str) -> Iterator[CostRow | BadRow]:
        """The costs, with no Python object made for each number."""
        number = 0
        for batch in self._batches(_BATCH_VALUES // max(len(model.parameter_names), len(self._order))):
            block = np.tile(model.parameter_defaults, (len(batch[0]), 1))
            for cell, position in layout.columns.items():
                block[:, position] = batch[cell].to_numpy(zero_copy_only=False)
            ids = [_values(batch[cell]) for cell in layout.id_cells]
            for costs, *id_parts in zip(block, *ids, strict=True):
                number += 1
                yield checked_row(model, costs, joined_id(map(stored_text, id_parts)), source, number)

    def _batches(self, rows: int) -> Iterator[list[Any]]:
        for batch in self._file.iter_batches(max(rows, 1), use_threads=False):
            yield [batch.column(column) for column in self._order]


def _values(column: Any) -> list[Any]:
    try:
        return list(column.to_pylist())
    except ValueError:  # without pandas, a time has no Python type if it has nanoseconds
        return list(column.cast("string").to_pylist())
