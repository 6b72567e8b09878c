"""Read the rows of .npy arrays without loading them whole."""

import io
import tempfile
import tokenize
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from streamsketch.files.costs.rows import BadRow, CostRow, checked_row
from streamsketch.files.source import BadFile, Source
from streamsketch.model.model import Model

NPY_MAGIC = npy_format.MAGIC_PREFIX

_BUFFER_BYTES = 2**16
_TRANSPOSE_BYTES = 2**24
"""So much of an array that is stored column by column is turned into rows at a time."""


def read_npy(source: Source, model: Model) -> Iterator[CostRow | BadRow]:
    rows = _rows(io.BufferedReader(source, _BUFFER_BYTES), len(model.parameter_names), model.request_words[1])
    return (checked_row(model, row, None, source.name, number) for number, row in enumerate(rows, 1))


def _rows(file: io.BufferedReader, columns: int, entry: str) -> Iterator[NDArray[Any]]:
    while file.peek(1):  # repeated calls of numpy.save on one file leave one array after another
        rows, by_column, dtype = _read_header(file, columns, entry)
        if by_column and rows > 1:
            yield from _transposed(file, rows, columns, dtype)
        else:
            yield from (_read_values(file, columns, dtype) for _ in range(rows))


def _read_header(file: io.BufferedReader, columns: int, entry: str) -> tuple[int, bool, np.dtype[Any]]:
    try:
        major, _ = npy_format.read_magic(file)
        read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        shape, by_column, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise BadFile(f"the .npy header is damaged: {error!s:.100}") from None
    if dtype.kind not in "fiub":
        raise BadFile(f"the array holds {dtype!s:.60}, and not real numbers; save it with dtype float64")
    if len(shape) not in (1, 2) or shape[-1] != columns or shape[0] < 0:
        hint = "; it may need transposing" if len(shape) == 2 and shape[0] == columns else ""
        raise BadFile(f"the array has shape {shape}, but the model has {columns} {entry}s, which make a row{hint}")
    return shape[0] if len(shape) == 2 else 1, by_column, dtype


def _transposed(file: io.BufferedReader, rows: int, columns: int, dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    """The rows of an array stored column by column, as pandas leaves it. That takes a copy on disk to seek in."""
    step = max(_TRANSPOSE_BYTES // (columns * dtype.itemsize), 1)
    with tempfile.TemporaryFile() as copy:
        for _ in range(columns):
            for start in range(0, rows, step):
                copy.write(_read_values(file, min(step, rows - start), dtype).data)
        for start in range(0, rows, step):
            stop = min(start + step, rows)
            block = np.empty((stop - start, columns), dtype)
            for column in range(columns):
                copy.seek((column * rows + start) * dtype.itemsize)
                block[:, column] = _read_values(copy, stop - start, dtype)
            yield from block


def _read_values(file: Any, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    data = file.read(count * dtype.itemsize)
    if len(data) < count * dtype.itemsize:
        raise BadFile("the file is cut short: it holds fewer rows than its header says")
    return np.frombuffer(data, dtype)
