"""Read costs as a stream from a table (CSV, TSV), a .npy array or JSON lines."""

import itertools
import os
import re
from collections.abc import Callable, Generator, Iterator

from streamsketch.errors import CostError
from streamsketch.files.costs.json_file import read_json
from streamsketch.files.costs.npy_file import NPY_MAGIC, read_npy
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.layout import TableOptions
from streamsketch.files.costs.table.reader import read_table
from streamsketch.files.source import Source, Unreadable, open_source
from streamsketch.lp.model import Model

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
        rows = read_npy(opened, model) if opened.head == NPY_MAGIC else _read_text(opened, model, options)
        first = next(rows, None)
        if first is None:
            raise Unreadable("there are no costs in it: it is empty, or has only a header")
        yield first
        yield from rows


def _read_text(source: Source, model: Model, options: TableOptions | None) -> Iterator[CostRow | BadRow]:
    if source.suffix == ".npy":
        raise Unreadable("it is not a NumPy array, although its name says so")
    lines = source.lines()
    first = next(lines, None)
    if first is None:
        return iter(())
    lines = itertools.chain([first], lines)
    if not _JSON_START.match(first.text) and source.suffix not in JSON_SUFFIXES:
        return read_table(lines, source.name, model, options or TableOptions())
    return read_json(first, lines, source.name, model)
