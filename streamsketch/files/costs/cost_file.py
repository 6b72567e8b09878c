"""Read costs as a stream from a table (CSV, TSV, .xlsx, Parquet), a .npy array or JSON lines."""

import itertools
import os
import re
from collections.abc import Callable, Generator, Iterator

from streamsketch.errors import CostError
from streamsketch.files.costs.json_file import read_json
from streamsketch.files.costs.npy_file import NPY_MAGIC, read_npy
from streamsketch.files.costs.parquet_file import PARQUET_MAGIC, read_parquet
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.lines import LOOK_AHEAD_LINES
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.reader import read_table
from streamsketch.files.costs.workbook_file import ZIP_MAGIC, read_workbook
from streamsketch.files.source import BadFile, Line, Source, open_source
from streamsketch.model.model import Model

__all__ = ["BadRow", "CostFileError", "CostRow", "TableOptions", "read_costs"]

JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")

_JSON_START = re.compile(r"\s*(\{|\[\s*([-+\d\[{]|\]|$))")


class CostFileError(CostError):
    """A cost file cannot be read, or cannot be read any further."""


def read_costs(
    source: str | os.PathLike[str],
    model: Model,
    options: TableOptions | None = None,
    *,
    on_read: Callable[[int], None] | None = None,
) -> Generator[CostRow | BadRow, None, None]:
    """The rows of a file, or of standard input for "-". Raises `CostFileError` for a fault of the file as a whole.

    `on_read` is told the size in bytes of each piece that is read.
    """
    with open_source(source, CostFileError, on_read) as opened:
        rows = _read(opened, model, options or TableOptions())
        first = next(rows, None)
        if first is None:
            raise BadFile("there are no costs in it: it is empty, or has only a header")
        yield first
        yield from rows


def _read(source: Source, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    if source.head.startswith(ZIP_MAGIC):
        return read_workbook(source, model, options)
    if options.sheet is not None:
        raise BadFile("--sheet is for an .xlsx workbook, which this is not")
    if source.head == NPY_MAGIC:
        return read_npy(source, model)
    if source.head.startswith(PARQUET_MAGIC):
        return read_parquet(source, model, options)
    if source.suffix == ".npy":
        raise BadFile("it is not a NumPy array, although its name says so")
    return _read_text(source, model, options)


def _read_text(source: Source, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    """The first line that holds anything tells JSON from a table."""
    lines = source.lines(with_spaces=True)  # between tabs, an empty row is all white space
    blank: list[Line] = []
    for first in lines:
        if not first.text.isspace():
            break
        if len(blank) < LOOK_AHEAD_LINES // 2:  # the table itself must still fit into the look-ahead
            blank.append(first)
    else:
        return iter(())
    lines = itertools.chain(blank, [first], lines)
    if _JSON_START.match(first.text) or source.suffix in JSON_SUFFIXES:
        return read_json(first, (line for line in lines if not line.text.isspace()), source.name, model, options)
    return read_table(lines, source.name, model, options, again=source.lines_again)
