"""A Parquet file as a table with a header. What pandas has stored comes out as pandas would write it in CSV."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time
from functools import cache
from typing import IO, Any, NamedTuple

import numpy as np

from streamsketch.errors import optional_import
from streamsketch.files.costs.parquet_headings import headings_of
from streamsketch.files.costs.table.cells import stored_line
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.request_names import RequestNames

MAX_CELL_BYTES = 2**17
"""A file may store one long text and use it in every row, so its own size says nothing of what it asks for."""

_BATCH_VALUES = 2**20
_OBJECT_WEIGHT = 16
"""A value that becomes a Python object takes about so many times the memory of one in an array."""
_NUMBER_BYTES = 8
_BUFFER_BYTES = 2**14


class _PandasAxes(NamedTuple):
    index_columns: list[str]
    has_levels: bool
    """Whether the header has several."""
    regular_index: range | None = None
    """It is stored in the metadata alone."""
    regular_name: str = ""


class ParquetInput:
    """An index that pandas has stored comes first."""

    def __init__(self, file: IO[bytes], names: RequestNames) -> None:
        import pyarrow.parquet

        metadata = pyarrow.parquet.read_metadata(file)
        self._stored_weight = _bytes_in_a_row(metadata) // _NUMBER_BYTES
        self._file = _open(file, metadata)
        self.num_rows: int = metadata.num_rows
        schema = self._file.schema_arrow
        index, has_levels, self._range, range_name = _pandas_axes(schema, metadata.num_rows)
        stored = schema.names
        self._order = [*map(stored.index, index), *(at for at, name in enumerate(stored) if name not in index)]
        self._fields = [schema.field(at) for at in self._order]
        self.header = headings_of([field.name for field in self._fields], has_levels, names)
        self.index_width = len(index)
        if self._range is not None:
            self._fields.insert(0, pyarrow.field(range_name, pyarrow.int64()))
            self.header.insert(0, range_name)
            self.index_width = 1
        self._holds_dates = cache(self._is_always_midnight)

    def lines(self) -> Iterator[Line]:
        yield stored_line(0, self.header)
        number = 0
        for batch in self.batches(len(self.header) * _OBJECT_WEIGHT):
            for row in zip(*(self.values(batch, cell) for cell in range(len(batch))), strict=True):
                number += 1
                yield stored_line(number, row)

    def holds_plain_numbers(self, cell: int) -> bool:
        from pyarrow import types

        field = self._fields[cell]
        return (types.is_floating(field.type) or types.is_integer(field.type)) and not _pandas_type(field)[0]

    def batches(self, weight: int) -> Iterator[list[Any]]:
        """An Arrow array for each cell. A row takes the memory of `weight` numbers."""
        import pyarrow

        start = 0
        for batch in self._file.iter_batches(
            max(_BATCH_VALUES // max(weight, self._stored_weight, 1), 1), use_threads=False
        ):
            index = [] if self._range is None else [pyarrow.array(self._range[start : start + len(batch)])]
            yield [*index, *map(batch.column, self._order)]
            start += len(batch)

    def values(self, batch: list[Any], cell: int) -> list[Any]:
        """As Python objects, whose `str` is their text."""
        field = self._fields[cell]
        values = _objects(batch[cell], field.name)
        kind, details = _pandas_type(field)
        if kind in ("pandas.period", "pandas.interval"):
            pandas = optional_import("pandas", extra="pandas", purpose=f"reading the column {quote(field.name)}")
            if kind == "pandas.period":
                return [
                    value if value is None else pandas.Period(ordinal=value, freq=details["freq"]) for value in values
                ]
            return [value and pandas.Interval(value["left"], value["right"], details["closed"]) for value in values]
        if any(isinstance(value, datetime) for value in values) and self._holds_dates(field.name):
            return [value and value.date() for value in values]
        if cell < self.index_width and str(field.type) == "float":  # 0.1, and not the float64 next to it
            return [value and float(str(np.float32(value))) for value in values]
        return values

    def _is_always_midnight(self, name: str) -> bool:
        batches = self._file.iter_batches(columns=[name], use_threads=False)
        moments = (moment for batch in batches for moment in _objects(batch.column(0), name) if moment is not None)
        return all(isinstance(moment, datetime) and moment.time() == time() and not moment.tzinfo for moment in moments)


def _bytes_in_a_row(metadata: Any) -> int:
    """On average, in the row group with the longest. pyarrow aborts if asked for a damaged column's own metadata."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    longest: int = max((group.total_byte_size // max(group.num_rows, 1) for group in groups), default=0)
    if longest > MAX_CELL_BYTES * metadata.num_columns:
        raise BadFile(f"its cells are longer than the limit of {MAX_CELL_BYTES:,} bytes")
    return longest


