"""Read costs from a Parquet file, a batch of rows at a time."""

from collections.abc import Iterator

import numpy as np

from streamsketch.errors import StreamsketchError, optional_import
from streamsketch.files.costs.parquet_table import ParquetInput
from streamsketch.files.costs.rows import BadRow, CostRow, checked_row
from streamsketch.files.costs.table.cells import joined_id, stored_text
from streamsketch.files.costs.table.layout import find_layout
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.reader import log_wide_layout, read_rows, warn_of_summaries
from streamsketch.files.costs.table.roles import Role, TableLayout
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.costs.table.wide_layout import is_tidy
from streamsketch.files.source import BadFile, Source
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

PARQUET_MAGIC = b"PAR1\x15"


def read_parquet(source: Source, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    optional_import("pyarrow.parquet", extra="parquet", purpose=f"reading the Parquet file {source.name}")
    import pyarrow

    with source.random_access() as file:
        try:
            table = ParquetInput(file, RequestNames.of(model))
            yield from warn_of_summaries(_rows(table, model, options, source.name), source.name, unit="row")
        except StreamsketchError:
            raise
        except MemoryError:
            raise BadFile("a batch of its rows unpacks to more than the memory holds") from None
        except (pyarrow.ArrowException, OSError, OverflowError, ValueError, LookupError) as error:
            raise BadFile(f"the Parquet file is damaged or cut short ({error!s:.100})") from None


def _rows(table: ParquetInput, model: Model, options: TableOptions, source: str) -> Iterator[CostRow | BadRow]:
    names = RequestNames.of(model)
    lines = Lines(table.lines())
    if not table.num_rows:
        return
    top = _top(table, names, options)
    layout = find_layout(lines, top, names, options, table.index_width)
    is_wide = not layout.having(Role.NAME) and not is_tidy(layout, names)
    if is_wide and all(map(table.holds_plain_numbers, layout.names)):
        log_wide_layout(layout, names, options, source)
        yield from _plain_rows(table, layout, model, source)
    else:
        yield from read_rows(lines, top, layout, source, model, options, unit="row")


def _top(table: ParquetInput, names: RequestNames, options: TableOptions) -> TableTop:
    """The header needs no searching for. pandas numbers columns that have no names."""
    size = len(names.names)
    headings = table.header[-size:]
    is_numbered = headings == list(map(str, range(size))) and not all(map(names.candidates, headings))
    if options.header is False:
        fits = len(table.header) - max(table.index_width, 1) <= size
        return TableTop("\t", [], 0, 1, len(table.header), fits_by_position=fits)
    return TableTop("\t", table.header, 0, 1, len(table.header), fits_by_position=is_numbered)


def _plain_rows(table: ParquetInput, layout: TableLayout, model: Model, source: str) -> Iterator[CostRow | BadRow]:
    """The costs, with no Python object made for each number."""
    positions = RequestNames.of(model).position
    number = 0
    for batch in table.batches(max(len(positions), len(table.header))):
        block = np.tile(model.parameter_defaults, (len(batch[0]), 1))
        for cell, name in layout.names.items():
            block[:, positions[name]] = batch[cell].to_numpy(zero_copy_only=False)
        ids = [table.values(batch, column.cell) for column in layout.having(Role.ID)]
        for costs, *id_parts in zip(block, *ids, strict=True):
            number += 1
            yield checked_row(model, costs, joined_id(map(stored_text, id_parts)), source, number)
