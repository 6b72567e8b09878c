"""The rows of a sheet as a person sees them: with merged cells filled in, and each column's dates in one format."""

import itertools
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from typing import Any

from streamsketch.files.costs.table.cells import UncalculatedFormula, stored_line
from streamsketch.files.costs.table.lines import LOOK_AHEAD_LINES
from streamsketch.files.costs.workbook_survey import SheetSurvey
from streamsketch.files.source import BadFile, Line

log = logging.getLogger(__name__)

Values = list[Any]

_LAST_ROW = 2**20
"""The limit of the .xlsx format."""
_CELLS_AHEAD = 2**20
"""So far a column of dates is searched for a time of day."""


def sheet_values(sheet: Any) -> Iterator[Values]:
    """One list for each row from the first, as openpyxl reads it."""
    sheet.reset_dimensions()  # some writers state a size that is too small
    rows = sheet.iter_rows(values_only=True)
    for number in itertools.count(1):
        with parsing():
            values = next(rows, None)
        if values is None:
            return
        if number > _LAST_ROW:
            raise BadFile(f"a sheet is past the format's limit of {_LAST_ROW:,} rows")
        yield list(values)


def without_placeholders(rows: Iterator[Values], formulas: Iterator[Values], source: str) -> Iterator[Values]:
    """For a workbook that awaits calculation. XlsxWriter stores 0 for a formula, unless it is told the result.

    `formulas` are the same rows, with each formula in the place of its value.
    """
    has_warned = False
    for number, (values, written) in enumerate(zip(rows, formulas, strict=True), 1):
        for cell, (value, formula) in enumerate(zip(values, written, strict=True)):
            if value == formula:
                continue
            if value in (None, 0, "0", time()):
                values[cell] = UncalculatedFormula()
            if not has_warned:
                log.warning(
                    "%s: no spreadsheet has calculated the formulas, such as that in row %d, column %d, so those "
                    "stored as 0 or as nothing count as empty; recalculate the workbook in a spreadsheet and save it",
                    *(source, number, cell + 1),
                )
                has_warned = True
        yield values


def sheet_lines(rows: Iterator[Values], survey: SheetSurvey) -> Iterator[Line]:
    """Without the empty rows at either end, which may have been formatted but never filled."""
    last = 0
    for number, values in enumerate(_with_plain_dates(_with_merged_cells(rows, survey)), 1):
        line = stored_line(number, values)
        if line.cells:
            if last:  # empty rows count only between filled ones
                yield from (stored_line(empty, ()) for empty in range(last + 1, number))
            yield line
            last = number


def _with_merged_cells(rows: Iterator[Values], survey: SheetSurvey) -> Iterator[Values]:
    """Only the first of the merged cells holds their value. pandas merges the outer levels of an index."""
    merged: dict[int, tuple[Any, int]] = {}  # for each cell, its value and its last row
    for number, values in enumerate(rows, 1):
        merged = {cell: (value, last) for cell, (value, last) in merged.items() if number <= last}
        if merged and any(value is not None for value in values):
            values += [None] * (max(merged) + 1 - len(values))
            for cell, (value, _) in merged.items():
                values[cell] = value
        for cell, last in survey.merges.get(number, ()):
            if cell < len(values):
                merged[cell] = values[cell], last
        yield values


def _with_plain_dates(rows: Iterator[Values]) -> Iterator[Values]:
    """A workbook stores a date as its midnight. It loses that time, unless its neighbours have other times."""
    ahead, timed = _find_timed_columns(rows)
    for values in itertools.chain(ahead, rows):
        moments = {cell: value for cell, value in enumerate(values) if type(value) is datetime}
        is_header = len(moments) > 1 and not any(type(value) in (int, float) for value in values)
        if not (is_header and any(map(_has_time, moments.values()))):
            for cell, moment in moments.items():
                values[cell] = moment if cell in timed or _has_time(moment) else moment.date()
        yield values


def _find_timed_columns(rows: Iterator[Values]) -> tuple[list[Values], set[int]]:
    """Takes rows until no column of dates is in doubt. A lone time, as in a title, says nothing of its column."""
    ahead: list[Values] = []
    dated: set[int] = set()
    timed: set[int] = set()
    above: dict[int, datetime] = {}
    cells = 0
    for values in rows:
        ahead.append(values)
        moments = {cell: value for cell, value in enumerate(values) if type(value) is datetime}
        for cell in moments.keys() & above.keys():
            dated.add(cell)
            if _has_time(moments[cell]) or _has_time(above[cell]):
                timed.add(cell)
        above = moments
        cells += len(values)
        if cells > _CELLS_AHEAD or (len(ahead) >= LOOK_AHEAD_LINES and dated == timed):
            break
    return ahead, timed


def _has_time(moment: datetime) -> bool:
    return moment.time() != time()


@contextmanager
def parsing() -> Iterator[None]:
    """openpyxl has no exception of its own for a damaged file, and warns of styles and extensions that it skips."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BadFile:
        raise
    except Exception as error:
        raise BadFile(f"the zip archive or .xlsx workbook is damaged or cut short ({error!s:.100})") from None
