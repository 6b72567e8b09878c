"""Read the numbers in a table's rows, with the one decimal mark that the file has."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.table.cells import StoredNumber, cells_of, is_number, parse_number
from streamsketch.files.costs.table.lines import Lines, has_open_quote
from streamsketch.files.costs.table.options import DecimalMark, SeveralReadings
from streamsketch.files.source import Line, quote
from streamsketch.model.numbers import INFINITE, NO_LIMIT

_DECISIVE_ROWS = 2
"""The vote on the decimal mark ends once one mark leads by the cells of more than so many rows."""
_SHOWS_NO_MARK = re.compile(r"(?:-?+(?:[1-9]\d{0,2}+[.,]\d{3}|\d++)(?:;|$))*+")
_MARK_READINGS = [
    ("a number with a decimal point or thousands set off by commas", "--decimal point"),
    ("one with a decimal comma or thousands set off by points", "--decimal comma"),
]


class BadCells(Exception):
    """Why one row is no cost."""


class NumberReader:
    """`cells` are those that hold numbers, in order, and `place` describes one of them for a message."""

    def __init__(
        self, lines: Lines, delimiter: str, cells: list[int], mark: DecimalMark | None, place: Callable[[int], str]
    ) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self._cells = cells
        self.count = len(cells)
        self._place = place
        self._mark: DecimalMark = mark or ("," if delimiter == ";" else ".")
        self._is_settled = mark is not None
        self._doubt: tuple[str, int] | None = None
        """The first number that was read with a mark which no number has shown yet, and its line."""

    def read(self, cells: list[str], width: int, line: Line, lifting_signs: FloatArray) -> FloatArray | list[float]:
        """Raises `BadCells`. `lifting_signs` are those of the model, one for each number."""
        if len(cells) > width:
            raise BadCells(f"the row has {len(cells)} values, but the table has {width} columns")
        if len(cells) <= self._cells[-1]:
            missing = next(cell for cell in self._cells if cell >= len(cells))
            raise BadCells(f"{self._place(missing)} has no value: the row has only {len(cells)} of {width}")
        if line.cells is None and has_open_quote(line.text):
            raise BadCells("a quoted cell is never closed, or not within the limit for a line")
        texts = [cells[cell] for cell in self._cells]
        if not self._is_settled:
            self._find_mark(texts, line)
        return self._numbers(texts, lifting_signs)

    def _numbers(self, texts: list[str], lifting_signs: FloatArray) -> FloatArray | list[float]:
        """numpy reads a row of plain numbers at once. Any other row goes cell by cell."""
        joined = "".join(texts)
        has_decimal_comma = self._mark == ","
        # numpy would accept 1_000, and take the point that sets off thousands in 1.000 for a decimal point.
        would_be_misread = "_" in joined or (has_decimal_comma and "." in joined)
        if not would_be_misread:
            with suppress(ValueError):
                values = np.array([text.replace(",", ".") for text in texts] if has_decimal_comma else texts, float)
                if (np.abs(values) < INFINITE).all():
                    return values
        return list(map(self._number, texts, self._cells, lifting_signs.tolist()))

    def _number(self, text: str, cell: int, lifting_sign: float) -> float:
        value = parse_number(text, self._mark)
        if not text.strip():
            raise BadCells(f"{self._place(cell)} is empty")
        if value is None:
            hint = f" with this file's decimal mark {self._mark!r}" if is_number(text) else ""
            raise BadCells(f"{self._place(cell)} holds {quote(text.strip())}, which is not a number{hint}")
        if lifting_sign and lifting_sign * value >= INFINITE:
            return lifting_sign * NO_LIMIT
        if not abs(value) < INFINITE:
            raise BadCells(f"{self._place(cell)} holds {quote(text.strip())}, not a finite number below {INFINITE:g}")
        return value

    def _find_mark(self, texts: list[str], line: Line) -> None:
        """The majority of the next rows decides. Failing that, the delimiter's usual mark holds unless contradicted."""
        if not any(("." in text or "," in text) and not isinstance(text, StoredNumber) for text in texts):
            return  # whole numbers read the same with either mark
        lead = _lead_of_points(texts)
        if self._doubt:  # a pipe brings rows that could not be foreseen
            self._is_settled = self._confirms_mark(lead, line)
            return
        unclear = [text.strip() for text in texts if _is_unclear(text)]
        if not (lead or unclear):
            return
        # Points between commas or tabs are too usual to wait for more rows, which a live pipe may never send.
        is_usual = self._mark == "." and "," not in "".join(texts) and (lead > 0 or self._delimiter == ",")
        if not is_usual:
            lead = self._vote(lead)
        if lead:
            self._mark = "." if lead > 0 else ","
        if lead or not unclear:
            self._is_settled = True
        else:
            self._assume_usual_mark(unclear, line)

    def _assume_usual_mark(self, unclear: list[str], line: Line) -> None:
        for text in unclear:
            if self._mark not in text:
                raise SeveralReadings(f"{quote(text)} is ambiguous", _MARK_READINGS, line.number)
        self._doubt = unclear[0], line.number
        later_rows = self._lines.foresee(after=line.number)
        self._is_settled = any(self._confirms_mark(self._lead_in(later), later) for later in later_rows)

    def _vote(self, lead: int) -> int:
        for later in self._lines.look():
            lead += self._lead_in(later)
            if abs(lead) > _DECISIVE_ROWS * len(self._cells):
                break
        return lead

    def _confirms_mark(self, lead: int, line: Line) -> bool:
        assert self._doubt is not None
        if lead and (lead > 0) != (self._mark == "."):
            text, number = self._doubt
            doubt = f"{quote(text)} is ambiguous, since line {line.number} has another decimal mark"
            raise SeveralReadings(doubt, _MARK_READINGS, number)
        return lead != 0

    def _lead_in(self, line: Line) -> int:
        cells = cells_of(line, self._delimiter)
        return _lead_of_points([cells[cell] for cell in self._cells if cell < len(cells)])


def _lead_of_points(cells: list[str]) -> int:
    """How many more cells need a decimal point than a comma."""
    if _SHOWS_NO_MARK.fullmatch(";".join(cells)):  # a whole file may be like this, so it is seen quickly
        return 0
    return sum((parse_number(cell, ".") is not None) - (parse_number(cell, ",") is not None) for cell in cells)


def _is_unclear(cell: str) -> bool:
    """Whether it is like 1,234, which is another number with each mark."""
    with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
    return with_point is not None and with_comma is not None and abs(with_point - with_comma) > 0
