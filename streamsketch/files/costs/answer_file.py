"""Write answers as JSON lines, a table or .npy, as the file's extension says."""

import bz2
import gzip
import io
import lzma
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.answer_tables import AnswerTable, CsvTable, ParquetTable, TsvTable, WorkbookTable
from streamsketch.files.costs.rows import Answered
from streamsketch.files.output import OutputError, writing
from streamsketch.files.source import format_suffix
from streamsketch.messages.cost_json import CostJson
from streamsketch.model.answer_columns import NO_EXTRAS, ColumnGroup, Extras, column_groups
from streamsketch.model.outputs import Outputs

_JSON_SUFFIXES = ("", ".jsonl", ".ndjson", ".json", ".txt", ".out")
_TABLES: dict[str, type[AnswerTable]] = {
    ".csv": CsvTable,
    ".tsv": TsvTable,
    ".xlsx": WorkbookTable,
    ".parquet": ParquetTable,
}
_NEVER_PACKED = (".npy", ".xlsx", ".parquet")
_PACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def check_answer_path(path: Path) -> None:
    suffix = format_suffix(path)
    is_known = suffix in (*_JSON_SUFFIXES, *_TABLES, ".npy")
    is_packed = path.suffix.lower() != suffix
    if not is_known or (is_packed and suffix in _NEVER_PACKED):
        raise OutputError(
            f"cannot write {path}: the name must end in .jsonl, .csv or .tsv (then .gz if you like), "
            "or in .xlsx, .parquet or .npy"
        )


def goes_by_position(path: Path | None) -> bool:
    """Whether only its place tells which cost an answer belongs to."""
    return path is not None and format_suffix(path) == ".npy"


@contextmanager
def open_answers(
    path: Path | None, outputs: Outputs, duals: bool, extras: Extras = NO_EXTRAS
) -> Iterator[Callable[[Sequence[Answered]], None]]:
    """Yields the function that writes a batch. With no path it writes JSON lines to standard output."""
    with writing(path or "to standard output"), ExitStack() as files:
        if path is None:
            yield _JsonLines(sys.stdout.buffer, outputs, duals, extras).write
            return
        suffix = format_suffix(path)
        table = _TABLES[suffix](outputs, duals, extras) if suffix in _TABLES else None
        file = files.enter_context(_PACKERS.get(path.suffix.lower(), open)(path, "wb"))
        if suffix == ".npy":
            groups = column_groups(outputs, duals, extras)
            beside = [files.enter_context(path.with_suffix(f".{group.key}.npy").open("wb")) for group in groups[1:]]
            yield _Arrays([file, *beside], groups).write
        elif table:
            table.begin(file)
            files.callback(table.finish)  # the rows before an error are kept
            yield table.write
        else:
            yield _JsonLines(file, outputs, duals, extras).write


class _JsonLines:
    def __init__(self, file: BinaryIO, outputs: Outputs, duals: bool, extras: Extras) -> None:
        self._file = file
        self._codec = CostJson(outputs.model, outputs)
        self._duals = duals
        self._extras = extras

    def write(self, answers: Sequence[Answered]) -> None:
        for row, answer in filter(None, answers):
            duals, extras = self._duals or row.wants_duals, self._extras.joined_with(row.extras)
            line = self._codec.encode(answer, row.id, by_name=row.by_name, duals=duals, extras=extras)
            self._file.write(line + b"\n")
        self._file.flush()


class _Arrays:
    """A file for each vector. With no ids to go by, row i must be the answer to row i, so a bad row becomes NaN."""

    def __init__(self, files: Sequence[BinaryIO], groups: Sequence[ColumnGroup]) -> None:
        self._groups = groups
        self._arrays = [_GrowingArray(file, len(group.names)) for file, group in zip(files, groups, strict=True)]

    def write(self, answers: Sequence[Answered]) -> None:
        for group, array in zip(self._groups, self._arrays, strict=True):
            array.extend([group.values_of(answered[1]) if answered else None for answered in answers])


class _GrowingArray:
    """A .npy file that is valid after every batch. NumPy pads the header so that the row count can grow in place."""

    def __init__(self, file: BinaryIO, width: int) -> None:
        self._file = file
        self._width = width
        self._rows = 0
        self.extend([])

    def extend(self, rows: list[FloatArray | None]) -> None:
        for row in rows:
            self._file.write((np.full(self._width, np.nan) if row is None else row).astype("<f8").tobytes())
        self._rows += len(rows)
        self._file.seek(0)
        header = {"descr": "<f8", "fortran_order": False, "shape": (self._rows, self._width)}
        npy_format.write_array_header_1_0(self._file, header)
        self._file.seek(0, io.SEEK_END)
