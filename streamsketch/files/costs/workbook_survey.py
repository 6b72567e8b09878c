"""A quick pass over a workbook's unpacked bytes, before openpyxl reads it.

openpyxl holds a whole row before it can be counted, and as a stream it tells nothing of merged cells.
"""

import re
import zipfile
from dataclasses import dataclass, field
from typing import IO

from streamsketch.files.source import BadFile, quote

MAX_SHEET_BYTES = 2**32
MAX_OTHER_BYTES = 2**28
"""Unpacked. A sheet is read as a stream, but the workbook's texts and styles are held whole."""
MAX_ROW_CELLS = 2**14
"""The limit of the .xlsx format."""
MAX_ROW_BYTES = 2**24
MAX_MERGES = 2**21

_PIECE_BYTES = 2**16
"""Too few for a row with too many cells, so such a row cannot hide within one piece."""
_TAG = rb"<(?:\w++:)?"
_SHEET = re.compile(_TAG + rb"worksheet[\s>]")
_ROW = re.compile(_TAG + rb"(?:row|mergeCell|hyperlink)[\s>/]")  # the other two may follow the rows in great numbers
_CELL = re.compile(_TAG + rb"c[\s>/]")
_FORMULA = re.compile(_TAG + rb"f[\s>/]")
_MERGE = re.compile(_TAG + rb"""mergeCell\s++ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_AWAITS_CALCULATION = re.compile(_TAG + rb"""calcPr\b[^<>]*?(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))""")


@dataclass
class SheetSurvey:
    has_formulas: bool = False
    merges: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    """For each row in which cells are merged downwards: their column from 0, and their last row."""


@dataclass
class WorkbookSurvey:
    sheets: dict[str, SheetSurvey]
    """By the path in the archive."""
    awaits_calculation: bool
    """Its writer has left the formulas for a spreadsheet to calculate."""


def survey_workbook(archive: zipfile.ZipFile) -> WorkbookSurvey:
    """Raises `BadFile` if it is no workbook, or past a limit."""
    sizes = {part.filename: part.file_size for part in archive.infolist()}
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in sizes):
        raise BadFile("it is a zip archive, such as an .ods or .npz file, but no .xlsx workbook")
    for name, size in sizes.items():
        limit = MAX_SHEET_BYTES if name.startswith("xl/worksheets/") else MAX_OTHER_BYTES
        if size > limit:
            raise BadFile(f"its part {quote(name)} unpacks to more than {limit:,} bytes; save it as CSV or Parquet")
    survey = WorkbookSurvey({}, awaits_calculation=False)
    for name in sizes:
        with archive.open(name) as part:
            if name.startswith("xl/worksheets/") or _SHEET.search(part.read(_PIECE_BYTES)):
                part.seek(0)
                survey.sheets[name] = _survey_sheet(part)
            elif "workbook" in name:
                part.seek(0)
                survey.awaits_calculation |= bool(_AWAITS_CALCULATION.search(part.read()))
    return survey


def _column_of(letters: bytes) -> int:
    """A is 0, and AA is 26."""
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _survey_sheet(part: IO[bytes]) -> SheetSurvey:
    survey = SheetSurvey()
    merges = 0
    cells = size = 0  # of the row that the last piece ended in
    rest = b""
    while more := part.read(_PIECE_BYTES):
        piece = rest + more
        cut = max(piece.rfind(b"<"), 0)  # a tag is never cut in two
        piece, rest = piece[:cut], piece[cut:]
        continued, *rows = _ROW.split(piece)
        cells += len(_CELL.findall(continued))
        size += len(continued)
        if cells > MAX_ROW_CELLS or size + len(rest) > MAX_ROW_BYTES:
            raise BadFile(f"a row is past the limit of {MAX_ROW_CELLS:,} cells or {MAX_ROW_BYTES:,} unpacked bytes")
        if rows:
            cells, size = len(_CELL.findall(rows[-1])), len(rows[-1])
        survey.has_formulas = survey.has_formulas or bool(_FORMULA.search(piece))
        for letters, first, last in _MERGE.findall(piece) if b"mergeCell" in piece else ():
            survey.merges.setdefault(int(first), []).append((_column_of(letters), int(last)))
            merges += 1
        if merges > MAX_MERGES:
            raise BadFile(f"a sheet is past the limit of {MAX_MERGES:,} merged ranges; save it as CSV or Parquet")
    return survey
