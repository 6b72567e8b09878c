"""Cells and numbers as spreadsheets write them, in any locale."""

import csv
import re
from collections.abc import Iterable
from typing import Literal

DecimalMark = Literal[".", ","]

WHITESPACE = " "
DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)

_BRACKETED_CELL = re.compile(r"((?:\[[^\[\]]*+\]|[^,])*+),")
_CURRENCY = re.compile(r"^([+-]?)\s?[$€£¥₹]\s?|\s?[$€£¥₹]$")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_SPACING = r"[ '\u00a0\u202f\u2009\u2019]"
_NUMBERS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)(?P<whole>\d*+|[1-9]\d{{0,2}}(?:(?:[{other}]|{_SPACING})\d{{3}})++)"
        rf"(?:[{mark}](?P<fraction>\d*+))?(?P<exponent>[eE][+-]?\d++)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def split_cells(text: str, delimiter: str) -> list[str]:
    """The cells of one line, without the empty ones at its end. A stray quote cannot swallow the next line."""
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a cell past the csv module's limit, which is no name or number anyway
            cells = text.split(delimiter)
    elif delimiter == "," and "[" in text:  # a header that was joined without quoting names such as flow[a,b]
        cells = _BRACKETED_CELL.findall(text + ",")
    else:
        cells = text.split(None if delimiter == WHITESPACE else delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def parse_number(cell: str, mark: DecimalMark) -> float | None:
    """Allows thousands separators, a currency sign, the typographic minus and an accountant's (negative)."""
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
        if "." in cell or "," in cell:
            with_point, with_comma = parse_number(cell, ".") is not None, parse_number(cell, ",") is not None
            points += with_point and not with_comma
            commas += with_comma and not with_point
            if with_point and with_comma:
                unclear.append(cell.strip())
    return points, commas, unclear
