"""Read costs from a sheet of an .xlsx workbook."""

import itertools
import logging
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Any

from streamsketch.errors import optional_import
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import stored_line
from streamsketch.files.costs.table.columns import name_cells
from streamsketch.files.costs.table.lines import LOOK_AHEAD_LINES
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.costs.table.reader import read_table
from streamsketch.files.costs.workbook_rows import parsing, sheet_lines, sheet_values, without_placeholders
from streamsketch.files.costs.workbook_survey import SheetSurvey, survey_workbook
from streamsketch.files.source import BadFile, Source, quote
from streamsketch.model.model import Model
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

ZIP_MAGIC = b"PK\x03\x04"

_MOST_LISTED = 20


def read_workbook(source: Source, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    with source.random_access() as file, ExitStack() as opened:
        with parsing(), zipfile.ZipFile(file) as archive:
            survey = survey_workbook(archive)
        openpyxl = optional_import("openpyxl", extra="xlsx", purpose=f"reading the workbook {source.name}")

        def load(*, data_only: bool) -> Any:
            with parsing():
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
            return opened.enter_context(closing(workbook))

        sheet = _choose_sheet(load(data_only=True).worksheets, RequestNames.of(model), options.sheet, source.name)
        found = survey.sheets.get(sheet._worksheet_path, SheetSurvey())
        rows = sheet_values(sheet)
        if survey.awaits_calculation and found.has_formulas:  # openpyxl gives either the values or the formulas
            rows = without_placeholders(rows, sheet_values(load(data_only=False)[sheet.title]), source.name)
        yield from read_table(sheet_lines(rows, found), source.name, model, options, unit="row")


def _choose_sheet(sheets: list[Any], names: RequestNames, wanted: str | None, source: str) -> Any:
    """The one that is asked for, or else the first that names a column, or else the first that holds anything."""
    if wanted is not None:
        return _sheet_called(wanted, sheets)
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if len(visible) == 1:
        return visible[0]
    fitting = [sheet for sheet in visible if any(name_cells(cells, names) for cells in _start(sheet))]
    fitting = fitting or [sheet for sheet in visible if _names_an_array(sheet, names)]
    fitting = fitting or [sheet for sheet in visible if any(_start(sheet))]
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


def _names_an_array(sheet: Any, names: RequestNames) -> bool:
    return any(map(names.means_an_array, itertools.chain.from_iterable(_start(sheet))))


def _start(sheet: Any) -> Iterator[list[str]]:
    """The cells of the first rows that hold anything."""
    rows = (stored_line(number, values).cells for number, values in enumerate(sheet_values(sheet), 1))
    return itertools.islice(filter(None, rows), LOOK_AHEAD_LINES)


def _titles(sheets: list[Any]) -> str:
    return ", ".join(quote(sheet.title) for sheet in sheets[:_MOST_LISTED])
