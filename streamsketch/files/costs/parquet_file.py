"""Read costs from a Parquet file, a batch of rows at a time."""

from collections.abc import Iterator

import numpy as np

from streamsketch.errors import StreamsketchError, optional_import
from streamsketch.files.costs.parquet_table import ParquetInput
from streamsketch.files.costs.rows import BadRow, CostRow, checked_row
from streamsketch.files.costs.table.cells import joined_id, stored_text
from streamsketch.files.costs.table.layout import find_layout
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.reader import read_rows, warn_of_summaries
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.costs.table.wide import report_layout
from streamsketch.files.costs.table.wide_layout import WideLayout
from streamsketch.files.source import BadFile, Source
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

PARQUET_MAGIC = b"PAR1\x15"


def read_parquet(source: Source, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    optional_import("pyarrow.parquet", extra="parquet", purpose=f"reading the Parquet file {source.name}")
    import pyarrow

    with source.random_access() as file:
        try:
            yield from _rows(ParquetInput(file, RequestNames.of(model)), model, options, source.name)
        except StreamsketchError:
            raise
        except MemoryError:
            raise BadFile("a batch of its rows unpacks to more than the memory holds") from None
        except (pyarrow.ArrowException, OSError, OverflowError, ValueError, LookupError) as error:
            raise BadFile(f"the Parquet file is damaged or cut short ({error!s:.100})") from None


def _rows(stored: ParquetInput, model: Model, options: TableOptions, source: str) -> Iterator[CostRow | BadRow]:
    if not stored.num_rows:
        return
    names = RequestNames.of(model)
    lines = Lines(stored.lines(), stored.lines)
    table = OpenTable(lines, _top(stored, names, options), model, names, options, source, "row", stored.index_width)
    layout = find_layout(table)
    if isinstance(layout, WideLayout) and not layout.is_tidy and all(map(stored.holds_plain_numbers, layout.names)):
        rows = _plain_rows(stored, table, layout)
    else:
        rows = read_rows(table, layout)
    yield from warn_of_summaries(rows, table)


def _top(stored: ParquetInput, names: RequestNames, options: TableOptions) -> TableTop:
    """The header needs no searching for. pandas numbers columns that have no names."""
    size = len(names.names)
    headings = stored.header[-size:]
    is_numbered = headings == list(map(str, range(size))) and not all(map(names.candidates, headings))
    if options.header is False:
        fits = len(stored.header) - max(stored.index_width, 1) <= size
        return TableTop("\t", [], 0, 1, len(stored.header), fits_by_position=fits)
    return TableTop("\t", stored.header, 0, 1, len(stored.header), fits_by_position=is_numbered)


def _plain_rows(stored: ParquetInput, table: OpenTable, layout: WideLayout) -> Iterator[CostRow | BadRow]:
    """The costs, with no Python object made for each number."""
    report_layout(table, layout)
    positions = table.names.position
    number = 0
    for batch in stored.batches(max(len(positions), len(stored.header))):
        block = np.tile(table.model.parameter_defaults, (len(batch[0]), 1))
        for cell, name in layout.names.items():
            block[:, positions[name]] = batch[cell].to_numpy(zero_copy_only=False)
        ids = [stored.values(batch, column.cell) for column in layout.ids]
        for costs, *id_parts in zip(block, *ids, strict=True):
            number += 1
            yield checked_row(table.model, costs, joined_id(map(stored_text, id_parts)), table.source, number)