def _open(file: IO[bytes], metadata: Any) -> Any:
    """Texts are read as dictionaries, which hold each only once, unless their encoding does not allow that."""
    import pyarrow.parquet

    options = {
        "metadata": metadata,
        "buffer_size": _BUFFER_BYTES,
        "pre_buffer": False,
        "page_checksum_verification": True,
    }
    columns = map(metadata.schema.column, range(metadata.num_columns))
    texts = [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]
    with suppress(OSError, pyarrow.ArrowException):  # any other fault comes up again
        opened = pyarrow.parquet.ParquetFile(file, read_dictionary=texts, **options)
        rows = max(_BATCH_VALUES // max(len(texts), _bytes_in_a_row(metadata) // _NUMBER_BYTES, 1), 1)
        for _ in opened.iter_batches(rows, columns=texts, use_threads=False) if texts else ():
            pass
        return opened
    return pyarrow.parquet.ParquetFile(file, **options)


def _objects(column: Any, name: str) -> list[Any]:
    from pyarrow import types

    column = getattr(column, "storage", column) if _is_from_pandas(column.type) else column
    if types.is_dictionary(column.type):  # each text is made once, however many rows have it
        used = column.indices.unique().drop_null()
        entries = dict(zip(used.to_pylist(), _objects(column.dictionary.take(used), name), strict=True))
        return list(map(entries.get, column.indices.to_pylist()))
    try:
        values = list(column.to_pylist())
    except ValueError:  # without pandas, a time has no Python type if it has nanoseconds
        values = list(column.cast("string").to_pylist())
    if any(isinstance(value, str | bytes) and len(value) > MAX_CELL_BYTES for value in values):
        raise BadFile(f"a cell of the column {quote(name)} is longer than the limit of {MAX_CELL_BYTES:,} bytes")
    return values


def _is_from_pandas(kind: Any) -> bool:
    return bool(getattr(kind, "extension_name", "").startswith("pandas."))


def _pandas_type(field: Any) -> tuple[str, Any]:
    """The name and the details of a type of pandas' own. It is an Arrow type only once pandas has registered it."""
    if _is_from_pandas(field.type):
        return field.type.extension_name, json.loads(field.type.__arrow_ext_serialize__())
    metadata = field.metadata or {}
    name = metadata.get(b"ARROW:extension:name", b"").decode()
    return (name, json.loads(metadata[b"ARROW:extension:metadata"])) if name.startswith("pandas.") else ("", None)


def _pandas_axes(schema: Any, rows: int) -> _PandasAxes:
    try:
        parts = schema.pandas_metadata["index_columns"]
        has_levels = len(schema.pandas_metadata.get("column_indexes", ())) > 1
        for part in parts:
            if isinstance(part, dict):
                numbers = range(part["start"], part["stop"], part["step"])
                is_default = numbers == range(rows) and part["name"] is None
                if len(numbers) == rows and not is_default:  # a slice of the table keeps the metadata of the whole
                    return _PandasAxes([], has_levels, numbers, "" if part["name"] is None else str(part["name"]))
        return _PandasAxes([part for part in parts if part in schema.names], has_levels)
    except (TypeError, ValueError, LookupError):  # it is not from pandas
        return _PandasAxes([], has_levels=False)
