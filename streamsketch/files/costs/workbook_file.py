"""Read costs from a sheet of an .xlsx workbook."""

import itertools
import logging
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from streamsketch.errors import optional_import
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import stored_line
from streamsketch.files.costs.table.layout import TableOptions
from streamsketch.files.costs.table.lines import LOOK_AHEAD_LINES
from streamsketch.files.costs.table.long_layout import name_cells
from streamsketch.files.costs.table.reader import read_table
from streamsketch.files.source import BadFile, Line, Source, quote
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

ZIP_MAGIC = b"PK\x03\x04"
MAX_SHEET_BYTES = 2**32
MAX_OTHER_BYTES = 2**28
"""Unpacked. A sheet is read as a stream, but the workbook's texts and styles are held whole."""

_LAST_ROW = 2**20
"""The limit of the .xlsx format."""
_MOST_LISTED = 20


def read_workbook(source: Source, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    with source.random_access() as file:
        _check_archive(file)
        openpyxl = optional_import("openpyxl", extra="xlsx", purpose=f"reading the workbook {source.name}")
        with _parsing():
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(workbook):
            sheet = _choose_sheet(workbook.worksheets, RequestNames.of(model), options.sheet, source.name)
            yield from read_table(_lines(sheet), source.name, model, options, unit="row")


def _check_archive(file: IO[bytes]) -> None:
    with _parsing(), zipfile.ZipFile(file) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in sizes):
        raise BadFile("it is a zip archive, such as an .ods or .npz file, but no .xlsx workbook")
    for name, size in sizes.items():
        limit = MAX_SHEET_BYTES if name.startswith("xl/worksheets/") else MAX_OTHER_BYTES
        if size > limit:
            raise BadFile(f"its part {quote(name)} unpacks to more than {limit:,} bytes; save it as CSV or Parquet")


def _choose_sheet(sheets: list[Any], names: RequestNames, wanted: str | None, source: str) -> Any:
    """The one that is asked for, or else the first that names a column, or else the first that holds anything."""
    if wanted is not None:
        return _sheet_called(wanted, sheets)
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if len(visible) == 1:
        return visible[0]
    fitting = [sheet for sheet in visible if _names_a_column(sheet, names)]
    if not fitting:
        fitting = [sheet for sheet in visible if any(line.cells for line in _start(sheet))]
    if not fitting:
        raise BadFile("there are no costs in it: its sheets are empty")
    if len(fitting) > 1:
        log.warning("%s: the sheet %r is read; --sheet picks from %s", source, fitting[0].title, _titles(fitting))
    return fitting[0]


def _sheet_called(title: str, sheets: list[Any]) -> Any:
    for sheet in sheets:
        if sheet.title.casefold() == title.casefold():
            return sheet
    raise BadFile(f"there is no sheet {quote(title)}, only {_titles(sheets)}")


def _names_a_column(sheet: Any, names: RequestNames) -> bool:
    return any(name_cells(line.cells or [], names) for line in _start(sheet))


def _start(sheet: Any) -> Iterator[Line]:
    return itertools.islice(_lines(sheet), LOOK_AHEAD_LINES)


def _lines(sheet: Any) -> Iterator[Line]:
    """Without the empty rows at either end, which may have been formatted but never filled."""
    sheet.reset_dimensions()  # some writers state a size that is too small
    rows = sheet.iter_rows(values_only=True)
    last = 0
    for number in range(1, _LAST_ROW + 1):
        with _parsing():
            values = next(rows, None)
        if values is None:
            return
        line = stored_line(number, values)
        if line.cells:
            if last:  # empty rows count only between filled ones
                yield from (stored_line(empty, ()) for empty in range(last + 1, number))
            yield line
            last = number
    with _parsing():
        if next(rows, None) is not None:
            raise ValueError(f"a sheet has more than {_LAST_ROW:,} rows")


@contextmanager
def _parsing() -> Iterator[None]:
    """openpyxl has no exception of its own for a damaged file, and warns of styles and extensions that it skips."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        raise BadFile(f"the zip archive or .xlsx workbook is damaged or cut short ({error!s:.100})") from None


def _titles(sheets: list[Any]) -> str:
    return ", ".join(quote(sheet.title) for sheet in sheets[:_MOST_LISTED])
