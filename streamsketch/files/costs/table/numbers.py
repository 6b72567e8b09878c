"""Read the numbers in a table's rows, with the one decimal mark that the file has."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.table.cells import DecimalMark, cells_of, count_marks, is_number, parse_number
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.numbers import INFINITE, NO_LIMIT

_DECISIVE_ROWS = 2
"""The vote on the decimal mark ends once one mark leads by the cells of more than so many rows."""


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
        self._mark = mark
        self._place = place

    def read(self, cells: list[str], width: int, line: Line, lifting_signs: FloatArray) -> FloatArray | list[float]:
        """Raises `BadCells`. `lifting_signs` are those of the model, one for each number."""
        if len(cells) > width:
            raise BadCells(f"the row has {len(cells)} values, but the table has {width} columns")
        if len(cells) <= self._cells[-1]:
            missing = next(cell for cell in self._cells if cell >= len(cells))
            raise BadCells(f"{self._place(missing)} has no value: the row has only {len(cells)} of {width}")
        texts = [cells[cell] for cell in self._cells]
        self._mark = self._mark or self._find_mark(texts, line)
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

    def _find_mark(self, texts: list[str], line: Line) -> DecimalMark | None:
        """The file's decimal mark, by the majority of the next rows if this one leaves room for doubt."""
        delimiter = self._delimiter
        points, commas, unclear = count_marks(texts)
        if not (points or commas or unclear):
            return None  # whole numbers read the same with either mark
        # Semicolons between the cells suggest a locale with a decimal comma, so there one row is not enough.
        may_have_decimal_comma = delimiter == ";" or any("," in text for text in texts)
        if not may_have_decimal_comma and (points or delimiter == ","):
            return "."
        if lead := self._lead_of_points(points - commas):
            return "." if lead > 0 else ","
        usual: DecimalMark = "," if delimiter == ";" else "."
        doubtful = [text for text in unclear if usual not in text]
        if doubtful:
            raise BadFile(
                f"{quote(doubtful[0])} is ambiguous: its mark could set off decimals or thousands; "
                "give --decimal point or --decimal comma",
                line.number,
            )
        return usual

    def _lead_of_points(self, lead: int) -> int:
        """How many more cells need a decimal point than a comma, counting on from `lead` through the next rows."""
        for later in self._lines.look():
            cells = cells_of(later, self._delimiter)
            points, commas, _ = count_marks(cells[cell] for cell in self._cells if cell < len(cells))
            lead += points - commas
            if abs(lead) > _DECISIVE_ROWS * len(self._cells):
                break
        return lead
