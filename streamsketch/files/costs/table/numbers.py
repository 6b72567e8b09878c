"""Read the numbers in a table's rows, with the one decimal mark that the file has."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.table.cells import is_number, parse_number
from streamsketch.files.costs.table.decimal_mark import MarkSearch
from streamsketch.files.costs.table.lines import Lines, has_open_quote
from streamsketch.files.costs.table.options import DecimalMark
from streamsketch.files.source import Line, quote
from streamsketch.model.numbers import INFINITE, NO_LIMIT


class BadCells(Exception):
    """Why one row is no cost."""


class NumberReader:
    """`cells` are those that hold numbers, in order, and `place` describes one of them for a message."""

    def __init__(
        self, lines: Lines, delimiter: str, cells: list[int], mark: DecimalMark | None, place: Callable[[int], str]
    ) -> None:
        self._cells = cells
        self.count = len(cells)
        self._place = place
        self._search = MarkSearch(lines, delimiter, cells)
        self._mark = mark
        """None as long as every number has been a whole one, which reads the same with either mark."""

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
        if self._mark is None:
            self._mark = self._search.find(texts, line)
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
        value = parse_number(text, self._mark or ".")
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
