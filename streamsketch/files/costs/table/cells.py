"""Cells and numbers as spreadsheets write them, in any locale."""

import csv
import re
from collections.abc import Iterable
from datetime import datetime, time
from decimal import Decimal
from typing import Literal

from streamsketch.files.source import Line

DecimalMark = Literal[".", ","]

WHITESPACE = " "
DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)

_BRACKETED_CELL = re.compile(r"((?:\[[^\[\]]*+\]|[^,])*+),")
_CURRENCY = re.compile(r"^([+-]?)\s?[$€£¥₹]\s?|\s?[$€£¥₹]$")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_SPACING = r"[ '\u00a0\u202f\u2009\u2019]"
# For each decimal mark, a number whose thousands may be set off by the other mark, a space or an apostrophe.
_NUMBERS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)(?P<whole>\d*+|[1-9]\d{{0,2}}(?:(?:[{other}]|{_SPACING})\d{{3}})++)"
        rf"(?:[{mark}](?P<fraction>\d*+))?(?P<exponent>[eE][+-]?\d++)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class StoredNumber(str):
    """A cell that its file holds as a number, so that no decimal mark is in doubt."""


def stored_line(number: int, values: Iterable[object]) -> Line:
    """A row of a file that has cells of its own, such as a workbook."""
    cells = _without_empty_end(list(map(stored_text, values)))
    return Line(number, "\t".join(cells), cells)


def stored_text(value: object) -> str:
    if type(value) in (float, int, Decimal):
        return StoredNumber(value)
    if isinstance(value, datetime) and value.time() == time() and not value.tzinfo:
        return str(value.date())
    return "" if value is None else str(value)


def is_empty_row(line: Line, delimiter: str, width: int) -> bool:
    """For a line without values: whether it is a row of empty cells, as pandas writes NaN, and not just blank."""
    return line.cells is not None or '"' in line.text or line.text.count(delimiter) >= max(width - 1, 1)


def cells_of(line: Line, delimiter: str) -> list[str]:
    """The cells of one line, without the empty ones at its end. A stray quote cannot swallow the next line."""
    if line.cells is not None:
        return line.cells
    text = line.text
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a cell past the csv module's limit, which is no name or number anyway
            cells = text.split(delimiter)
    elif delimiter == "," and "[" in text:  # a header that was joined without quoting names such as flow[a,b]
        cells = _BRACKETED_CELL.findall(text + ",")
    else:
        cells = text.split(None if delimiter == WHITESPACE else delimiter)
    return _without_empty_end(cells)


def cell_at(cells: list[str], cell: int) -> str:
    """A row may end before that cell, which is then empty."""
    return cells[cell].strip() if cell < len(cells) else ""


def joined_id(parts: Iterable[str]) -> str | None:
    return " ".join(part.strip() for part in parts).strip() or None


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def parse_number(cell: str, mark: DecimalMark) -> float | None:
    """Allows thousands separators, a currency sign, the typographic minus and an accountant's (negative)."""
    if isinstance(cell, StoredNumber):
        return float(cell)
    text = cell.strip().replace("\u2212", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    number = _NUMBERS[mark].fullmatch(_CURRENCY.sub(r"\1", text))
    if not number:
        return float(text) if _NOT_FINITE.fullmatch(text) else None
    whole = re.sub(r"\D", "", number["whole"])
    return float(f"{number['sign']}0{whole}.{number['fraction'] or ''}{number['exponent'] or ''}")


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def count_marks(cells: Iterable[str]) -> tuple[int, int, list[str]]:
    """How many cells need a decimal point, how many a decimal comma, and those like 1,234 that could have either."""
    points = 0
    commas = 0
    unclear = []
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
            with_point, with_comma = parse_number(cell, ".") is not None, parse_number(cell, ",") is not None
            points += with_point and not with_comma
            commas += with_comma and not with_point
            if with_point and with_comma:
                unclear.append(cell.strip())
    return points, commas, unclear
