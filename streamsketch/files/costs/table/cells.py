"""Cells, and the numbers in them, as spreadsheets write them in any locale."""

import csv
import re
from collections.abc import Iterable
from decimal import Decimal

from streamsketch.files.costs.table.options import DecimalMark
from streamsketch.files.source import MAX_LINE_CHARACTERS, BadFile, Line

WHITESPACE = " "
DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)

_BRACKETED_CELL = re.compile(r"((?:\[[^\[\]]*+\]|[^,])*+),")
# Once the currency is gone, an accountant's (2.50) and 2.50-, and a sign that is set apart.
_NEGATIVE = re.compile(r"\(\s*+([^()]*+)\)|([^-]++)-|-\s*+(.*)")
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
# A currency sign stands before or after the digits, with at most a sign or a parenthesis beyond it.
_MONEY = re.compile(r"([+(-]?)\s*+[$€£¥₹]\s*+(.*)|([^$€£¥₹]*+)[$€£¥₹]\s*+([)-]?)")


class StoredNumber(str):
    """A cell that its file holds as a number, so that no decimal mark is in doubt."""


class UncalculatedFormula(str):
    """A cell that is empty although it is meant to hold something."""


def stored_line(number: int, values: Iterable[object]) -> Line:
    """A row of a file that has cells of its own, such as a workbook."""
    cells = _without_empty_end(list(map(stored_text, values)))
    if sum(map(len, cells)) > MAX_LINE_CHARACTERS:  # a file may store one long text, and use it in every cell
        raise BadFile(f"it is longer than the limit of {MAX_LINE_CHARACTERS:,} characters", number)
    return Line(number, "\t".join(cells), cells)


def stored_text(value: object) -> str:
    if type(value) in (float, int, Decimal):
        return StoredNumber(value)
    if isinstance(value, str):
        return value
    return "" if value is None else str(value)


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
    while cells and not cells[-1].strip() and not isinstance(cells[-1], UncalculatedFormula):
        cells.pop()
    return cells


def parse_number(cell: str, mark: DecimalMark) -> float | None:
    """Allows thousands separators, the typographic minus, and Excel's currency and accounting formats."""
    if isinstance(cell, StoredNumber):
        return float(cell)
    text = cell.strip().replace("\u2212", "-")
    if money := _MONEY.fullmatch(text):
        text = "".join(map(str.strip, money.groups("")))
        if text == "-":  # the accounting format's zero. A dash without a currency is a missing value.
            return 0.0
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + "".join(negative.groups("")).strip()
    number = _NUMBERS[mark].fullmatch(text)
    if not number:
        return float(text) if _NOT_FINITE.fullmatch(text) else None
    whole = re.sub(r"\D", "", number["whole"])
    return float(f"{number['sign']}0{whole}.{number['fraction'] or ''}{number['exponent'] or ''}")


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_fraction(cell: str) -> bool:
    """Whether it is a number, and with some decimal mark no whole one."""
    return any((parse_number(cell, mark) or 0) % 1 for mark in (".", ","))
